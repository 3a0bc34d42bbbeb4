"""Makes each slot that HopTx sends."""

import numpy as np
from scipy import fft

from flowgraphs.hopping.layout import HopSlotLayout
from flowgraphs.hopping.markers import Markers
from flowgraphs.phy.samples import Samples

_MEMORY = 0.95
_MOST_CUT = 0.02
"""Of a modem's power. Stock OFDM's sidelobes, which it does not need, hold about 1%."""
_LEAST_SLOTS = 8


class SlotFramer:
    """Give it every slot in turn. The modem's samples keep their level, and a marker's is 1."""

    def __init__(self, layout: HopSlotLayout, key: bytes) -> None:
        self._layout, self._markers = layout, Markers(layout, key)
        self._repeated = np.zeros(layout.overlap, np.complex64)
        self._spectrum = np.zeros(len(layout.payload_bins), np.float32)
        self._energy = self._sent_samples = 0.0
        self._busy_slots = 0

    @property
    def modem_power(self) -> float:
        """The mean power of recent samples that were not silence, or 1 before any."""
        return self._energy / self._sent_samples if self._energy else 1.0

    def frame(self, slot: int, channel: int, samples: Samples) -> Samples:
        """The wide samples of one slot, from as many of the modem's as `samples_in` says."""
        layout, pulse = self._layout, self._layout.pulse
        centre, width = int(layout.centre_bins[channel]), layout.grid.slot_samples
        symbols = np.zeros(pulse.symbols, np.complex64)
        symbols[layout.marker_symbols] = self._markers.of_slot(slot, channel)
        wide = np.zeros(width, np.complex64)
        wide[(centre + pulse.bins) % width] = pulse.shape(symbols)
        block = np.concatenate((self._repeated, samples))
        self._repeated = block[-layout.overlap :].copy()
        if block.any():
            wide[(centre + layout.payload_bins) % width] += self._squeeze(block)
        return fft.ifft(wide, norm="forward", overwrite_x=True)

    def misfit(self) -> str | None:
        """What to tell the user if the channel cuts off part of the modem's spectrum."""
        layout = self._layout
        if self._busy_slots < _LEAST_SLOTS or not self._energy:
            return None
        kept = float(self._spectrum @ layout.passband**4) * layout.squeezed_length / self._energy
        if kept > 1 - _MOST_CUT:
            return None
        return (
            f"The modem's spectrum does not fit the channel, which cuts off {1 - kept:.0%} of its "
            f"power. It must lie within ±{layout.widest_hz / 2e3:.4g} kHz. Widen the channels, "
            "shorten the guard, or slow the modem."
        )

    def _squeeze(self, block: Samples) -> Samples:
        layout = self._layout
        padded = np.zeros(layout.squeezed_length, np.complex64)
        placed = padded[layout.payload_start : layout.payload_start + len(block)]
        placed[:] = block
        layout.fade_edges(placed)
        energy = float(np.vdot(placed, placed).real)
        bins = fft.fft(padded, norm="forward").take(layout.payload_bins)
        self._busy_slots += 1
        self._energy = _MEMORY * self._energy + energy
        sent = max(np.count_nonzero(block) * (1 - layout.overlap / len(block)), 1)
        self._sent_samples = _MEMORY * self._sent_samples + sent
        self._spectrum = _MEMORY * self._spectrum + np.abs(bins) ** 2
        return bins * layout.passband

"""Makes each slot that HopTx sends."""

import numpy as np

from flowgraphs.hopping.layout import HopSlotLayout
from flowgraphs.hopping.markers import Markers, MarkerShaper
from flowgraphs.phy.fftw import FftPlan
from flowgraphs.phy.samples import Samples, mean_power

_MEMORY = 0.95
_MOST_CUT = 0.02
"""Of a modem's power. Stock OFDM's sidelobes, which it does not need, hold about 1%."""
_LEAST_SLOTS = 8


class SlotFramer:
    """Give it every slot in turn. The modem's samples keep their level, and a marker's is 1."""

    def __init__(self, layout: HopSlotLayout, key: bytes) -> None:
        self._layout, self._markers = layout, Markers(layout, key)
        self._repeated = np.zeros(layout.overlap, np.complex64)
        self._shaper = MarkerShaper(layout)
        self._narrow = FftPlan((layout.squeezed_length,))
        self._wide = FftPlan((layout.grid.slot_samples,), is_inverse=True)
        self._gains = layout.passband / np.float32(layout.squeezed_length)
        self._energy = self._kept_energy = self._sent_samples = 0.0
        self._busy_slots = 0

    @property
    def modem_power(self) -> float:
        """The mean power of recent samples that were not silence, or 1 before any."""
        return self._energy / self._sent_samples if self._energy else 1.0

    def frame(self, slot: int, channel: int, samples: Samples) -> Samples:
        """A slot's wide samples, which the next call overwrites, from its `samples_in`."""
        layout = self._layout
        bins = np.zeros(len(layout.bins), np.complex64)
        bins[layout.marker_part] = self._shaper.spectrum(self._markers.of_slot(slot, channel))
        start = layout.payload_start
        self._narrow.given[start + len(samples) :] = 0
        block = self._narrow.given[start : start + layout.overlap + len(samples)]
        block[: layout.overlap], block[layout.overlap :] = self._repeated, samples
        self._repeated = block[-layout.overlap :].copy()
        if sent := np.count_nonzero(block):
            bins[layout.payload_part] += self._squeeze(block, int(sent))
        places = layout.bins + int(layout.centre_bins[channel])
        self._wide.given[places] = bins
        wide = self._wide.run()
        self._wide.given[places] = 0
        return wide

    def misfit(self) -> str | None:
        """What to tell the user if the channel cuts off part of the modem's spectrum."""
        layout = self._layout
        if self._busy_slots < _LEAST_SLOTS or not self._energy:
            return None
        kept = self._kept_energy * layout.squeezed_length / self._energy
        if kept > 1 - _MOST_CUT:
            return None
        return (
            f"The modem's spectrum does not fit the channel, which cuts off {1 - kept:.0%} of its "
            f"power. It must lie within ±{layout.widest_hz / 2e3:.4g} kHz. Widen the channels, "
            "shorten the guard, or slow the modem."
        )

    def _squeeze(self, block: Samples, sent: int) -> Samples:
        layout = self._layout
        layout.fade_edges(block)
        bins = self._narrow.run().take(layout.payload_bins) * self._gains
        self._busy_slots += 1
        self._energy = _MEMORY * self._energy + float(mean_power(block)) * len(block)
        self._kept_energy = _MEMORY * self._kept_energy + float(mean_power(bins)) * len(bins)
        self._sent_samples = _MEMORY * self._sent_samples + sent * (1 - layout.overlap / len(block))
        return bins

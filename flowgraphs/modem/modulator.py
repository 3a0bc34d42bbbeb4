"""Packets as samples of the whole band, scaled so that no peak exceeds 1."""

import numpy as np
from scipy import fft

from flowgraphs.modem.bursts import BurstFormat
from flowgraphs.modem.slot_format import PEAK, SlotFormat
from flowgraphs.phy.samples import Samples


class BurstModulator:
    def __init__(
        self, layout: SlotFormat, burst: BurstFormat, sounding: Samples | None = None
    ) -> None:
        self._layout, self._burst = layout, burst
        silence = np.zeros(layout.samples, np.complex64)
        self._sounding = silence if sounding is None else sounding / np.float32(PEAK)

    def slot(
        self, packet: bytes, rate: int, channel: int, late: float = 0.0, offset_bins: int = 0
    ) -> Samples:
        """One slot, `late` samples late and `offset_bins` out of tune."""
        layout, burst = self._layout, self._burst
        shaped = layout.pulse.place(burst.build(packet, rate) / np.float32(PEAK), burst.place.start)
        if late:
            shaped *= layout.pulse.delay(late / layout.samples_per_symbol)
        spectrum = self._sounding.copy()
        spectrum[(layout.bins[channel] + offset_bins) % layout.samples] += shaped
        return fft.ifft(spectrum, norm="forward", overwrite_x=True)

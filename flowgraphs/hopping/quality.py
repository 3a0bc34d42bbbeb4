"""SINR, hits and sensing, from a slot's markers and the silence at its ends."""

import math
from typing import Any

import numpy as np
from scipy import fft

from dpact_sdr.core.reward import to_db
from dpact_sdr.core.slots import Floats
from flowgraphs.hopping.history import SampleHistory
from flowgraphs.hopping.layout import HopSlotLayout
from flowgraphs.hopping.marker_fit import MarkerFit
from flowgraphs.hopping.tracking import MarkerTracker
from flowgraphs.phy.grid import LISTEN_SHARE
from flowgraphs.phy.link_quality import DISTORTION_SHARE, PowerEstimate, is_hit, measured_sinr
from flowgraphs.phy.power_estimates import TAPER_LOSS
from flowgraphs.phy.spectrum import OCCUPIED_RATIO, ChannelPowers, NoiseFloor

_MARGIN = 2.0
"""Channel samples that are left out at each end of a silence."""
_SPILL = 1e-4
"""Of a burst's power, this much may reach the silence. Weaker interference is not resolved."""
_RETUNE_SHARE = 0.01
_TINY = 1e-30


class MarkerMeter:
    """Gives the values of HopRx's reports, for a modem whose power is that of the markers."""

    def __init__(self, layout: HopSlotLayout, history: SampleHistory) -> None:
        self._layout, self._history = layout, history
        margin, samples = _MARGIN / layout.width_bins, layout.grid.slot_samples
        self._length = int((min(layout.silence, LISTEN_SHARE) - 2 * margin) * samples)
        while fft.next_fast_len(self._length) != self._length:
            self._length -= 1
        self._starts = (margin - 0.5) * samples, (0.5 - layout.silence + margin) * samples
        """Of the opening and closing silence, from the slot's middle."""
        self._windows = np.empty((2, self._length), np.complex64)
        self._floor = NoiseFloor()
        self._tune(0.0)

    def measure(self, silences: Floats, channel: int, fit: MarkerFit) -> dict[str, Any]:
        """A slot whose markers were found."""
        layout = self._layout
        gains = sum(abs(gain) ** 2 for gain in fit.gains)
        signal = max(gains - sum(fit.residuals) / fit.freedom, 0.0) / 2
        opening, closing = np.maximum(silences, max(_SPILL * signal, _TINY))
        self._floor.update(opening)
        before, during = self._estimate(opening[channel]), self._estimate(closing[channel])
        scale = layout.width_bins / layout.pulse.symbols
        head, tail = (PowerEstimate(scale * power, fit.freedom) for power in fit.residuals)
        marked = head.pooled(tail) if head.agrees_with(tail) else max(head, tail)
        if marked.agrees_with(during):
            during = during.pooled(marked)
        elif marked.power > during.power + scale * DISTORTION_SHARE * signal:
            during = marked  # a jammer that stops when the burst does
        hit = is_hit(before, during, self._floor.power, signal)
        others = during if hit or not before.agrees_with(during) else before.pooled(during)
        # Many slots have measured the floor, so it is known better than any one reading of it.
        if others.agrees_with(floor := PowerEstimate(self._floor.power, math.inf)):
            others = floor
        return {
            "channel": channel,
            "sinr_db": to_db(measured_sinr(signal, others.power)),
            "hit": hit,
            "occupied": before.power >= OCCUPIED_RATIO * self._floor.power,
            "power_db": 10 * np.log10(opening),
        }

    def measure_lost(self, silences: Floats, signals: Floats) -> dict[str, Any]:
        """Only the transmitter knows a lost slot's channel, so it is told of every one.

        `signals` is the power along the markers on each channel, with its share of the noise.
        """
        opening, closing = np.maximum(silences, _TINY)
        self._floor.update(opening)
        noise = closing * self._layout.pulse.symbols / self._layout.width_bins
        sinrs = map(measured_sinr, signals - noise / self._layout.marker_length, closing)
        hits = [
            is_hit(self._estimate(before), self._estimate(during), self._floor.power, 0.0)
            for before, during in zip(opening, closing, strict=True)
        ]
        return {
            "sinr_db_by_channel": np.array([to_db(sinr) for sinr in sinrs]),
            "hit_by_channel": np.array(hits, np.float32),
            "occupied_by_channel": (~self._floor.is_free(opening)).astype(np.float32),
            "power_db": 10 * np.log10(opening),
        }

    def listen(self, clock: MarkerTracker) -> Floats:
        """Each channel's power in the opening silence, and in the closing one."""
        if abs(clock.carrier_bins - self._carrier_bins) > _RETUNE_SHARE * self._layout.width_bins:
            self._tune(clock.carrier_bins)
        for window, start in zip(self._windows, self._starts, strict=True):
            window[:] = self._history.window(round(clock.middle + start), self._length)
        return self._powers.measure(self._windows)

    def _estimate(self, power: float) -> PowerEstimate:
        return PowerEstimate(float(power), TAPER_LOSS * self._powers.bin_count)

    def _tune(self, carrier_bins: float) -> None:
        grid, self._carrier_bins = self._layout.grid, carrier_bins
        offsets_hz = [hz + carrier_bins / grid.slot_s for hz in grid.offsets_hz]
        self._powers = ChannelPowers(offsets_hz, grid.width_hz, grid.sample_rate_hz, self._length)

"""Readings of noise-like power in parts of a slot, each with how far it can be trusted."""

import math

import numpy as np

from dpact_sdr.core.slots import Floats, Mask
from flowgraphs.phy.link_quality import PowerEstimate
from flowgraphs.phy.samples import Samples
from flowgraphs.phy.spectrum import ChannelPowers

BANDS = 16
"""A channel's inner part is split into this many."""

TAPER_LOSS = 0.87
"""The share of a window's bins that are independent."""
_MEMORY = 0.98
_QUIET_BANDS, _QUIET_RATIO = 4, 1.1
"""Without a guard, the emptiest four bands are quiet, and so is any other nearly as empty."""
_EMPTY_SHARE = 0.02
"""Of the signal's mean density. At an SINR of 5 dB, that adds a quarter of a decibel."""


class PowerWindow:
    """A stretch of each slot, with the channel at 0 Hz."""

    def __init__(self, start_s: float, stop_s: float, width_hz: float, rate_hz: float) -> None:
        self._part = slice(math.ceil(start_s * rate_hz), int(stop_s * rate_hz + 1e-6))
        length = self._part.stop - self._part.start
        self._powers = ChannelPowers([0.0], min(width_hz, rate_hz), rate_hz, length)
        self._scale = max(width_hz / rate_hz, 1.0)
        count = self._powers.bin_count
        self._starts = np.arange(BANDS) * count // BANDS
        self._sizes = np.diff(self._starts, append=count)

    def level(self, samples: Samples) -> PowerEstimate:
        power = self._powers.measure(samples[self._part]).item() * self._scale
        return PowerEstimate(power, TAPER_LOSS * self._powers.bin_count)

    def bands(self, samples: Samples) -> tuple[float, Floats]:
        """The power in all, and what it would be at each band's density."""
        bins = self._powers.spectra(samples[self._part])[0]
        sums = np.add.reduceat(bins.real**2 + bins.imag**2, self._starts) * self._scale
        return float(sums.sum()), sums * len(bins) / np.maximum(self._sizes, 1)

    def level_in(self, bands: Floats, chosen: Mask) -> PowerEstimate:
        sizes = self._sizes * chosen
        return PowerEstimate(float(bands @ sizes / sizes.sum()), TAPER_LOSS * float(sizes.sum()))


class EmptyBands:
    """Which bands a signal leaves alone. One slot cannot say: chance would choose low readings."""

    def __init__(self) -> None:
        self._shape = np.zeros(BANDS)

    def learn(self, signal: Floats) -> None:
        self._shape = _MEMORY * self._shape + signal

    def empty(self) -> Mask:
        return abs(self._shape) < _EMPTY_SHARE * self._shape.mean()

    def emptiest(self, bands: Floats) -> Mask:
        """Learn from a slot whose noise is not known, and choose at least a quarter."""
        if (least := np.sort(bands)[:_QUIET_BANDS].mean()) > 0:
            self.learn(bands / least)
        lowest = np.sort(self._shape)[:_QUIET_BANDS]
        return self._shape <= max(lowest[-1], _QUIET_RATIO * lowest.mean())

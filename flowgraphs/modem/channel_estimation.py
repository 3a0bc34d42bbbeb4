"""Follows a channel's gain through a burst, and finds the symbols that a pulse has spoiled."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from flowgraphs.phy.estimation import peak
from flowgraphs.phy.samples import Samples, phasor

Weights = NDArray[np.float32]

PILOT_SPACING = 10
_OFFSET_REACH = 0.006
"""Cycles a symbol searched about the expected carrier: four deviations of a blind search's."""
_KERNEL_SYMBOLS = (250.0, 70.0, 25.0, 9.0)
"""Deviations of the Gaussian kernels tried, from a still channel to a noisy oscillator."""
_NOISE_WINDOW = np.hanning(19).astype(np.float32)[1:-1]
_NOISE_WINDOW /= _NOISE_WINDOW.sum()
_CLEAN_SHARE = 0.3
"""At least this much of a burst is taken to be free of pulses."""
_CHANCE_RISE = 1.8
"""Steady noise seldom reads more than this many times its level in the cleanest part."""
_TINY = np.float32(1e-30)


def pulse_weights(powers: NDArray[np.float32]) -> Weights:
    """1 for each symbol at which these powers are at their usual level, and less in a pulse."""
    # One symbol far out is a pulse too, though it barely lifts its window.
    local = np.maximum(np.convolve(powers, _NOISE_WINDOW, "same"), 0.25 * powers)
    rank = int(_CLEAN_SHARE * len(local))
    usual = np.partition(local, rank)[rank] * np.float32(_CHANCE_RISE) + _TINY
    weights: Weights = usual / np.maximum(local, usual)
    return weights


@dataclass(slots=True)
class GainEstimate:
    gains: Samples
    """At each pilot."""
    errors: Samples
    """What the other pilots leave unexplained of each, scaled to the noise's own power."""
    noise_share: float
    """How much of the noise's power is in the gains."""


class GainTracker:
    """For evenly spaced pilots. Its smoothing is that which best foretells each from the rest."""

    def __init__(self, pilot_count: int) -> None:
        symbols = PILOT_SPACING * np.arange(pilot_count)
        self._step = 0.25 / (PILOT_SPACING * pilot_count)
        self._reach = int(_OFFSET_REACH / self._step) + 2
        offsets = self._step * np.arange(-self._reach, self._reach + 1)
        self._tones = phasor(-2 * np.pi * np.outer(symbols, offsets))
        apart = (symbols[:, None] - symbols) / np.array(_KERNEL_SYMBOLS)[:, None, None]
        kernels = np.exp(-0.5 * apart**2) + 1e-6  # so that a long pulse leaves no gain undefined
        others = kernels * (1 - np.eye(pilot_count))
        self._others = others.astype(np.float32).reshape(-1, pilot_count)
        self._noise_shares, excess = (
            ((each**2).sum(axis=2) / each.sum(axis=2) ** 2).mean(axis=1)
            for each in (kernels, others)
        )
        # With few pilots a narrow kernel often wins by chance, and the noise then reads low.
        self._handicaps = 1 + 2 * np.arange(len(kernels)) / pilot_count
        self._error_scales = ((1 + excess) ** -0.5).astype(np.float32)

    def cycles_per_symbol(self, readings: Samples) -> float:
        """The carrier's offset, from each pilot as received over that which was sent."""
        return (peak(np.abs(readings @ self._tones))[0] - self._reach) * self._step

    def follow(self, readings: Samples, weights: Weights) -> GainEstimate:
        weighted, count = readings * weights, len(readings)
        sums = (self._others @ weighted.view(np.float32).reshape(-1, 2)).view(np.complex64)
        sums, totals = sums.reshape(-1, count), (self._others @ weights).reshape(-1, count) + _TINY
        errors = readings - sums / totals
        best = int(((errors.real**2 + errors.imag**2) @ weights * self._handicaps).argmin())
        gains = (sums[best] + weighted) / (totals[best] + weights)
        errors = errors[best] * self._error_scales[best]
        return GainEstimate(gains, errors, self._noise_shares.item(best))

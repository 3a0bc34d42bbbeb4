"""Checks where the guard really lies, for a filter on the way need not declare its delay."""

import math

import numpy as np

from flowgraphs.phy.samples import Samples

_MEMORY = 0.95
_LEAST_SLOTS, _FIRST_LOOKS, _LOOK_EVERY = 3, 8, 8
_LEAST_EXCESS, _DEVIATIONS = 0.15, 5.0
"""How much louder than the quietest place the guard must be, before it is taken to have moved."""
_LEAST_CONTRAST = 1.6
"""A slot must be this much louder than each half of a place, for that to be a guard. Idle slots are
flat, and a jammer leaves too short a quiet in them."""


class BurstTiming:
    """`delay` is how many samples into its count a slot starts; it may be negative."""

    def __init__(
        self, length: int, guard: int, margin: int, delay: int, oversampling: float
    ) -> None:
        self._oversampling = oversampling
        self.delay = self._declared = delay
        self._guard, self._margin = guard, margin
        self._profile = np.zeros(length, np.float32)
        self._slots, self._weight = 0, 0.0

    def has_moved(self, samples: Samples) -> bool:
        """Take one slot. True if `delay` has just changed."""
        power = samples.real**2 + samples.imag**2
        if not 0 < (total := float(power.sum())) < math.inf:
            return False
        self._profile = _MEMORY * self._profile + power / total
        self._slots, self._weight = self._slots + 1, _MEMORY * self._weight + 1
        if self._slots < _LEAST_SLOTS or (self._slots > _FIRST_LOOKS and self._slots % _LOOK_EVERY):
            return False
        self._sums = np.cumsum(np.tile(self._profile, 3), dtype=np.float64)
        before, self.delay = self.delay, self._find_delay()
        return self.delay != before

    def _find_delay(self) -> int:
        length, guard = len(self._profile), self._guard
        inner, half = guard - 2 * self._margin, guard // 2 - self._margin
        centres = np.arange(length) - length // 2
        best = int(centres[self._mean_round(centres, guard).argmin()])
        excess = _LEAST_EXCESS + _DEVIATIONS * math.sqrt(self._oversampling / inner / self._weight)
        quiet = (1 + excess) * self._mean_round(best, inner)
        halves = self._mean_round(best + np.array([-half, half]) // 2, half)
        if _LEAST_CONTRAST * halves.max() > self._profile.mean():
            return (
                self._declared if self._mean_round(self._declared, inner) <= quiet else self.delay
            )
        if abs(self.delay - self._declared) < half and self._mean_round(self.delay, inner) <= quiet:
            return self.delay
        if self._mean_round(self._declared, inner) <= quiet:
            return self._declared
        return best if abs(best - self._declared) < half else self._delay_by_edges()

    def _delay_by_edges(self) -> int:
        """Far out of place, each slot begins or ends on the wrong channel, which is silent too.

        One edge of the silence is then the Dehopper's retune, and only the other is the burst's.
        """
        length, guard = len(self._profile), self._guard
        places = np.arange(length) - length // 2
        steps = self._mean_round(places + guard // 2, guard) - self._mean_round(
            places - guard // 2, guard
        )
        rise, fall = (
            (int(places[i]) - self._declared) % length for i in (steps.argmax(), steps.argmin())
        )
        if min(rise, length - rise) < guard // 4:
            return self._declared + fall + guard // 2 - length
        late = rise - guard // 2
        if min(fall, length - fall) >= guard // 4 and late > length // 2:
            late -= length
        return self._declared + late

    def _mean_round(self, centres: np.ndarray | int, count: int) -> np.ndarray:
        length = len(self._profile)
        starts = length + (centres - count // 2 - 1) % length
        return (self._sums[starts + count] - self._sums[starts]) / count

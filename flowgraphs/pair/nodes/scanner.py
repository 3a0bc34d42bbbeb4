"""Where a node that hears one channel at a time waits for a beacon.

Beacons visit every channel once in each round, so it stays on a quiet one for a little longer.
"""

import math
from collections import deque

import numpy as np

_ROUNDS = 1.3
_READINGS = 3
"""A channel is left as soon as this many slots in a row are all noisy."""
_NOISY_RATIO = 2.5
_FLOOR_RISE = 1.002
"""In each slot, so that the floor follows a band that grows noisier."""


class Scanner:
    def __init__(
        self, channels: tuple[int, ...], rng: np.random.Generator, delay_slots: int
    ) -> None:
        """A change of `channel` is heard `delay_slots` later."""
        self._order = deque(rng.permutation(channels).tolist())
        self._delay_slots, self._waited, self._moves = delay_slots, 0, 0
        self._powers: deque[float] = deque(maxlen=_READINGS)
        self._floor = math.inf

    @property
    def channel(self) -> int:
        return self._order[0]

    def hear(self, power: float) -> None:
        """Take one slot's power, on any scale."""
        self._waited += 1
        if self._waited <= self._delay_slots:
            return
        self._powers.append(power)
        if len(self._powers) < _READINGS:
            return
        self._floor = min(self._floor * _FLOOR_RISE, sorted(self._powers)[1] or math.inf)
        is_noisy = min(self._powers) > _NOISY_RATIO * self._floor
        # The first channel only gives a floor by which to judge the second.
        if is_noisy or self._moves == 0 or self._waited > _ROUNDS * len(self._order) + _READINGS:
            self._order.rotate(-1)
            self._powers.clear()
            self._waited, self._moves = 0, self._moves + 1

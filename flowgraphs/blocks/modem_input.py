"""Gathers a modem's samples into slots, and keeps count of its tagged bursts."""

from collections import deque
from typing import Any

import numpy as np
import pmt

from flowgraphs.phy.samples import Samples


class ModemInput:
    def __init__(self, longest_slot: int, *, has_bursts: bool) -> None:
        self._slot = np.zeros(longest_slot, np.complex64)
        self.filled = 0
        self.has_bursts = has_bursts
        """It turns False if the tags prove not to give the bursts' lengths in samples."""
        self._taken = self._burst_stop = 0
        self._stops: deque[int] = deque()

    @property
    def is_in_burst(self) -> bool | None:
        return self._taken < self._burst_stop if self.has_bursts else None

    def add(self, samples: Samples, tags: list[tuple[int, Any]]) -> None:
        """`tags` are each length tag's index in these samples, and its value."""
        self._slot[self.filled : self.filled + len(samples)] = samples
        for index, value in sorted(tags, key=lambda tag: tag[0]):
            is_length = pmt.is_integer(value) or pmt.is_uint64(value)
            if not is_length or self._taken + index != self._burst_stop:
                self.has_bursts = False
                break
            self._burst_stop += pmt.to_python(value)
            self._stops.append(self._burst_stop)
        self.filled += len(samples)
        self._taken += len(samples)
        self.has_bursts &= self._taken <= self._burst_stop

    def take(self, count: int) -> tuple[Samples, int | None]:
        """A slot, filled up with silence, and how many bursts end in it if that is known."""
        self._slot[self.filled : count] = 0
        self.filled = ended = 0
        while self._stops and self._stops[0] <= self._taken:
            self._stops.popleft()
            ended += 1
        return self._slot[:count], ended if self.has_bursts else None

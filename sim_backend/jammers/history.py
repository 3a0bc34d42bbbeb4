"""Counts of recent hops."""

from collections import deque

import numpy as np

from dpact_sdr.link.slots import Floats


class HopCounts:
    """1 + each channel's count among the last W hops: a row for each W, where 0 means all."""

    def __init__(self, windows: tuple[int, ...], channel_count: int) -> None:
        self.counts: Floats = np.ones((len(windows), channel_count))
        self._rows = list(zip(windows, self.counts, strict=True))
        self._hops: deque[int] = deque(maxlen=max(windows) + 1)

    def add(self, channel: int) -> None:
        hops = self._hops
        hops.append(channel)
        for window, row in self._rows:
            row[channel] += 1.0
            if 0 < window < len(hops):
                row[hops[-1 - window]] -= 1.0

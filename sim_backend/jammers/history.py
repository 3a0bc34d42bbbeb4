"""Counts of recent hops."""

from collections import deque

import numpy as np
from numpy.typing import DTypeLike


class HopCounts:
    """1 + each channel's count among the last W hops: a row for each W, where 0 means all."""

    def __init__(
        self, windows: tuple[int, ...], channel_count: int, dtype: DTypeLike = np.float64
    ) -> None:
        self.counts = np.ones((len(windows), channel_count), dtype)
        self.largest = np.ones((len(windows), 1), dtype)
        """Each row's maximum."""
        # Lists hold the exact counts, and memory views write them out faster than numpy would.
        self._largest = self.largest.reshape(-1).data
        self._rows = [
            (index, window, [1] * channel_count, self.counts[index].data)
            for index, window in enumerate(windows)
        ]
        self._hops: deque[int] = deque(maxlen=max(windows) + 1)

    def add(self, channel: int) -> None:
        hops, largest = self._hops, self._largest
        hops.append(channel)
        for index, window, exact, row in self._rows:
            row[channel] = exact[channel] = count = exact[channel] + 1
            if count > largest[index]:
                largest[index] = count
            if 0 < window < len(hops):
                oldest = hops[-1 - window]
                row[oldest] = exact[oldest] = count = exact[oldest] - 1
                if count + 1 == largest[index]:
                    largest[index] = max(exact)

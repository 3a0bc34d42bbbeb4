"""One node's radio in the simulated air: its buffer, its tuning, and the time a retune takes."""

from collections import deque
from typing import NamedTuple

import numpy as np

from flowgraphs.phy.samples import Samples

_LEAST_SAMPLES = 12
"""A shorter stay lies in a slot's guard, and is not worth rendering."""


class TransmitBuffer:
    """Samples that a node has written and the air has not yet carried."""

    def __init__(self, silent_samples: int = 0) -> None:
        self._chunks: deque[Samples] = deque()
        self._silent = silent_samples
        self.count = silent_samples
        """Under 0 when the node is late: that many of its next samples have lost their time."""

    def add(self, samples: Samples) -> None:
        if len(in_time := samples[max(-self.count, 0) :]):
            self._chunks.append(in_time)
        self.count += len(samples)

    def take(self, count: int) -> Samples:
        """With silence for whatever is missing."""
        self.count -= count
        if not self._silent and self._chunks and len(self._chunks[0]) == count:
            return self._chunks.popleft()
        taken, filled = np.zeros(count, np.complex64), min(self._silent, count)
        self._silent -= filled
        while self._chunks and filled < count:
            chunk = self._chunks.popleft()
            used = min(len(chunk), count - filled)
            taken[filled : filled + used] = chunk[:used]
            filled += used
            if used < len(chunk):
                self._chunks.appendleft(chunk[used:])
        return taken


class Stay(NamedTuple):
    """The part of a slot for which a radio is settled on one frequency."""

    part: slice
    centre_hz: float


class Tuner:
    """Its samples are the air's, counted from when the node joined."""

    def __init__(self, centre_hz: float | None, settle_samples: int) -> None:
        self._centre_hz, self._settle_samples = centre_hz, settle_samples
        self._retunes: deque[tuple[int, float]] = deque()
        self._position = self._settled_at = 0

    def retune(self, position: int, centre_hz: float) -> None:
        self._retunes.append((position, centre_hz))

    def next_stays(self, count: int) -> list[Stay]:
        first, stays = self._position, []
        self._position += count
        while True:
            is_due = bool(self._retunes) and self._retunes[0][0] < self._position
            until = max(self._retunes[0][0], first) if is_due else self._position
            part = slice(max(self._settled_at - first, 0), until - first)
            if self._centre_hz is not None and part.stop - part.start >= _LEAST_SAMPLES:
                stays.append(Stay(part, self._centre_hz))
            if not is_due:
                return stays
            position, self._centre_hz = self._retunes.popleft()
            # One that was asked for too late has at least begun on time, as the log knows of it.
            self._settled_at = position + self._settle_samples

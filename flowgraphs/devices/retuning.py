"""Retunes a stream from a given sample on: at that sample's time, or as near as buffers allow."""

import heapq
import itertools
import threading
import time
from collections import deque
from collections.abc import Callable
from typing import Any, NamedTuple

from flowgraphs.handoff import StreamSource

_POLL_S = 0.0005
_CLOCK_READ_EVERY_S = 1.0


class Retune(NamedTuple):
    position: int
    """In the stream that it is for."""
    carry_out: Callable[[], None]


class RetuningSource(StreamSource):
    """Feeds a driver that has no clock, and stops at each retune until that is done.

    A driver holds at most so many samples. Once it has taken that many past a sample, that sample
    has left the antenna, and nothing later than them can leave while this block waits. So a retune
    falls between the two however late the host is, and no burst goes out on the wrong channel.
    """

    def __init__(self, taken_by_driver: Callable[[], int]) -> None:
        super().__init__()
        self.retunes: deque[Retune] = deque()
        self.is_closing = False
        self._taken_by_driver, self._emitted = taken_by_driver, 0

    def work(self, input_items: Any, output_items: Any) -> int:
        while self.retunes and self.retunes[0].position <= self._emitted:
            while self._taken_by_driver() < self._emitted:
                if self.is_closing:
                    return 0
                time.sleep(_POLL_S)
            self.retunes.popleft().carry_out()
        room = self.retunes[0].position - self._emitted if self.retunes else None
        count = super().work(input_items, [output_items[0][:room]])
        self._emitted += count
        return count


class RetuneTimer:
    """Gives a radio with a clock its retunes, each a little before it is due.

    A USRP works through timed commands in the order given, so one for the receiver that is given
    early would hold up an earlier one for the transmitter. One thread gives them all, in order.
    """

    def __init__(self) -> None:
        self._queue: list[tuple[float, int, Callable[[], None]]] = []
        self._order, self._changed = itertools.count(), threading.Condition()
        self._clocks: dict[Callable[[], Any], tuple[float, float]] = {}
        """For each device's clock: when it was read, and how far it was ahead of the host's."""
        self._is_closed = False
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def device_time_s(self, clock_s: Callable[[], Any]) -> float:
        """A read of the clock can wait behind a timed command, so it is seldom read."""
        read_at_s, ahead_s = self._clocks.get(clock_s, (-_CLOCK_READ_EVERY_S, 0.0))
        if time.monotonic() - read_at_s >= _CLOCK_READ_EVERY_S:
            ahead_s = clock_s() - time.monotonic()
            self._clocks[clock_s] = time.monotonic(), ahead_s
        return time.monotonic() + ahead_s

    def call_at(self, at_s: float, clock_s: Callable[[], Any], action: Callable[[], None]) -> None:
        due_s = time.monotonic() + at_s - self.device_time_s(clock_s)
        with self._changed:
            heapq.heappush(self._queue, (due_s, next(self._order), action))
            self._changed.notify()

    def close(self) -> None:
        with self._changed:
            self._is_closed = True
            self._changed.notify()
        self._thread.join()

    def _run(self) -> None:
        while action := self._next_due():
            action()

    def _next_due(self) -> Callable[[], None] | None:
        with self._changed:
            while not self._is_closed:
                wait_s = self._queue[0][0] - time.monotonic() if self._queue else None
                if wait_s is not None and wait_s <= 0:
                    return heapq.heappop(self._queue)[2]
                self._changed.wait(wait_s)
        return None

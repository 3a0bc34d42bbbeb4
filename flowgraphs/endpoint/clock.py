"""Counts slots, and sends each hop when it is ready or can wait no longer."""

import math
import threading
import time
from collections.abc import Callable
from typing import Protocol

from dpact_sdr.core.slots import Floats
from flowgraphs.endpoint.hops import HopQueue, PlayedHop
from flowgraphs.endpoint.setup import ControllerSetup

_GRACE_SLOTS = 0.75
"""A paced stream comes in bursts of many slots. Within one, a controller that has kept up so
far is given this long for each hop, which is still quicker than real time."""
_STALL_S, _STALL_SAMPLES, _LONGEST_STALL_S = 0.5, 16384, 4.0
"""A stream has stalled after this long and the time of two buffers, as a throttle sends them."""
_MOST_STALLS = 6
_LATE_TUNE_SLOTS = 0.5


class HopOutput(Protocol):
    def send_hop(self, hop: PlayedHop, start_time: float | None) -> None: ...
    def send_tune(self, hop: PlayedHop) -> None: ...


class HopClock:
    """Outlives each run. `changed` guards everything here, and is notified of every change.

    A hop is asked for `lead` slots before its slot. Unless the samples wait for it, the keyed
    hop goes out in its place when half of that time is left.
    """

    def __init__(
        self,
        setup: ControllerSetup,
        output: HopOutput,
        changed: threading.Condition,
        before: "HopClock | None",
    ) -> None:
        self.setup, self.changed, self._output = setup, changed, output
        self.queue = HopQueue(range(len(setup.frequencies_hz)), setup.key)
        self.position = -math.inf if setup.pacing == "wall" else 0.0
        """In slots since the start of slot 0."""
        self.slack = 0
        """Slots that are sent beyond the lead, because the graph holds samples back."""
        self.is_running = not setup.awaits_controller
        self.is_stopped = False
        self.on_late_tune: Callable[[int], None] = lambda slot: None
        self.stall_s = _STALL_S
        if setup.pacing == "stream" and setup.sample_rate_hz:
            self.stall_s = min(_STALL_S + _STALL_SAMPLES / setup.sample_rate_hz, _LONGEST_STALL_S)
        self._stalls, self._tuned = 0, 0
        self._chosen_at_s = -math.inf
        self._origin_s = math.nan
        if before is not None:
            self.queue, self.position, self._tuned = before.queue, before.position, before._tuned
            self._origin_s, self.is_running = before._origin_s, before.is_running
        if setup.pacing != "free":
            threading.Thread(target=self._keep_time, name="dpact-clock", daemon=True).start()

    @property
    def is_starved(self) -> bool:
        """Whether sending hops further and further ahead has brought no samples."""
        return self._stalls > _MOST_STALLS

    def run(self) -> None:
        self.is_running = True
        if self.setup.pacing == "wall" and math.isnan(self._origin_s):
            self._origin_s = time.monotonic() + self.setup.lead * self.setup.slot_s
        self.changed.notify_all()

    def stop(self) -> None:
        with self.changed:
            self.is_stopped = True
            self.changed.notify_all()

    def send_next(self, probabilities: Floats | None = None) -> None:
        """Send the next slot's hop: the one on offer, or else the keyed one."""
        hop, start_time = self.queue.take(), None
        if not hop.is_fallback:
            self._chosen_at_s = time.monotonic()
        if self.setup.pacing == "wall":
            start_time = time.time() - time.monotonic() + self._time_of(hop.slot)
        if self.setup.air is not None:
            self.setup.air.permit(hop.slot, probabilities)
        self._output.send_hop(hop, start_time)
        self.changed.notify_all()

    def has_reached(self, slot: int) -> bool:
        return self.position + self.slack >= slot

    def advance(self, position: float) -> None:
        """Move the clock on, a slot at a time, sending whatever falls due."""
        setup = self.setup
        while setup.pacing != "free" and not self.is_stopped and self._next_due() <= position:
            self._move_to(self._next_due())
            if setup.pacing == "wall" or not self._arrives_in_grace(self.queue.next_slot):
                self.send_next()
        self._move_to(position)

    def send_further_ahead(self) -> None:
        """The stream has stalled. Perhaps a block keeps its samples until more come."""
        self._stalls += 1
        if self.setup.counts_sent_slots:
            pass  # then nothing lies between the hops and the count
        elif not self.is_starved:
            self.slack += 2 ** (self._stalls - 1)
        elif self._stalls == _MOST_STALLS + 1:  # it was not that, so take it all back
            self.slack -= 2**_MOST_STALLS - 1
        self.changed.notify_all()

    def count_samples(self, position: float) -> None:
        self._stalls = 0
        self.advance(position)

    def _arrives_in_grace(self, slot: int) -> bool:
        left_s = self._chosen_at_s + _GRACE_SLOTS * self.setup.slot_s - time.monotonic()
        return self.changed.wait_for(lambda: self.queue.next_slot > slot, max(left_s, 0.0))

    def _next_due(self) -> float:
        return self.queue.next_slot - self.setup.lead / 2 - self.slack

    def _move_to(self, position: float) -> None:
        self.position = max(self.position, position)
        while self.setup.has_tuner and self._tuned < self.queue.next_slot:
            if self._tuned > self.position:
                break
            if (hop := self.queue.played(self._tuned)) is not None:
                self._output.send_tune(hop)
            if time.monotonic() > self._time_of(self._tuned + _LATE_TUNE_SLOTS):
                self.on_late_tune(self._tuned)
            self._tuned += 1
        self.changed.notify_all()

    def _time_of(self, position: float) -> float:
        return self._origin_s + position * self.setup.slot_s

    def _keep_time(self) -> None:
        with self.changed:
            self.changed.wait_for(lambda: self.is_running or self.is_stopped)
            self.run()
            while not self.is_stopped:
                if self.setup.pacing == "wall":
                    self._follow_wall()
                else:
                    self._watch_stream()

    def _follow_wall(self) -> None:
        self.advance((time.monotonic() - self._origin_s) / self.setup.slot_s)
        event = min(math.floor(self.position) + 1, self._next_due())
        self._rest(self._time_of(event) - time.monotonic())

    def _watch_stream(self) -> None:
        self.advance(self.position)
        before = self.position
        self._rest(self.stall_s)
        if self.position == before:
            self.send_further_ahead()

    def _rest(self, seconds: float) -> None:
        """Sleep without the lock, and without being woken by every change."""
        self.changed.release()
        try:
            time.sleep(min(max(seconds, 0.0), _LONGEST_STALL_S))
        finally:
            self.changed.acquire()

"""Keeps a HopTx that runs free from getting further ahead of its HopRx than it must."""

from collections.abc import Callable

from flowgraphs.endpoint.idle_detection import RESTLESS_NOTE, IdleWait, idle_detector
from flowgraphs.endpoint.pending_slots import PendingSlots
from flowgraphs.endpoint.station import Station

_UNWATCHED_S = 0.02
"""Watching for idleness takes time of its own, so a receiver that is reporting is first let be."""
_REMOTE_WAIT_S = 0.25
_FLUSH_SLOTS = 3


class ReceiverWait:
    """The path may hold any number of slots, so how far the reports lag is found by trial.

    A receiver in this flowgraph is waited for until all is at rest, so that a seed repeats. One
    elsewhere is waited for by the wall clock. Hold the station's `changed` for every call.
    """

    def __init__(self, station: Station) -> None:
        self._station, self._clock, self._setup = station, station.clock, station.setup
        self._lag = 0
        self._newest_at_rest = station.newest_report

    def wait(self, pending: PendingSlots, slot: int) -> int:
        """Wait for this slot to be sent and reported. Returns the last slot whose news is due."""
        station, clock, setup = self._station, self._clock, self._setup
        through = slot - self._lag

        def is_known() -> bool:
            return clock.is_stopped or pending.is_complete(through)

        if not self._await_sent(slot + 1) or setup.receiver is None:
            return slot
        while not is_known():
            was_all_sent = clock.has_reached(clock.queue.next_slot)
            self._await_rest(is_known)
            if is_known():
                break
            if not was_all_sent:  # the later slots may be what pushes this one through
                if not self._await_sent(clock.queue.next_slot):
                    break
                continue
            newest, most = station.newest_report, setup.report_timeout_slots - setup.lead - 1
            is_reporting = newest > self._newest_at_rest
            self._lag = max(min(slot - newest, most), 0) if is_reporting else 0
            self._newest_at_rest = newest
            return slot
        return through

    def collect_last_packets(self) -> None:
        """Idle slots push out what the demodulator holds, and then bring the news of it."""
        station, clock = self._station, self._clock
        for _ in range(2):
            for _ in range(_FLUSH_SLOTS):
                clock.send_next()
            if not self._await_sent(clock.queue.next_slot):
                return
            self._newest_at_rest = min(self._newest_at_rest, station.newest_report - 1)
            self._await_rest(lambda: clock.is_stopped)

    def _await_sent(self, slots: int) -> bool:
        clock = self._clock
        while not (clock.has_reached(slots) or clock.is_stopped or clock.is_starved):
            if not clock.changed.wait_for(
                lambda: clock.has_reached(slots) or clock.is_stopped, clock.stall_s
            ):
                clock.send_further_ahead()
        return clock.has_reached(slots)

    def _await_rest(self, is_done: Callable[[], bool]) -> None:
        station = self._station
        is_reporting = station.newest_report > self._newest_at_rest
        if self._setup.receiver == "here":
            unwatched_s = _UNWATCHED_S * is_reporting
            watch = IdleWait(station.changed, has_mail=station.has_mail, unwatched_s=unwatched_s)
            idle_detector().wait(watch, is_done)
            if idle_detector().was_restless:
                station.notes.add(RESTLESS_NOTE)
            return
        newest = None
        while newest != station.newest_report and not is_done():
            newest = station.newest_report
            is_reporting = newest > self._newest_at_rest
            station.changed.wait_for(
                is_done, _REMOTE_WAIT_S if is_reporting else self._setup.slot_s
            )

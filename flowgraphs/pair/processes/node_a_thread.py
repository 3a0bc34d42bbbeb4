"""Node A's radio thread: takes the controller's hops, sends, listens, and hands back the news.

Its news of each slot waits in order, so what the controller is told with a hop does not depend on
which thread is ahead.
"""

import threading
import time
from collections import deque
from dataclasses import dataclass, field

import numpy as np
import zmq

from dpact_sdr.core.errors import BackendError
from dpact_sdr.core.slots import Action, Feedback, Floats, Report, Sensing, Traffic
from flowgraphs.endpoint.hops import HopQueue, PlayedHop
from flowgraphs.modem.slot_format import SlotFormat
from flowgraphs.pair.link.hop_agreement import HopCommand
from flowgraphs.pair.nodes.node_a import NodeA
from flowgraphs.pair.nodes.retuning import HopFollower
from flowgraphs.pair.ports.base import Check, ReceivedBlock, SamplePort
from flowgraphs.pair.settings import PairSettings

_CHECK_S = 0.1


@dataclass(slots=True)
class News:
    """What A had learned by the time that it needed a slot's hop. Slots are the queue's."""

    sensing: Sensing
    reports: list[Report] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    traffic: list[Traffic] = field(default_factory=list)
    is_done: bool = False


class Stopped(Exception):
    pass


class NodeAThread:
    def __init__(
        self,
        settings: PairSettings,
        layout: SlotFormat,
        node: NodeA,
        port: SamplePort,
        wire: "zmq.Socket[bytes] | None",
        hops: HopQueue,
    ) -> None:
        self._settings, self._node, self._port, self._wire = settings, node, port, wire
        self._hops, self._policies = hops, dict[int, Floats | None]()
        self._layout, self._tuned_hz = layout, layout.band_centre_hz
        self._follower = HopFollower(node)
        self._chosen: deque[Floats | None] = deque()
        """The policy of each slot that is settled and not yet sent."""
        self._waits = not (settings.realtime or settings.uses_devices)
        self._grace_s = 0.5 * port.lead_samples / layout.sample_rate_hz
        self._silence = np.zeros(layout.samples, np.complex64)
        self._absence_limit = round(settings.node_a.controller_timeout_s / layout.slot_s)
        self._patience = settings.patience_slots + 1
        self._changed = threading.Condition()
        self._thread = threading.Thread(target=self._guarded, daemon=True)
        self._news: deque[News] = deque()
        self._fresh = News(node.sensing(0))
        self._played: dict[int, tuple[PlayedHop, bool]] = {}
        """By the node's slot: the hop, and whether its feedback is still awaited."""
        self._offered = 0
        self._is_ending = self._is_stopping = self._has_ended = False
        self._failure: BaseException | None = None
        self.missed_slots = self.sent_slots = 0
        self.began_at = self.ended_at = 0.0
        """By the wall clock, from the first slot that came back to the last."""
        self.timed_slots = 0

    def offer(self, action: Action, slot: int) -> Feedback | None:
        """Queue a hop. One that is too late gets its answer at once."""
        with self._changed:
            self._offered = slot + 1
            if not self._hops.offer(slot, action.channel):
                return self._hops.fallback_report(slot, action.channel)
            self._policies[slot] = action.probabilities
            self._changed.notify_all()
        if self._offered == self._settings.chosen_ahead_slots:
            self._thread.start()
        return None

    def next_news(self, check: Check) -> News:
        deadline = time.monotonic() + 0.9 * self._settings.timeout_s
        with self._changed:
            while not self._news:
                if not self._has_ended:
                    self._changed.wait(_CHECK_S)
                if not self._news:
                    check()
                    self._raise_if_stuck(deadline)
            return self._news.popleft()

    def finish(self, check: Check) -> list[News]:
        """Play what is queued, and listen in silence for its reports."""
        with self._changed:
            self._is_ending = True
            self._changed.notify_all()
        if self._thread.ident is None:
            self._thread.start()
        deadline = time.monotonic() + 0.9 * self._settings.timeout_s
        while self._thread.is_alive():
            self._thread.join(_CHECK_S)
            check()
            self._raise_if_stuck(deadline)
        self._fresh.traffic = self._node.flows.take()
        return [*self._news, self._fresh]

    def stop(self) -> None:
        with self._changed:
            self._is_stopping = True
            self._changed.notify_all()
        if self._thread.is_alive():
            self._thread.join()

    def raise_if_stopping(self) -> None:
        if self._is_stopping:
            raise Stopped

    def _raise_if_stuck(self, deadline: float) -> None:
        if self._failure is not None:
            raise self._failure
        if time.monotonic() > deadline and self._thread.is_alive():
            raise BackendError("no slot has passed for backend.timeout_s: the air or B is stuck")

    def _guarded(self) -> None:
        try:
            self._run()
        except Stopped:
            pass
        except Exception as error:
            self._failure = error
        with self._changed:
            self._has_ended = True
            self._changed.notify_all()

    def _run(self) -> None:
        node, lead = self._node, max(self._port.lead_samples // len(self._silence), 1)
        for _ in range(node.plan.announcing.horizon):  # nothing is on the air yet
            self._choose(wait_s=None)
        while self._played or not self._is_past_last_hop():
            self.raise_if_stopping()
            backlog_slots = self._listen(self._port.read()) if node.slot >= lead else 0
            # The air has passed this slot already, so any work on it would only keep A behind.
            is_late = backlog_slots >= lead
            self._choose(None if self._waits else self._grace_s * (not backlog_slots))
            if is_late:
                self._tell_fault(node.slot, "late_burst")
            position = node.slot * len(self._silence)
            samples, channel = node.send(is_late=is_late)
            tuned_hz, self._tuned_hz = self._tuned_hz, self._layout.tuning_hz(channel)
            retunes = [HopCommand(self._tuned_hz, position, None)] * (tuned_hz != self._tuned_hz)
            if (heard := self._port.heard_samples) is not None:
                ahead = self._follower.until(heard + self._port.lead_samples + len(self._silence))
                retunes += (HopCommand(centre_hz, None, start) for centre_hz, start in ahead)
            samples = self._silence if samples is None else samples
            self._port.write(samples, retunes, self._chosen.popleft())

    def _choose(self, wait_s: float | None) -> None:
        slot = self._node.slot + len(self._chosen)
        hop, policy = self._next_hop(slot, wait_s) or (None, None)
        self._node.choose(None if hop is None else hop.channel)
        self._chosen.append(policy)
        if hop is not None:
            self._played[slot] = hop, not hop.is_fallback
            self.sent_slots += 1
            self.missed_slots += hop.is_fallback

    def _is_past_last_hop(self) -> bool:
        return self._is_ending and self._hops.next_slot >= self._offered

    def _next_hop(self, slot: int, wait_s: float | None) -> tuple[PlayedHop, Floats | None] | None:
        """None while the controller has been away too long, or has given its last hop."""
        hops, node = self._hops, self._node
        with self._changed:
            if self._is_past_last_hop() or hops.next_slot - self._offered >= self._absence_limit:
                return None
            news, self._fresh = self._fresh, News(self._fresh.sensing)
            news.sensing = node.sensing(slot + self._settings.chosen_ahead_slots)
            news.is_done, news.traffic = node.is_done, node.flows.take()
            self._news.append(news)
            self._changed.notify_all()
            while wait_s is None and not (hops.is_ready or self._is_ending):
                self.raise_if_stopping()
                self._changed.wait()
            if wait_s and hops.next_slot == self._offered and not self._is_ending:
                self._changed.wait(wait_s)  # a radio may take several slots at once
            if self._is_past_last_hop():
                return None
            return hops.take(), self._policies.pop(hops.next_slot - 1, None)

    def _listen(self, block: ReceivedBlock) -> int:
        """Returns how many slots A is behind the air."""
        node, reports = self._node, self._fresh.reports
        self.ended_at, self.timed_slots = time.monotonic(), self.timed_slots + bool(self.began_at)
        self.began_at = self.began_at or self.ended_at
        self.missed_slots += block.missed_slots
        self._fresh.notes += self._port.warnings()
        if self._wire is None:
            node.hear(block.samples, block.backlog_slots)
        else:
            self._read_wire(self._wire)
        for slot, truth in block.truths:
            if (played := self._played.get(slot)) is not None and not played[0].is_fallback:
                reports.append(Report(played[0].slot, truth=truth))
        for slot, fault in block.faults:
            self._tell_fault(slot, fault)
        for slot, feedback in node.take_outcomes():
            self._tell(slot, feedback)
        self._forget()
        return block.backlog_slots

    def _tell_fault(self, slot: int, fault: str) -> None:
        if (played := self._played.get(slot)) is not None and played[1]:
            self.missed_slots += 1
            self._tell(slot, Feedback(played[0].channel, 0.0, None, None, fault))

    def _tell(self, slot: int, feedback: Feedback) -> None:
        if (played := self._played.get(slot)) is not None and played[1]:
            self._fresh.reports.append(Report(played[0].slot, feedback))
            self._played[slot] = played[0], False

    def _forget(self) -> None:
        """A slot is kept until its truth and its feedback have come, or will not."""
        for slot, (_, is_awaited) in list(self._played.items()):
            wait = self._patience if is_awaited else self._settings.written_ahead_slots
            if self._node.slot - slot < wait:
                return
            del self._played[slot]

    def _read_wire(self, wire: "zmq.Socket[bytes]") -> None:
        while wire.poll(0):
            self._node.post(wire.recv())
        # By the sample clock a report may outrun the air, by a chance of the scheduler.
        self._node.read_post(2 * self._settings.written_ahead_slots + 1 if self._waits else 1)

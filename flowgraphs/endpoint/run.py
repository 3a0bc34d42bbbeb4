"""One run against a Hop Controller."""

import math
import time
from dataclasses import replace
from typing import Any

from dpact_sdr.core.backend import Backend, BackendInfo, RunSpec
from dpact_sdr.core.errors import InputError
from dpact_sdr.core.slots import Action, Closing, Report, Sensing, StepResult
from flowgraphs.air.medium import Medium
from flowgraphs.endpoint.idle_detection import RESTLESS_NOTE, IdleWait, idle_detector
from flowgraphs.endpoint.notes import Notes
from flowgraphs.endpoint.pending_slots import PendingSlots
from flowgraphs.endpoint.receiver_wait import ReceiverWait
from flowgraphs.endpoint.report_timeout import ReportTimeout
from flowgraphs.endpoint.station import ServedRun, Station
from flowgraphs.phy.grid import check_plan

_LONGEST_FINISH_S = 5.0
"""Less than a controller waits for an answer."""
_UNWATCHED_S, _WATCHED_SLOTS = 0.02, 200
"""Watching for idleness takes time of its own, so a graph is first left be, unless it has
needed watching within this many slots."""


class StationRun(Backend):
    def __init__(self, station: Station) -> None:
        super().__init__(None)
        self._station, self._setup, self._clock = station, station.setup, station.clock
        self._report_timeout = ReportTimeout()
        self._pending: PendingSlots | None = None
        self._medium: Medium | None = None
        self._receiver_wait = ReceiverWait(station)
        self._missed = 0
        self._watch_through = -1

    def open(self, spec: RunSpec) -> tuple[BackendInfo, Sensing]:
        setup, station = self._setup, self._station
        if setup.mistake is not None:
            raise InputError(setup.mistake)
        check_plan(spec.channels, setup.frequencies_hz)
        self._spec, notes = spec, list(setup.warnings)
        traits: dict[str, Any] = {}
        if setup.air is None:
            notes.append("The flowgraph has no Air block, so the scenario plays no part.")
        else:
            self._medium = setup.air.new_medium(spec)
            traits = self._medium.traits
            if spec.first_slot and station.served is None and traits["jammer_adapts"]:
                notes.append(f"The Air's jammer began afresh in slot {spec.first_slot}.")
        station.notes = Notes()
        info = BackendInfo(
            "endpoint",
            setup.frequencies_hz,
            notes=tuple(notes),
            lead_slots=setup.lead,
            report_timeout_slots=setup.report_timeout_slots,
            slot_s=setup.slot_s,
            bit_rate_bps=setup.bit_rate_bps,
            gives_context_age=True,
            extra_names=("slot",),
            flow_names=setup.flow_names,
            flowgraph=setup.flowgraph,
            **traits,
        )
        with station.changed:
            sensing = station.spectrum.view.sensing(self._clock.queue.next_slot)
        return info, replace(sensing, slot=spec.first_slot)

    def step(self, action: Action) -> StepResult:
        station, clock, setup = self._station, self._clock, self._setup
        with station.changed:
            station.raise_if_failed()
            pending = self._pending or self._begin(action.slot)
            slot = action.slot + pending.offset
            self._served.next_slot = action.slot + 1
            feedback = None
            if clock.queue.offer(slot, action.channel):
                pending.expect(slot, action.channel, with_truth=setup.air is not None)
                clock.send_next(action.probabilities)
            else:
                feedback = clock.queue.fallback_report(slot, action.channel)
                feedback.extras = (slot,)
                self._note_fallback(slot)
            reports = self._await_turn(pending, slot)
            station.raise_if_failed()
            pending.expire(slot - setup.report_timeout_slots)
            sensing = replace(station.spectrum.view.sensing(slot + 1), slot=action.slot + 1)
            traffic = [station.traffic.take()] if setup.flow_names else []
        notes = station.notes.take_fresh()
        return StepResult(feedback, None, sensing, reports, notes, traffic=traffic)

    def finish_run(self) -> Closing:
        """Let the last hops be played. Where samples are held back, keyed hops push them out."""
        station, clock, setup = self._station, self._clock, self._setup
        if (pending := self._pending) is None:
            return Closing()
        last = self._served.next_slot - 1 + pending.offset
        reports: list[Report] = []
        deadline_s = time.monotonic() + _LONGEST_FINISH_S
        with station.changed:
            if setup.pacing == "free":
                station.idle_from = last + 1
            for slot in range(last + 1, last + 1 + setup.report_timeout_slots):
                if time.monotonic() > deadline_s or clock.is_stopped or clock.is_starved:
                    break
                if setup.pacing == "free":
                    clock.send_next()
                reports += self._await_turn(pending, slot)
                if pending.is_complete(last) and clock.has_reached(last + 1):
                    if setup.pacing == "free" and station.traffic.is_delivering:
                        self._receiver_wait.collect_last_packets()
                    break
            if setup.receiver:
                pending.mark_out_of_step(last)
            reports += pending.hand_over(last, is_final=True)
            pending.expire(last)
            if note := station.traffic.explain_losses(self._spec.link.outage_db):
                station.notes.add(note)
            traffic = [station.traffic.take()] if setup.flow_names else []
        played_s = (last + 1 - station.first_slot) * setup.slot_s
        figures = {
            "missed_slots": self._missed,
            "realtime_factor": played_s / (time.monotonic() - self._began_s),
        }
        return Closing(reports, figures, station.notes.take_last(), traffic=traffic)

    def close(self) -> None:
        with self._station.changed:
            if self._station.pending is self._pending:
                self._station.pending = None

    def _begin(self, first_slot: int) -> PendingSlots:
        """At the first hop, and not at the hello, after which a controller may be slow to start."""
        station, queue, setup = self._station, self._clock.queue, self._setup
        spec, served = self._spec, station.served
        if served is None or served.seed != spec.seed or not 0 < first_slot <= served.next_slot:
            served = ServedRun(spec.seed, queue.next_slot - first_slot, first_slot)
            if setup.air is not None and self._medium is not None:
                setup.air.change_medium(queue.next_slot, self._medium)
        if served.offset:
            station.notes.add(
                f"Slot {first_slot} of this run is the flowgraph's slot "
                f"{first_slot + served.offset}; the log has both numbers."
            )
        queue.allowed = sorted(set(spec.channels.allowed or range(len(setup.frequencies_hz))))
        station.served = self._served = served
        station.first_slot, self._began_s = queue.next_slot, time.monotonic()
        station.idle_from = math.inf
        station.traffic.begin_run()
        station.pending = PendingSlots(served.offset, spec.link, setup.reporters, station.notes)
        self._pending = station.pending
        self._clock.run()
        return self._pending

    def _await_turn(self, pending: PendingSlots, slot: int) -> list[Report]:
        """Wait until the hop after this one is wanted, and return the news that it may use."""
        station, clock = self._station, self._clock
        wanted_at = slot + 1 - self._setup.lead
        if self._setup.receiver:
            pending.mark_out_of_step(slot - self._setup.report_timeout_slots + 1)
        if self._setup.pacing == "free":
            if self._setup.counts_sent_slots:
                wanted_at = self._receiver_wait.wait(pending, wanted_at)
            else:
                self._await_graph(pending, wanted_at)
            station.spectrum.use(wanted_at, wanted_at)
            reports = pending.hand_over(wanted_at, is_final=True)
        else:
            station.changed.wait_for(
                lambda: clock.has_reached(wanted_at) or clock.is_stopped or clock.is_starved
            )
            now = math.floor(max(clock.position, 0))
            station.spectrum.use(slot + 1, now)
            reports = pending.hand_over(now if self._setup.has_tuner else slot, is_final=False)
        if clock.slack:
            station.notes.add(
                "The Hop Controller's stream stalled, as when blocks before it hold samples back, "
                "so hops now go out further ahead than its lead. Raise the lead to avoid the pause."
            )
        return reports

    def _await_graph(self, pending: PendingSlots, through: int) -> None:
        """Until all is known of the slots up to this one, or all that ever will be."""
        station, clock = self._station, self._clock

        def has_passed() -> bool:
            return clock.has_reached(through + 1) or clock.is_stopped

        def is_known() -> bool:
            is_sensed = not self._setup.has_sensing or station.spectrum.latest_slot >= through
            return clock.is_stopped or (has_passed() and is_sensed and pending.is_complete(through))

        while not is_known():
            watch = IdleWait(station.changed, has_mail=station.has_mail)
            if through > self._watch_through:
                watch.unwatched_s = _UNWATCHED_S
            idle_detector().wait(watch, is_known)
            if watch.is_over or watch.had_mail:
                self._watch_through = through + _WATCHED_SLOTS
            if idle_detector().was_restless:
                station.notes.add(RESTLESS_NOTE)
            if not has_passed():
                before = clock.position
                if not station.changed.wait_for(lambda: clock.position > before, clock.stall_s):  # noqa: B023
                    clock.send_further_ahead()
                    return
            elif not (pending.lacks_report(through) and self._hear_more(pending)):
                return

    def _hear_more(self, pending: PendingSlots) -> bool:
        station, received, started_s = self._station, pending.received, time.monotonic()
        if not self._report_timeout.wait_s:
            return False
        has_heard = station.changed.wait_for(
            lambda: pending.received > received, self._report_timeout.wait_s
        )
        self._report_timeout.learn(time.monotonic() - started_s, was_rewarded=has_heard)
        return has_heard

    def _note_fallback(self, slot: int) -> None:
        self._missed += 1
        self._station.notes.add(
            f"The hop of slot {slot} came too late, so the flowgraph went on without it. Such "
            "slots are logged with the fault `fallback`, and not learned from.",
            "slots were played without the controller",
        )

"""Matches the backend's news to the slots that it is about, and decides what the policy hears.

A slot is open until its fate is known: when the policy is told of it, and whether of feedback or
of silence. It goes to the log once every earlier one has, and the backend has no more to say.
"""

import logging
import math
from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import replace
from itertools import islice

from dpact_sdr.config.model import Config
from dpact_sdr.control.agent import Agent
from dpact_sdr.core.backend import BackendInfo
from dpact_sdr.core.seeds import Stream, generator, link_branch, uniforms
from dpact_sdr.core.slots import Closing, Feedback, Report, StepResult, Traffic, Truth
from dpact_sdr.runlog.recorder import Row
from dpact_sdr.runlog.schema import Epilogue

_MAX_NOTES = 40


class Ledger:
    def __init__(
        self,
        config: Config,
        info: BackendInfo,
        agent: Agent,
        log: Callable[[Row], None],
        first_slot: int = 0,
    ) -> None:
        """`info` is the backend's now. In a resumed run the agent's is still the logged one."""
        self._info, self._agent, self._log = info, agent, log
        self._knowledge = [phase.knowledge for phase in config.phases]
        self._timeouts = [knowledge.timeout_slots(agent.info) for knowledge in self._knowledge]
        self._draws = None
        if any(k.feedback_jitter or k.feedback_loss for k in self._knowledge):
            # Two a slot, used or not, so that a resumed run finds its place.
            self._draws = islice(
                uniforms(generator(config.seed, Stream.KNOWLEDGE, *link_branch(info.link_index))),
                2 * first_slot,
                None,
            )
        self._open: deque[Row] = deque()
        self._expiring: dict[int, list[Row]] = {}
        """By the step after which waiting for their feedback is of no use."""
        self._now = first_slot - 1
        self._overdue_reports = 0
        self.notes: list[str] = []

    def enter(self, row: Row, result: StepResult) -> None:
        """Take the slot just decided, and all that the backend said in answer to it."""
        self._now += 1
        if self._draws is not None:
            row.jitter_draw, row.loss_draw = next(self._draws), next(self._draws)
        self._open.append(row)
        row.traffic = result.traffic
        self._file(row, result.feedback, result.truth, True)
        if result.reports:
            self._file_reports(result.reports)
        if result.notes:
            self._note(result.notes)
        if not row.is_settled:
            wait = min(self._timeouts[row.decision.phase], self._info.report_timeout_slots)
            self._expiring.setdefault(self._now + wait, []).append(row)
        if self._expiring:
            self._give_up_on(self._expiring.pop(self._now, ()))

    def log_finished_slots(self) -> None:
        """Not after the run's last slot, which `close` may still add to."""
        rows, info = self._open, self._info
        last_chance = self._now - info.report_timeout_slots
        while rows and (
            (row := rows[0]).decision.sensed.slot <= last_chance
            or (row.is_heard and (row.truth is not None or not info.gives_truth))
        ):
            self._log(rows.popleft())

    def close(self, closing: Closing) -> Epilogue:
        """Take the backend's last reports. A slot still without feedback is silent."""
        self._file_reports(closing.reports)
        self.notes += closing.notes
        if closing.traffic:
            last = self._open[-1]
            last.traffic = [*map(_together, last.traffic, closing.traffic)] or closing.traffic
        if self._overdue_reports:
            self.notes.append(
                f"{self._overdue_reports:,} reports were ignored, for they came more than "
                f"{self._info.report_timeout_slots} slots late."
            )
        self._give_up_on(self._open)
        self._log_all()
        figures = {name: float(x) for name, x in closing.figures.items() if math.isfinite(x)}
        return Epilogue(self._now + 1, True, self.notes, figures, closing.failure)

    def abandon(self, fault: str) -> None:
        """No more news will come of the open slots, through no doing of the channel's."""
        for row in self._open:
            if not row.is_settled:
                row.feedback = Feedback(row.decision.channel, 0.0, None, None, fault)
                self._settle(row, None, None)
        self._log_all()

    def _log_all(self) -> None:
        while self._open:
            self._log(self._open.popleft())

    def _file_reports(self, reports: Iterable[Report]) -> None:
        first = self._now + 1 - len(self._open)
        for report in reports:
            if first <= report.slot <= self._now:
                row = self._open[report.slot - first]
                self._file(row, report.feedback, report.truth, report.heard)
            elif report.slot > self._now or report.slot < 0:
                self._note([f"A report on slot {report.slot} came before its hop, and is ignored."])
            elif report.slot < self._now - self._info.report_timeout_slots:
                self._overdue_reports += 1

    def _file(self, row: Row, feedback: Feedback | None, truth: Truth | None, heard: bool) -> None:
        decision = row.decision
        if truth is not None:
            if decision.switch_cost:
                truth = replace(truth, reward=truth.reward * (1.0 - decision.switch_cost))
            row.truth = truth
        if feedback is None or row.is_heard:  # a repeat changes nothing
            return
        if decision.switch_cost or feedback.channel != decision.channel:
            reward = feedback.reward * (1.0 - decision.switch_cost)
            feedback = replace(feedback, channel=decision.channel, reward=reward)
        if feedback.applied_channel not in (None, decision.channel) and feedback.fault is None:
            # It says nothing of the channel that was asked for.
            feedback = replace(feedback, fault="wrong_channel", reward=0.0, payload_bits=None)
        row.feedback, row.is_heard = feedback, heard or not feedback.is_informative
        if row.is_settled or not row.is_heard:
            return
        if not feedback.is_informative:
            self._settle(row, None, None)
            return
        knowledge, timeout = self._knowledge[decision.phase], self._timeouts[decision.phase]
        delay = self._now - decision.sensed.slot + knowledge.feedback_delay
        if knowledge.feedback_jitter:
            delay += int(row.jitter_draw * (knowledge.feedback_jitter + 1))
        if (
            delay > timeout
            or row.loss_draw < knowledge.feedback_loss
            or (knowledge.lost_when_hit and _was_hit(row.truth, feedback))
        ):
            self._settle(row, timeout, None)
        else:
            self._settle(row, delay, feedback)

    def _give_up_on(self, rows: Iterable[Row]) -> None:
        for row in rows:
            if not row.is_settled:
                self._settle(row, self._timeouts[row.decision.phase], None)

    def _settle(self, row: Row, delay: int | None, feedback: Feedback | None) -> None:
        row.is_settled, row.delay_slots = True, delay
        row.is_lost = feedback is None and delay is not None
        self._agent.post(row.decision.sensed.slot, delay, feedback)

    def _note(self, notes: Iterable[str]) -> None:
        for note in notes:
            if note not in self.notes and len(self.notes) < _MAX_NOTES:
                self.notes.append(note)
                logging.getLogger("dpact_sdr").warning("%s", note)


def _was_hit(truth: Truth | None, feedback: Feedback) -> bool:
    return bool(feedback.hit if truth is None else truth.hit or truth.collided)


def _together(first: Traffic, second: Traffic) -> Traffic:
    def total(a: int | None, b: int | None) -> int | None:
        return b if a is None else a + (b or 0)

    return Traffic(
        total(first.sent_packets, second.sent_packets),
        total(first.delivered_packets, second.delivered_packets),
        total(first.delivered_bits, second.delivered_bits),
        total(first.dropped_packets, second.dropped_packets),
        [*first.delays_s, *second.delays_s],
    )

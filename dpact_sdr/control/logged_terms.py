"""Lets a stored run go on with a later release of its backend.

A log's header and columns never change, and its policy must replay from them. So the policy goes
on as if the backend were the logged one, and whatever has no column is left out.
"""

from dataclasses import replace

import numpy as np

from dpact_sdr.core.backend import Backend, BackendInfo, RunSpec
from dpact_sdr.core.slots import Action, Closing, Feedback, Report, Sensing, StepResult
from dpact_sdr.runlog.schema import IMPOSED_HOP


def changes_since(logged: BackendInfo, info: BackendInfo, first_slot: int) -> list[str]:
    """Notes on what makes the rest of a run unlike its beginning."""
    notes = []
    if logged.bit_rate_bps and info.bit_rate_bps not in (None, logged.bit_rate_bps):
        notes.append(
            f"From slot {first_slot:,}, a reward of 1 is {info.bit_rate_bps:,.0f} bit/s and not "
            f"{logged.bit_rate_bps:,.0f}. Goodput allows for that, but `evaluate` does not."
        )
    if set(info.flow_names) - set(logged.flow_names):
        notes.append("This log has no columns for the traffic that the backend now counts.")
    return notes


class InLoggedTerms(Backend):
    """Gives ages only if the log has them, and plays imposed hops that it has no column for."""

    def __init__(self, backend: Backend, logged: BackendInfo) -> None:
        self._backend, self._logged = backend, logged
        self._imposed: dict[int, int] = {}
        self._action = Action(-1, 0)

    @staticmethod
    def is_needed(info: BackendInfo, logged: BackendInfo) -> bool:
        return (
            info.gives_context_age != logged.gives_context_age
            or info.imposed_every != logged.imposed_every
        )

    def as_logged(self, sensing: Sensing) -> Sensing:
        logged, age = self._logged, None
        if logged.gives_context_age:
            age = np.zeros(logged.channel_count) if sensing.age is None else sensing.age
        if sensing.imposed_channel is None or logged.imposed_every:
            return replace(sensing, age=age)
        self._imposed[sensing.slot] = sensing.imposed_channel
        return replace(sensing, age=age, imposed_channel=None)

    def open(self, spec: RunSpec) -> tuple[BackendInfo, Sensing]:
        return self._logged, self.as_logged(self._backend.open(spec)[1])

    def begin_step(self, action: Action) -> None:
        self._action = replace(action, channel=self._imposed.get(action.slot, action.channel))
        self._backend.begin_step(self._action)

    def step(self, action: Action) -> StepResult:
        if self._action.slot != action.slot:
            self.begin_step(action)
        result = self._backend.step(self._action)
        return replace(
            result,
            feedback=self._marked(action.slot, result.feedback),
            sensing=self.as_logged(result.sensing),
            reports=[self._marked_report(report) for report in result.reports],
        )

    def finish_run(self) -> Closing:
        closing = self._backend.finish_run()
        return replace(closing, reports=[self._marked_report(each) for each in closing.reports])

    def _marked_report(self, report: Report) -> Report:
        return replace(report, feedback=self._marked(report.slot, report.feedback))

    def _marked(self, slot: int, feedback: Feedback | None) -> Feedback | None:
        if feedback is None or slot not in self._imposed:
            return feedback
        fault = feedback.fault or IMPOSED_HOP
        return replace(feedback, applied_channel=self._imposed[slot], fault=fault)

"""Brings a fresh backend to the slot that a run had reached."""

import logging
import math
import shlex
from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path

from dpact_sdr.control.agent import Agent
from dpact_sdr.control.history import LoggedSlot, logged_slots, retrain
from dpact_sdr.core.backend import Backend, BackendInfo, RunSpec
from dpact_sdr.core.errors import BackendError, DpactError, RunLostError
from dpact_sdr.core.slots import Action, Closing, Feedback, Sensing, StepResult
from dpact_sdr.runlog.reader import SlotLog

_MAX_RESTARTS_PER_SLOT = 3
_ESSENTIALS = (
    *("name", "frequencies_hz", "allowed", "context_size", "link_index", "link_count"),
    *("gives_risk", "gives_truth", "wants_policy"),
)


def reopen(backend: Backend, spec: RunSpec, log: SlotLog) -> tuple[BackendInfo, Sensing]:
    """Open at `spec.first_slot`. A backend that starts at 0 instead is given the logged hops."""
    info, sensing = backend.open(spec)
    check_backend_of(log, info)
    if sensing.slot != 0:
        return info, sensing
    for logged in logged_slots(log):
        policy = logged.probabilities if info.wants_policy else None
        result = backend.step(Action(sensing.slot, logged.feedback.channel, policy))
        check_outcome(result, logged, log)
        sensing = result.sensing
    return info, sensing


def resume_command(folder: Path, own_types: Iterable[dict[str, str]]) -> str:
    files = dict.fromkeys(plugin["file"] for plugin in own_types if plugin["file"])
    options = (word for file in files for word in ("--plugin", file))
    return shlex.join(["dpact", "run", "--resume", str(folder), *options])


def retrain_to_resume(agent: Agent, log: SlotLog) -> None:
    if difference := retrain(agent, log)[1]:
        raise DpactError(
            f"{log.path}: cannot resume, for slot {difference.slot} does not replay: "
            f"{difference.cause}"
        )


def check_outcome(result: StepResult, logged: LoggedSlot, log: SlotLog) -> None:
    """A simulation that is given a logged hop must give the logged truth."""
    if result.truth is None or logged.true_reward is None:
        return
    reward = result.truth.reward * (1.0 - logged.switch_cost)
    if not math.isclose(reward, logged.true_reward, abs_tol=1e-6):
        raise BackendError(
            f"the backend gives another outcome than {log.path} in slot {logged.sensing.slot}; "
            "have its settings or files changed?"
        )


def check_backend_of(log: SlotLog, info: BackendInfo) -> None:
    """A later release of a backend may differ in anything else. `InLoggedTerms` bridges that."""
    logged = log.header.backend
    same = [*_ESSENTIALS, *(["slot_s"] if logged.slot_s else [])]
    same += ["imposed_every", "reserved_dwell_slots"] if logged.imposed_every else []
    if any(getattr(info, name) != getattr(logged, name) for name in same):
        raise BackendError(f"the backend is not the one that wrote {log.path}")


class Recovering(Backend):
    """Carries a run across a restart of its backend."""

    def __init__(
        self, backend: Backend, info: BackendInfo, spec: RunSpec, flushed_log: Callable[[], SlotLog]
    ) -> None:
        self._info = info
        self._backend, self._spec, self._flushed_log = backend, spec, flushed_log

    def open(self, spec: RunSpec) -> tuple[BackendInfo, Sensing]:
        return self._backend.open(spec)

    def begin_step(self, action: Action) -> None:
        self._backend.begin_step(action)

    def finish_run(self) -> Closing:
        try:
            return self._backend.finish_run()
        except RunLostError as error:
            return Closing(notes=[f"The last reports are missing: {error}."])

    def step(self, action: Action) -> StepResult:
        try:
            return self._backend.step(action)
        except RunLostError as error:
            logging.getLogger("dpact_sdr").warning("%s; reconnecting", error)
        for _ in range(_MAX_RESTARTS_PER_SLOT - 1):
            try:
                return self._recover(action)
            except RunLostError:
                continue
        return self._recover(action)

    def _recover(self, action: Action) -> StepResult:
        spec = replace(self._spec, first_slot=action.slot + 1)
        info, sensing = reopen(self._backend, spec, self._flushed_log())
        if replace(info, notes=self._info.notes, flowgraph=self._info.flowgraph) != self._info:
            raise BackendError("the backend came back with other settings")
        if sensing.slot == action.slot:
            return self._backend.step(action)
        # A radio may or may not have sent this slot, and must not send it twice.
        return StepResult(Feedback(action.channel, 0.0, None, None, "restart"), None, sensing)

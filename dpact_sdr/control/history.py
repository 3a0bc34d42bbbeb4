"""A log's slots, read back as the types that they were played with."""

from collections.abc import Iterator
from itertools import repeat
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from dpact_sdr.control.agent import Agent
from dpact_sdr.core.slots import Feedback, Floats, Sensing
from dpact_sdr.runlog.reader import SlotLog
from dpact_sdr.runlog.schema import EXTRA_PREFIX, column

PROBABILITY_TOLERANCE = 1e-9
"""Room for another machine's `exp` and `log`; on the same one, a replay is exact."""

_FEEDBACK_COLUMNS = (
    *("channel", "reward", "sinr_db", "hit", "fault", "applied_channel"),
    *("bits", "bit_errors", "delivered", "payload_bits"),
)


class LoggedSlot(NamedTuple):
    sensing: Sensing
    """As the backend gave it, before `knowledge` limited it."""
    probabilities: Floats
    feedback: Feedback
    true_reward: float | None
    true_hit: bool | None
    delay_slots: int | None
    is_lost: bool
    switch_cost: float

    @property
    def hit(self) -> bool | None:
        """The true one where that is known, else the detected one."""
        return self.feedback.hit if self.true_hit is None else self.true_hit

    def post_to(self, agent: Agent) -> None:
        """Have the agent hear of this slot what the logged one did, and when."""
        if self.is_lost:
            agent.post(self.sensing.slot, self.delay_slots, None)
        else:
            delay = self.delay_slots if self.feedback.is_informative else None
            agent.post(self.sensing.slot, delay, self.feedback)


class Difference(NamedTuple):
    slot: int
    cause: str


def logged_slots(log: SlotLog) -> Iterator[LoggedSlot]:
    """Each slot, with the jammer's marginals as the backend gave them before it."""
    info, header = log.header.backend, log.header
    was_told = header.config["risk"]["source"] == "oracle"
    context_name = "sensed_context" if header.limits_sensing else "context"
    age_name = "sensed_age" if header.limits_sensing else "context_age"
    for batch in log.batches():
        risks = column(batch, "risk" if was_told else "true_risk") if info.gives_risk else None
        ages = column(batch, age_name) if info.gives_context_age else None
        extras = [_values(batch, EXTRA_PREFIX + name) for name in info.extra_names]
        yield from map(
            LoggedSlot,
            map(
                Sensing,
                _values(batch, "slot"),
                column(batch, context_name),
                repeat(None) if risks is None else risks,
                repeat(None) if ages is None else ages,
                _values(batch, "imposed_channel"),
            ),
            column(batch, "probabilities"),
            map(
                Feedback,
                *(_values(batch, name) for name in _FEEDBACK_COLUMNS),
                zip(*extras, strict=True) if extras else repeat(()),
                _values(batch, "idle"),
                _values(batch, "occupied"),
            ),
            _values(batch, "true_reward"),
            _values(batch, "true_hit"),
            _values(batch, "feedback_delay_slots", 0),
            _values(batch, "feedback_lost", False),
            _values(batch, "switch_cost", 0.0),
        )


def _values(batch: pa.RecordBatch, name: str, if_absent: Any = None) -> list[Any]:
    if name not in batch.schema.names:
        return [if_absent] * batch.num_rows
    return batch.column(name).to_pylist()


def retrain(agent: Agent, log: SlotLog) -> tuple[int, Difference | None]:
    """Take a fresh agent through the log: the slots that agree, and the first that does not."""
    agreed = 0
    for logged in logged_slots(log):
        decision, channel = agent.decide(logged.sensing), logged.feedback.channel
        if decision.channel != channel:
            cause = f"the log has channel {channel}, the policy chose {decision.channel}"
            return agreed, Difference(logged.sensing.slot, cause)
        gaps = np.abs(decision.probabilities - logged.probabilities)
        if not gaps[worst := gaps.argmax()] <= PROBABILITY_TOLERANCE:
            cause = (
                f"channel {worst} has probability {logged.probabilities[worst]:.10g} in the log, "
                f"{decision.probabilities[worst]:.10g} from the policy"
            )
            return agreed, Difference(logged.sensing.slot, cause)
        logged.post_to(agent)
        agreed += 1
    return agreed, None

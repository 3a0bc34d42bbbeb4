"""Rejection sampling: a run of a learner, made of the logged slots that it would have played.

The learner is shown a logged slot's sensing, and the slot is kept with probability c·π(a) / p(a),
where a is the logged hop. Kept hops then follow π, so the learner meets only its own choices. The
run that results is shorter than the log by the factor c, and takes slots to be independent.
"""

from dataclasses import dataclass, replace

from dpact_sdr.analysis.memory import MemoryTest
from dpact_sdr.config.model import Config
from dpact_sdr.control.agent import Agent
from dpact_sdr.control.history import LoggedSlot, logged_slots
from dpact_sdr.control.ledger import Ledger
from dpact_sdr.core.seeds import Stream, generator, uniforms
from dpact_sdr.core.slots import Feedback, StepResult, Truth
from dpact_sdr.runlog.reader import SlotLog
from dpact_sdr.runlog.recorder import Row


@dataclass
class SampledRun:
    slots: int = 0
    rewards: float = 0.0
    hits: float = 0.0
    unmatched_share: float = 0.0
    """Of the learner's hops, those that the log made too seldom for c."""
    has_memory: bool = False
    """The logged slots depend on each other, so skipping some changed the world."""


def own_feedback(logged: LoggedSlot) -> Feedback:
    """A slot's feedback without the cost of the logged policy's change of channel."""
    return replace(logged.feedback, reward=logged.feedback.reward / (1.0 - logged.switch_cost))


def sample_run(log: SlotLog, target: Config, scale: float) -> SampledRun:
    """`scale` is c. Feedback is delayed or lost as the target's `knowledge` says."""
    info, run, shown = log.header.backend, SampledRun(), 0

    def tally(row: Row) -> None:
        assert row.feedback is not None and row.truth is not None
        run.rewards += row.feedback.reward
        run.hits += row.truth.hit

    info = replace(info, lead_slots=0, report_timeout_slots=0)
    agent = Agent(target, info)
    ledger = Ledger(target, info, agent, tally)
    memory = MemoryTest(info.channel_count)
    chance = uniforms(generator(target.seed, Stream.HOP, 0))
    for logged in logged_slots(log):
        if not logged.feedback.is_informative:
            continue
        memory.add(logged)
        sensing, channel = replace(logged.sensing, slot=run.slots), logged.feedback.channel
        observation = agent.observe(sensing)
        decision = agent.choose(agent.policy.decide(observation), channel)
        policy, shown = decision.probabilities, shown + 1
        run.unmatched_share += (policy - logged.probabilities / scale).clip(0.0).sum()
        if next(chance) * logged.probabilities[channel] < scale * policy[channel]:
            agent.commit(channel, policy.item(channel))
            feedback = own_feedback(logged)
            truth = Truth(feedback.reward, None, bool(logged.hit), ())
            ledger.enter(Row(decision), StepResult(feedback, truth, sensing))
            ledger.log_finished_slots()
            run.slots += 1
    run.unmatched_share /= max(shown, 1)
    run.has_memory = memory.has_memory
    return run

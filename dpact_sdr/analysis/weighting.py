"""One pass of importance weighting over a log, which also finds out whether that is valid."""

from dataclasses import replace

import numpy as np

from dpact_sdr.analysis.estimators import Estimators
from dpact_sdr.analysis.rejection import own_feedback
from dpact_sdr.config.model import Config
from dpact_sdr.control.agent import Agent
from dpact_sdr.control.history import PROBABILITY_TOLERANCE, LoggedSlot, logged_slots
from dpact_sdr.core.errors import InputError
from dpact_sdr.core.slots import Floats
from dpact_sdr.runlog.reader import SlotLog

LEAST_PROBABILITY = 1e-7
"""A channel that the log would play less often than this counts as never played."""
MAX_UNSUPPORTED_SHARE = 1e-3
_SCALE_QUANTILE = 0.01
_BINS_PER_DECADE, _DECADES = 1000, 8


class Weighting:
    """The target is taken through the logged hops, beside a twin that makes its own and hears
    nothing. If the two never differ, the target does not depend on its past, and the weights hold.
    """

    def __init__(self, log: SlotLog, target: Config) -> None:
        self._log, info = log, log.header.backend
        info = replace(info, lead_slots=0, report_timeout_slots=0)
        self._agent, self._twin = Agent(target, info), Agent(target, info)
        self._longest_delay = self._agent.policy.setup.max_feedback_delay
        self._features = np.zeros((info.channel_count, info.context_size + 1))
        self._previous_policy: Floats | None = None
        self._least_probabilities = np.zeros(_BINS_PER_DECADE * _DECADES, dtype=np.int64)
        self._unsupported, self._first_gap = 0.0, ""
        self.rewards, self.hits = (Estimators(self._features.shape[1]) for _ in range(2))
        self.learns, self.is_the_logged_policy, self.faults = False, True, 0
        for logged in logged_slots(log):
            self._add(logged)
        self._refuse_if_unsupported()

    @property
    def rejection_scale(self) -> float:
        """The least probability that the log gave a channel, in all but a few slots."""
        counts = np.cumsum(self._least_probabilities)
        index = np.searchsorted(counts, (1.0 - _SCALE_QUANTILE) * counts[-1])
        return float(10.0 ** (-(index + 1) / _BINS_PER_DECADE))

    def _add(self, logged: LoggedSlot) -> None:
        agent, sensing, channel = self._agent, logged.sensing, logged.feedback.channel
        if not (probability := logged.probabilities.item(channel)) > 0.0:
            raise InputError(
                f"{self._log.path}: slot {sensing.slot} plays a channel of probability 0"
            )
        if logged.switch_cost == 1.0:
            raise InputError(f"{self._log.path}: its switch_cost of 1 hides what its hops carried")
        observation = agent.observe(sensing)
        policy = agent.choose(agent.policy.decide(observation), channel).probabilities
        agent.commit(channel, probability)
        delay = logged.delay_slots and min(logged.delay_slots, self._longest_delay)
        logged._replace(delay_slots=delay).post_to(agent)
        if not self.learns:
            self.learns = _differ(policy, self._twin.decide(sensing).probabilities)
            self._twin.post(sensing.slot, None, None)
        self.is_the_logged_policy &= not _differ(policy, logged.probabilities)
        stays = 1.0 if self._previous_policy is None else self._previous_policy[channel]
        self._previous_policy = policy
        if not logged.feedback.is_informative:
            self.faults += logged.feedback.fault is not None
            return
        self._note_support(sensing.slot, policy, logged.probabilities)
        self._features[:, :-1] = sensing.context
        self._features[:, -1] = 0.0 if sensing.jammer_risk is None else sensing.jammer_risk
        if self.learns and self.is_the_logged_policy:
            stays = observation.previous_channel == channel
        reward = own_feedback(logged).reward * (1.0 - observation.switch_cost * (1.0 - stays))
        weight = policy[channel] / probability
        self.rewards.add(self._features, policy, channel, weight, reward)
        if logged.hit is not None:
            self.hits.add(self._features, policy, channel, weight, float(logged.hit))

    def _note_support(self, slot: int, policy: Floats, logged: Floats) -> None:
        is_supported = logged >= LEAST_PROBABILITY
        beyond = policy * ~is_supported
        self._unsupported += beyond.sum()
        if not self._first_gap and beyond.max() > MAX_UNSUPPORTED_SHARE / len(beyond):
            self._first_gap = f", first in slot {slot} on channel {beyond.argmax()}"
        least = logged[is_supported].min(initial=1.0)
        self._least_probabilities[int(-np.log10(least) * _BINS_PER_DECADE)] += 1

    def _refuse_if_unsupported(self) -> None:
        if self.rewards.slots < 2:
            raise InputError(f"{self._log.path}: too few usable slots to estimate from")
        share = self._unsupported / self.rewards.slots
        if share > MAX_UNSUPPORTED_SHARE or not self.rewards.effective_slots:
            raise InputError(
                f"{self._log.path}: no support for this policy: {share:.1%} of its hops are ones "
                f"that the logged policy would never make{self._first_gap}; log one that explores, "
                "such as uniform"
            )


def _differ(first: Floats, second: Floats) -> bool:
    return bool(np.abs(first - second).max() > PROBABILITY_TOLERANCE)

"""A rule with no model and no sensing: hop at random among the channels that last did well."""

from dataclasses import dataclass

import numpy as np

from dpact_sdr.core.settings import setting
from dpact_sdr.core.slots import Feedback, Floats
from dpact_sdr.policies.base import Observation, PolicySettings, PolicySetup
from dpact_sdr.policies.baselines.spread import uniform_over_best
from dpact_sdr.policies.late import RecallingPolicy


@dataclass(frozen=True)
class LastRewardSettings(PolicySettings):
    share: float = setting(0.5, "The share of the channels that it hops over", gt=0, le=1)
    resting_score: float = setting(0.9, "What every score starts at and drifts back to", ge=0, le=1)
    memory_slots: float = setting(300.0, "The time constant of that drift", ge=1, le=1e12)


class LastReward(RecallingPolicy):
    """Uniform over the better channels, each scored by its last reward without a hit."""

    Settings = LastRewardSettings

    def __init__(self, settings: LastRewardSettings, setup: PolicySetup) -> None:
        super().__init__(settings, setup)
        self._scores = np.full(setup.channel_count, settings.resting_score)

    def decide(self, observation: Observation) -> Floats:
        settings, allowed = self.settings, observation.allowed
        self._scores += (settings.resting_score - self._scores) / settings.memory_slots
        count = max(round(settings.share * np.count_nonzero(allowed)), 1)
        return uniform_over_best(self._scores, allowed, count)

    def update(self, feedback: Feedback, probability: float) -> None:
        if not feedback.hit:
            self._scores[feedback.channel] = feedback.reward

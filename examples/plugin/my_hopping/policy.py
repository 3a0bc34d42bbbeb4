from dataclasses import dataclass

import numpy as np

from dpact_sdr import Observation, Policy, PolicySettings, setting


@dataclass(frozen=True)
class GreedySettings(PolicySettings):
    epsilon: float = setting(0.1, "Share of hops made at random", ge=0, le=1)


class Greedy(Policy):
    """Plays the free channel that looks best once its risk is counted."""

    Settings = GreedySettings

    def decide(self, observation: Observation) -> np.ndarray:
        _, quality, _, free = observation.context.T
        best = (quality * free * (1 - observation.risk) * observation.allowed).argmax()
        policy = np.full(len(quality), self.settings.epsilon / len(quality))
        policy[best] += 1 - self.settings.epsilon
        return policy

"""Uniform hopping and the stochastic bandits, none of which sees the context."""

import math
from dataclasses import dataclass

import numpy as np

from dpact_sdr.core.settings import setting
from dpact_sdr.core.slots import Feedback, Floats
from dpact_sdr.policies.base import Observation, Policy, PolicySettings, PolicySetup
from dpact_sdr.policies.late import RecallingPolicy


class Uniform(Policy):
    """Every allowed channel is as likely as any other."""

    def decide(self, observation: Observation) -> Floats:
        return observation.allowed / np.count_nonzero(observation.allowed)


class CountingBandit(RecallingPolicy):
    """Counts the rounds, and each channel's plays and total reward."""

    def __init__(self, settings: PolicySettings, setup: PolicySetup) -> None:
        super().__init__(settings, setup)
        self._plays = np.zeros(setup.channel_count)
        self._rewards = np.zeros(setup.channel_count)
        self._round = 1

    def update(self, feedback: Feedback, probability: float) -> None:
        self._plays[feedback.channel] += 1.0
        self._rewards[feedback.channel] += feedback.reward
        self._round += 1


@dataclass(frozen=True)
class UcbSettings(PolicySettings):
    bonus: float = setting(2.0, "The c in the bonus √(c·ln t / n)", ge=0, le=1e6)


class Ucb(CountingBandit):
    """UCB1: each channel once, then the highest mean reward plus bonus."""

    Settings = UcbSettings

    def decide(self, observation: Observation) -> Floats:
        plays = np.maximum(self._plays, 1.0)
        index = self._rewards / plays + np.sqrt(self.settings.bonus * math.log(self._round) / plays)
        index[self._plays == 0] = np.inf
        policy = np.zeros(len(index))
        policy[np.where(observation.allowed, index, -np.inf).argmax()] = 1.0
        return policy


@dataclass(frozen=True)
class ThompsonSettings(PolicySettings):
    draws: int = setting(32, "Posterior draws behind the logged probabilities", ge=1, le=100_000)


class Thompson(CountingBandit):
    """Thompson sampling with a Beta(1, 1) prior, adding r and 1 − r.

    A hop drawn from the channels' shares of wins is the winner of one posterior draw, so this is
    exact Thompson sampling. Only the logged probability is an estimate.
    """

    Settings = ThompsonSettings
    estimates_probabilities = True

    def decide(self, observation: Observation) -> Floats:
        shape = draws, count = self.settings.draws, self.setup.channel_count
        samples = self.setup.rng.beta(1.0 + self._rewards, 1.0 + self._plays - self._rewards, shape)
        winners = (samples + observation.allowed).argmax(axis=1)
        return np.bincount(winners, minlength=count) / draws

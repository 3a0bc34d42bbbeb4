"""The simplest good answers to a predictor: hop at random among the channels that look best."""

from dataclasses import dataclass

import numpy as np

from dpact_sdr.core.settings import setting
from dpact_sdr.core.slots import CONTEXT_SIZE, Floats, Mask
from dpact_sdr.policies.base import Observation, Policy, PolicySettings

_NO_CAP_BITS_PER_HZ = 50.0


def apparent_rates(
    observation: Observation, max_bits_per_hz: float = _NO_CAP_BITS_PER_HZ
) -> Floats:
    """min(log₂(1 + SNR), cap) × availability, with the SNR that the context's signal quality
    s = SNR / (1 + SNR) stands for. It is 0 on a barred channel."""
    context = observation.context
    rates = observation.allowed.astype(np.float64)
    if context.shape[1] > 1:
        rates *= -np.log2(np.maximum(1.0 - context[:, 1], 2.0**-max_bits_per_hz))
    if context.shape[1] >= CONTEXT_SIZE:
        rates *= context[:, 3]
    return rates


def uniform_over_best(scores: Floats, allowed: Mask, n: int) -> Floats:
    """Channels that tie for the last places share them, so that no channel number is favoured."""
    candidates = np.sort(scores[allowed])
    n = min(n, len(candidates))
    above, tied = allowed & (scores > candidates[-n]), allowed & (scores == candidates[-n])
    return (above + tied * ((n - np.count_nonzero(above)) / np.count_nonzero(tied))) / n


@dataclass(frozen=True)
class SpreadSettings(PolicySettings):
    margin: float = setting(0.15, "How far under the best apparent rate it goes", ge=0, le=1)
    max_bits_per_hz: float = setting(
        4.0, "Where the rate stops growing with SNR; as link.max_bits_per_hz", gt=0, le=50
    )


class Spread(Policy):
    """Uniform over the channels within a margin of the best apparent rate. It learns nothing."""

    Settings = SpreadSettings

    def decide(self, observation: Observation) -> Floats:
        rates = apparent_rates(observation, self.settings.max_bits_per_hz)
        least = (1.0 - self.settings.margin) * rates[rates.argmax()]
        chosen = observation.allowed & (rates >= least)
        return chosen / np.count_nonzero(chosen)


@dataclass(frozen=True)
class BestNSettings(PolicySettings):
    n: int = setting(3, "How many of the best-sensed channels it hops over", ge=1)


class BestN(Policy):
    """Uniform over the n channels with the best apparent rate. It learns nothing."""

    Settings = BestNSettings

    def decide(self, observation: Observation) -> Floats:
        rates = apparent_rates(observation)
        return uniform_over_best(rates, observation.allowed, self.settings.n)

"""Where nothing is sensed, hits may simply belong to channels, as those that other links hold do.

The planner starts from that view, and plays as a bandit does: it gives each channel's hit rate the
benefit of the doubt. Learned risk would forget a channel that is avoided, and so keep disturbing
its holder. It takes over for good once it has clearly forecast better.
"""

import math
from typing import NamedTuple

import numpy as np

from dpact_sdr.core.slots import Floats
from dpact_sdr.policies.kernels.jit import kernel
from dpact_sdr.policies.kernels.numerics import least

_DEVIATIONS = 0.85
"""Of the lower confidence bound, times √(ln t)."""
_REFUTING_EVIDENCE, _LEAST_ADVANTAGE = 30.0, 0.03
"""Of the cumulative-sum test of the two log-likelihoods: in all, and in each slot."""
_MOST_HIT_SHARE = 0.85
"""With more hits than this, no channel is steadily clear."""
_LEAST_LIKELIHOOD = 0.01
_PLAYS, _HITS = 0, 1


class SteadyHits(NamedTuple):
    counts: Floats
    """(plays, hits) of each channel."""
    evidence: Floats
    """Against this view, in an array of one."""


def new_steady_hits(channel_count: int) -> SteadyHits:
    return SteadyHits(np.zeros((channel_count, 2)), np.zeros(1))


@kernel
def _steady_rate(counts: Floats, channel: int) -> float:
    return (counts[channel, _HITS] + 0.5) / (counts[channel, _PLAYS] + 1.0)


@kernel
def _log_likelihood(forecast: float, hit: float) -> float:
    if_hit, if_clear = forecast + _LEAST_LIKELIHOOD, 1.0 - forecast + _LEAST_LIKELIHOOD
    return hit * math.log(if_hit) + (1.0 - hit) * math.log(if_clear)


@kernel
def are_hits_steady(steady: SteadyHits, age: Floats, recent_hit_share: float) -> bool:
    is_refuted = steady.evidence[0] >= _REFUTING_EVIDENCE or recent_hit_share > _MOST_HIT_SHARE
    return math.isinf(least(age)) and not is_refuted


@kernel
def steady_risks(steady: SteadyHits, t: float, risks: Floats) -> None:
    """Write the lowest plausible hit rate of each channel."""
    deviations = _DEVIATIONS * math.sqrt(math.log(t + 2.0))
    for k in range(len(risks)):
        rate = _steady_rate(steady.counts, k)
        error = math.sqrt(rate * (1.0 - rate) / (steady.counts[k, _PLAYS] + 2.0))
        risks[k] = max(rate - deviations * error, 0.0)


@kernel
def fit_steady_hits(steady: SteadyHits, channel: int, risk: float, hit: float) -> None:
    """`risk` was the forecast by learned risk and the informed jammers,
    and `hit` is the chance that the slot was hit."""
    if steady.evidence[0] < _REFUTING_EVIDENCE:
        own = _log_likelihood(_steady_rate(steady.counts, channel), hit)
        advantage = _log_likelihood(risk, hit) - own - _LEAST_ADVANTAGE
        steady.evidence[0] = max(steady.evidence[0] + advantage, 0.0)
        steady.counts[channel, _PLAYS] += 1.0
        steady.counts[channel, _HITS] += hit

"""Hits that keep coming on one channel although the risk estimate did not foresee them.

Another link in the band causes such hits. Each link shuns the channels on which it has had more
than its share, which leaves them clearer for the others, who then prefer them. So the links come to
divide the band without knowing of each other.

A lone link would only chase the luck of a jammer's hits. So this lasts only while a channel's own
hit rate forecasts better than the band's, or hits are far more common than the jammer explains.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from dpact_sdr.core.slots import Floats
from dpact_sdr.policies.kernels.jit import kernel
from dpact_sdr.policies.risk.counts import LEAST_COUNT

_WEIGHT = 0.7
"""Of a channel's surplus of hits, beside the risk estimate."""
_PRIOR_PLAYS, _MEMORY_PLAYS = 10.0, 100.0
_MEMORY_SHARE, _LEAST_MEMORY_SLOTS = 0.5, 100.0
"""Counts also fade over half of the run so far, so that a channel that was left is found."""
_DECISIVE_EVIDENCE = 3.0
"""A log-likelihood ratio. At this much against, the surplus has no weight."""
_CROWDED_RATIO, _MOST_CROWDED_RATE = 2.0, 0.6
"""A band is crowded if hits are twice as common as M/K. More than 0.6 is a wide jammer's doing,
since even K links that hop at random collide in only about that share of slots."""
_PLAYS, _HITS, _SURPLUS = range(3)

_BAND = np.dtype(
    [
        ("hit_rate", np.float64),
        ("evidence", np.float64),  # that each channel has a hit rate of its own
    ]
)


class Collisions(NamedTuple):
    counts: Floats
    """(plays, hits, hits beyond the forecast) of each channel, as fading sums."""
    band: Any
    """One _BAND record."""


def new_collisions(channel_count: int) -> Collisions:
    return Collisions(np.zeros((channel_count, 3)), np.zeros(1, _BAND))


@kernel
def add_collision_risk(collisions: Collisions, budget: int, risks: Floats) -> None:
    counts, band = collisions.counts, collisions.band[0]
    weight = 1.0 + band.evidence / _DECISIVE_EVIDENCE
    if band.hit_rate < _MOST_CROWDED_RATE:
        weight = max(weight, band.hit_rate * len(risks) / budget - _CROWDED_RATIO)
    weight = _WEIGHT * min(max(weight, 0.0), 1.0)
    for k in range(len(risks)):
        risks[k] += weight * counts[k, _SURPLUS] / (counts[k, _PLAYS] + _PRIOR_PLAYS)


@kernel
def fit_collisions(collisions: Collisions, t: float, channel: int, risk: float, hit: float) -> None:
    """`risk` was the forecast, and `hit` is the chance that the slot was hit."""
    counts, band = collisions.counts, collisions.band[0]
    common = min(max(band.hit_rate, 0.01), 0.99)
    plays = counts[channel, _PLAYS] + _PRIOR_PLAYS
    own = (counts[channel, _HITS] + _PRIOR_PLAYS * common) / plays
    band.evidence += hit * math.log(own / common) + (1 - hit) * math.log((1 - own) / (1 - common))
    band.evidence = min(max(band.evidence, -2.0 * _DECISIVE_EVIDENCE), _DECISIVE_EVIDENCE)
    kept = 1.0 - 1.0 / (_MEMORY_SHARE * t + _LEAST_MEMORY_SLOTS)
    for k in range(len(counts)):
        own_kept = kept * (1.0 - (k == channel) / _MEMORY_PLAYS)
        for column in range(3):
            counts[k, column] = own_kept * counts[k, column] + LEAST_COUNT
    counts[channel, _PLAYS] += 1.0
    counts[channel, _HITS] += hit
    counts[channel, _SURPLUS] += hit - risk
    plays, hits = _PRIOR_PLAYS, 0.0
    for k in range(len(counts)):
        plays, hits = plays + counts[k, _PLAYS], hits + counts[k, _HITS]
    band.hit_rate = hits / plays

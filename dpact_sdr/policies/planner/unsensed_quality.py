"""Quality where nothing is sensed: each channel is tracked by its own rewards.

A bank of Kalman filters does that. They differ in how long a channel stays as it is, and in how
much of a reward is chance. The one that has forecast best is used.
"""

import math
from itertools import product
from typing import NamedTuple

import numpy as np

from dpact_sdr.core.slots import Floats
from dpact_sdr.policies.kernels.jit import kernel
from dpact_sdr.policies.planner.estimates import FINE, QUALITY

_LIFETIMES_SLOTS = (1e6, 2048.0, 512.0, 128.0, 32.0, 8.0)
_VARIANCES = ((0.06, 1.0), (0.08, 0.25), (0.12, 0.06), (0.01, 0.6), (0.02, 0.03))
"""(between channels, by chance). The second is a share of m(1 − m), which is the most that a reward
from 0 to 1 with a mean of m can vary."""
_LEAST_COIN_VARIANCE = 0.08
_STILL_BAND_LEAD = 6.0
"""In log-likelihood. A link that stays on one channel can hardly tell the filters apart, and one
that forgets would have it explore for ever."""
_SCORE_KEPT = 0.999
_BAND_MEMORY_PLAYS = 2000.0
_PLAYS_PER_LIFETIME, _MOST_PLAYS = 0.03, 300.0
"""How many more hops a channel that turns out good is taken to serve for."""
_MEAN, _VARIANCE = 0, 1


class RewardFilters(NamedTuple):
    models: Floats
    """(lifetime in slots, variance between channels, share by chance) of each filter."""
    scores: Floats
    """Each filter's fading log-likelihood."""
    states: Floats
    """(mean, variance) by filter and channel, as of `heard_at`."""
    heard_at: Floats
    """The slot of each channel's latest reward."""
    band: Floats
    """(weight, weighted sum) of rewards, whose ratio is what a forgotten channel is worth."""


def new_reward_filters(channel_count: int) -> RewardFilters:
    models = np.array([(life, *pair) for life, pair in product(_LIFETIMES_SLOTS, _VARIANCES)])
    states = np.zeros((len(models), channel_count, 2))
    never = np.full(channel_count, -np.inf)
    return RewardFilters(models, np.zeros(len(models)), states, never, np.array([1.0, 0.7]))


@kernel
def _forecast(filters: RewardFilters, model: int, channel: int, slot: int) -> tuple[float, float]:
    """The mean and variance of a channel's quality in this slot."""
    kept = math.exp(-abs(slot - filters.heard_at[channel]) / filters.models[model, 0])
    usual, spread = filters.band[1] / filters.band[0], filters.models[model, 1]
    mean = usual + kept * (filters.states[model, channel, _MEAN] - usual)
    return mean, spread + kept**2 * (filters.states[model, channel, _VARIANCE] - spread)


@kernel
def predict_unsensed(filters: RewardFilters, slot: int, estimates: Floats) -> Floats:
    """Write the rows FINE and QUALITY, and return what a visit to each channel would teach."""
    best, best_score = 0, -np.inf
    for model in range(len(filters.scores)):
        score = filters.scores[model] + _STILL_BAND_LEAD * (model < len(_VARIANCES))
        if score > best_score:
            best, best_score = model, score
    bonus = np.empty(len(filters.heard_at))
    plays = min(filters.models[best, 0] * _PLAYS_PER_LIFETIME, _MOST_PLAYS)
    for k in range(len(bonus)):
        mean, variance = _forecast(filters, best, k, slot)
        estimates[FINE, k] = estimates[QUALITY, k] = mean = min(max(mean, 0.0), 1.0)
        # The Gittins index, less the mean: for a normal quality, and for one that cannot pass 1.
        normal = 0.39 * math.log(1.0 + plays) * math.sqrt(variance)
        chance = plays * variance / (variance + (1.0 - mean) ** 2)
        bonus[k] = min(normal, (1.0 - mean) * chance / (1.0 + chance))
    return bonus


@kernel
def fit_unsensed(filters: RewardFilters, slot: int, channel: int, reward: float) -> None:
    for model in range(len(filters.scores)):
        mean, variance = _forecast(filters, model, channel, slot)
        noise = filters.models[model, 2] * max(mean * (1.0 - mean), _LEAST_COIN_VARIANCE)
        total, error = variance + noise, reward - mean
        likelihood = -0.5 * (error**2 / total + math.log(total))
        filters.scores[model] = _SCORE_KEPT * filters.scores[model] + likelihood
        filters.states[model, channel, _MEAN] = mean + variance / total * error
        filters.states[model, channel, _VARIANCE] = variance * (1.0 - variance / total)
    # A reward counts for the time since that channel's last, so that favourites do not count more.
    weight = min(abs(slot - filters.heard_at[channel]) / (8.0 * len(filters.heard_at)), 1.0) ** 2
    kept = 1.0 - weight / _BAND_MEMORY_PLAYS
    filters.band[0] = kept * filters.band[0] + weight
    filters.band[1] = kept * filters.band[1] + weight * reward
    filters.heard_at[channel] = max(slot, filters.heard_at[channel])

"""What a channel's row does not tell: a regression on recent outcomes there and next to it."""

import math
from typing import NamedTuple

import numpy as np

from dpact_sdr.core.slots import Floats
from dpact_sdr.policies.kernels.compiled import Constants
from dpact_sdr.policies.kernels.jit import kernel
from dpact_sdr.policies.kernels.numerics import factor_ridge, solve_factored
from dpact_sdr.policies.planner.band import BandStatistics, compare_channels, fit_band, new_band
from dpact_sdr.policies.planner.estimates import FINE, FIRST_INPUT, QUALITY

_MEMORIES_SLOTS = (8.0, 40.0, 300.0, 3000.0)
"""From a burst to a lasting interferer. The regression learns which of them matter."""
_MEMORY_PRIOR_PLAYS = (0.2, 0.2, 1.0, 2.0)
"""A short memory must react to one play; a long one can wait for several."""
_NEIGHBOUR_MEMORY, _NEIGHBOUR_REACH = 1, 2
"""A wide interferer shows on the two channels either side, in the memory of 40 slots."""
_MEMORY_RIDGE = 0.3
_REFIT_SLOTS = 7
"""Solving in every slot would cost more than it gains. A prime keeps out of step with jammers."""
_MEMORIES = len(_MEMORIES_SLOTS)
_RECENT_INPUTS = _MEMORIES + _NEIGHBOUR_REACH
_PLAYS, _RESIDUAL = 0, 1


class Correction(NamedTuple):
    band: BandStatistics
    outcomes: Floats
    """(plays, sum of residuals) by memory and channel."""
    gram: Floats
    moment: Floats
    weights: Floats


def new_correction(channel_count: int, comparisons: int) -> Correction:
    """`comparisons` is the number of inputs that band.py adds."""
    inputs = _RECENT_INPUTS + comparisons
    return Correction(
        band=new_band(channel_count),
        outcomes=np.zeros((_MEMORIES, channel_count, 2)),
        gram=np.zeros((inputs, inputs)),
        moment=np.zeros(inputs),
        weights=np.zeros(inputs),
    )


@kernel
def _recent(outcomes: Floats, memory: int, channel: int) -> float:
    if not 0 <= channel < outcomes.shape[1]:
        return 0.0
    plays = outcomes[memory, channel, _PLAYS] + _MEMORY_PRIOR_PLAYS[memory]
    return outcomes[memory, channel, _RESIDUAL] / plays


@kernel
def correct(model: Correction, context: Floats, is_aged: bool, estimates: Floats) -> None:
    """Write the regression's inputs and the row QUALITY, from the row FINE."""
    outcomes = model.outcomes
    for k in range(len(context)):
        expected = estimates[FINE, k]
        for memory in range(_MEMORIES):
            estimates[FIRST_INPUT + memory, k] = expected * _recent(outcomes, memory, k)
        for distance in range(1, _NEIGHBOUR_REACH + 1):
            below = _recent(outcomes, _NEIGHBOUR_MEMORY, k - distance)
            above = _recent(outcomes, _NEIGHBOUR_MEMORY, k + distance)
            estimates[FIRST_INPUT + _MEMORIES + distance - 1, k] = expected * (below + above)
    comparisons = estimates[FIRST_INPUT + _RECENT_INPUTS :]
    if len(comparisons):
        compare_channels(model.band, context, is_aged, estimates[FINE], comparisons)
    for k in range(len(context)):
        correction = 0.0
        for i in range(len(model.weights)):
            correction += estimates[FIRST_INPUT + i, k] * model.weights[i]
        estimates[QUALITY, k] = min(max(estimates[FINE, k] + correction, 0.0), 1.0)


@kernel
def fade_outcomes(outcomes: Floats) -> None:
    for memory, slots in enumerate(_MEMORIES_SLOTS):
        kept = math.exp(-1.0 / slots)
        for k in range(outcomes.shape[1]):
            alive = kept if outcomes[memory, k, _PLAYS] > 1e-30 else 0.0  # subnormals are slow
            outcomes[memory, k, _PLAYS] *= alive
            outcomes[memory, k, _RESIDUAL] *= alive


@kernel
def fit_correction(
    model: Correction,
    c: Constants,
    t: float,
    context: Floats,
    estimates: Floats,
    channel: int,
    reward: float,
) -> None:
    residual = reward - estimates[FINE, channel]
    for i in range(len(model.weights)):
        first = estimates[FIRST_INPUT + i, channel]
        model.moment[i] = c.forgetting * model.moment[i] + first * residual
        for j in range(i + 1):
            second = estimates[FIRST_INPUT + j, channel]
            model.gram[i, j] = c.forgetting * model.gram[i, j] + first * second
    if t % _REFIT_SLOTS == 0:
        lower = np.empty(model.gram.shape)
        factor_ridge(model.gram, 1.0, _MEMORY_RIDGE, lower)
        solve_factored(lower, model.moment, model.weights)
    for memory in range(_MEMORIES):
        model.outcomes[memory, channel, _PLAYS] += 1.0
        model.outcomes[memory, channel, _RESIDUAL] += residual
    fit_band(model.band, context, estimates[FINE], channel, reward)

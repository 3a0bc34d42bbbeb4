"""Step 1: what each channel would carry if it were not jammed.

Three stages, each fitted to what the one before leaves over, on slots that were not hit: coarse
cells over the context, fine cells along signal quality, and a regression on recent outcomes on
the channel and its neighbours.
"""

import math
from typing import NamedTuple

import numpy as np

from dpact_sdr.core.slots import Floats
from dpact_sdr.policies.cells import Cells, fit_cell, new_cells, predict_cells
from dpact_sdr.policies.kernels.compiled import Constants
from dpact_sdr.policies.kernels.jit import kernel
from dpact_sdr.policies.kernels.numerics import factor_ridge, greatest, solve_factored
from dpact_sdr.policies.planner.band import (
    BandStatistics,
    compare_channels,
    comparison_count,
    fit_band,
    new_band,
)
from dpact_sdr.policies.planner.estimates import COARSE, FINE, FIRST_INPUT, QUALITY
from dpact_sdr.policies.planner.staleness import (
    add_curiosity,
    aged_context,
    fit_surprise,
    new_surprises,
)

_COARSE_BINS, _COARSE_RIDGE = (4, 4, 4), 0.02
"""Few cells and a light ridge, so that the first tens of slots give the broad shape."""
_FINE_BINS, _FINE_RIDGE = (48, 1, 4), 3.0
"""Narrow enough to find the knee at which reward saturates, and stiff enough to ignore noise."""
_AGED_COARSE_BINS, _AGED_COARSE_RIDGE = (4, 4, 1, 2), 0.2
_AGED_FINE_BINS = (3, 12, 1, 1)
"""Over an aged context. Old rows forecast noisily, so they get fewer bins a feature."""
_CURIOSITY = 0.35
"""In standard deviations. A good channel that is found serves for many slots, not only one."""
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


class Grids(NamedTuple):
    coarse: Cells
    fine: Cells
    coarse_ridge: float


class Quality(NamedTuple):
    fresh: Grids
    aged: Grids
    """Used in place of `fresh` in any slot that has an old row."""
    surprises: Floats
    band: BandStatistics
    outcomes: Floats
    """(plays, sum of residuals) by memory and channel."""
    gram: Floats
    moment: Floats
    weights: Floats
    """The last stage's regression."""


def new_quality(channel_count: int, context_size: int, revision: int) -> Quality:
    inputs = _RECENT_INPUTS + comparison_count(context_size) * (revision >= 2)

    def grids(coarse: tuple[int, ...], fine: tuple[int, ...], ridge: float, size: int) -> Grids:
        return Grids(new_cells(coarse, size), new_cells(fine, size), ridge)

    return Quality(
        fresh=grids(_COARSE_BINS, _FINE_BINS, _COARSE_RIDGE, context_size),
        aged=grids(_AGED_COARSE_BINS, _AGED_FINE_BINS, _AGED_COARSE_RIDGE, context_size + 1),
        surprises=new_surprises(),
        band=new_band(channel_count),
        outcomes=np.zeros((_MEMORIES, channel_count, 2)),
        gram=np.zeros((inputs, inputs)),
        moment=np.zeros(inputs),
        weights=np.zeros(inputs),
    )


@kernel
def _is_aged(c: Constants, age: Floats) -> bool:
    return c.revision >= 2 and greatest(age) > 0.0


@kernel
def _recent(outcomes: Floats, memory: int, channel: int) -> float:
    if not 0 <= channel < outcomes.shape[1]:
        return 0.0
    plays = outcomes[memory, channel, _PLAYS] + _MEMORY_PRIOR_PLAYS[memory]
    return outcomes[memory, channel, _RESIDUAL] / plays


@kernel
def predict_quality(
    model: Quality, c: Constants, t: float, context: Floats, age: Floats, estimates: Floats
) -> Floats:
    """Write each channel's expected reward, and return a bonus for what is still unknown of it."""
    grids, features, outcomes, is_aged = model.fresh, context, model.outcomes, _is_aged(c, age)
    if is_aged:
        grids, features = model.aged, aged_context(context, age)
    # The coarse cells fit the loss 1 − r, so that an unknown context looks perfect and is tried.
    losses, bonus = predict_cells(grids.coarse, features, grids.coarse_ridge, c.forgetting, t)
    corrections, _ = predict_cells(grids.fine, features, _FINE_RIDGE, c.forgetting, t)
    for k in range(len(context)):
        estimates[COARSE, k] = 1.0 - losses[k]
        estimates[FINE, k] = expected = min(max(estimates[COARSE, k] + corrections[k], 0.0), 1.0)
        for memory in range(_MEMORIES):
            estimates[FIRST_INPUT + memory, k] = expected * _recent(outcomes, memory, k)
        for distance in range(1, _NEIGHBOUR_REACH + 1):
            below = _recent(outcomes, _NEIGHBOUR_MEMORY, k - distance)
            above = _recent(outcomes, _NEIGHBOUR_MEMORY, k + distance)
            estimates[FIRST_INPUT + _MEMORIES + distance - 1, k] = expected * (below + above)
    comparisons = estimates[FIRST_INPUT + _RECENT_INPUTS :]
    if c.revision >= 2:
        compare_channels(model.band, context, is_aged, estimates[FINE], comparisons)
    for k in range(len(context)):
        correction = 0.0
        for i in range(len(model.weights)):
            correction += estimates[FIRST_INPUT + i, k] * model.weights[i]
        estimates[QUALITY, k] = min(max(estimates[FINE, k] + correction, 0.0), 1.0)
        bonus[k] *= c.optimism
    if is_aged:
        add_curiosity(model.surprises, age, _CURIOSITY, bonus)
    return bonus


@kernel
def fade_outcomes(outcomes: Floats) -> None:
    for memory, slots in enumerate(_MEMORIES_SLOTS):
        kept = math.exp(-1.0 / slots)
        for k in range(outcomes.shape[1]):
            alive = kept if outcomes[memory, k, _PLAYS] > 1e-30 else 0.0  # subnormals are slow
            outcomes[memory, k, _PLAYS] *= alive
            outcomes[memory, k, _RESIDUAL] *= alive


@kernel
def fit_quality(
    model: Quality,
    c: Constants,
    t: float,
    context: Floats,
    age: Floats,
    estimates: Floats,
    channel: int,
    reward: float,
) -> None:
    """Learn from a slot whose reward shows the channel's quality."""
    grids, features = model.fresh, context
    if _is_aged(c, age):
        grids, features = model.aged, aged_context(context, age)
        fit_surprise(model.surprises, age[channel], reward - estimates[QUALITY, channel])
    fit_cell(grids.coarse, features, channel, 1.0 - reward, 1.0, c.forgetting, t)
    fit_cell(
        grids.fine, features, channel, reward - estimates[COARSE, channel], 1.0, c.forgetting, t
    )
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

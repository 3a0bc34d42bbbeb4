"""Quality from a row that was sensed some slots ago.

No fading model is assumed. The expected reward is a table over age, SNR and availability, read by
interpolation. Its prior is a Gaussian process: the table is smooth, and young rows promise about
their apparent rate. So a few tens of slots give its shape, and no entry is learned on its own.
"""

import math
from typing import NamedTuple

import numpy as np

from dpact_sdr.core.slots import CONTEXT_SIZE, Floats, Ints
from dpact_sdr.policies.kernels.compiled import Constants
from dpact_sdr.policies.kernels.jit import kernel
from dpact_sdr.policies.planner.damage import snr_db
from dpact_sdr.policies.planner.estimates import FINE

OCTAVES = 10
"""Ages count by their logarithm, up to 1,024 slots."""
_AGES, _LEVELS = 6, 10
_LOWEST_DB, _STEP_DB = -4.0, 3.5
_NEVER_SENSED = _AGES * _LEVELS * 2
"""The entry after the table's own."""
_CORNERS = 8
_UNKNOWN_REWARD = 0.7
_LEAST_NOISE = 0.03
"""Of a reward's variance, which is otherwise taken to be greatest halfway between 0 and 1."""
_FORGET_EVERY_SLOTS = 64
_OPTIMISM_SHARE = 0.7
"""Of `optimism`, since exploration.py adds a bonus of its own."""


class AgeTable(NamedTuple):
    mean: Floats
    covariance: Floats
    prior_covariance: Floats


def new_age_table() -> AgeTable:
    axes = np.linspace(0, 1, _AGES), _LOWEST_DB + _STEP_DB * np.arange(_LEVELS), (0.0, 1.0)
    grids = np.meshgrid(*axes, indexing="ij")
    # A channel that was never sensed starts out like the oldest row of a middling one.
    age, level_db, free = map(np.append, grids, (1.0, 10.0, 1.0))
    lead = free * np.minimum(np.log2(1 + 10 ** (level_db / 10)) / 4, 1.0) - _UNKNOWN_REWARD

    def nearness(values: Floats, scale: float) -> Floats:
        return np.exp(-0.5 * (np.subtract.outer(values, values) / scale) ** 2)

    like_age, like_row = nearness(age, 0.4), nearness(level_db, 6.0) * nearness(free, 0.5)
    covariance = 0.05 + like_age * (0.02 + 0.15 * np.outer(lead, lead) + 0.004 * like_row)
    covariance += 0.01 * like_row * np.outer(1 - age, 1 - age)
    covariance[_NEVER_SENSED, _NEVER_SENSED] += 0.05
    return AgeTable(_UNKNOWN_REWARD + (1 - age) * lead, covariance.copy(), covariance)


@kernel
def octaves(age: float) -> float:
    return min(math.log2(1.0 + max(age, 0.0)), OCTAVES)


@kernel
def _between(place: float, count: int) -> tuple[int, float]:
    """The entry below a place along one axis, and the share of the one above."""
    place = min(max(place, 0.0), count - 1.0)
    below = min(int(place), count - 2)
    return below, place - below


@kernel
def _corners(context: Floats, age: Floats, channel: int, entries: Ints, shares: Floats) -> None:
    """Write the entries around a channel's row, and their weights."""
    if math.isinf(age[channel]):
        entries.fill(_NEVER_SENSED)
        shares.fill(1.0 / _CORNERS)
        return
    row, older = _between(octaves(age[channel]) * (_AGES - 1) / OCTAVES, _AGES)
    column, stronger = _between((snr_db(context, channel) - _LOWEST_DB) / _STEP_DB, _LEVELS)
    free = context[channel, CONTEXT_SIZE - 1] if context.shape[1] >= CONTEXT_SIZE else 1.0
    for corner in range(_CORNERS):
        i, j, f = corner >> 2, corner >> 1 & 1, corner & 1
        entries[corner] = ((row + i) * _LEVELS + column + j) * 2 + f
        share = (older if i else 1.0 - older) * (stronger if j else 1.0 - stronger)
        shares[corner] = share * (free if f else 1.0 - free)


@kernel
def predict_aged(
    table: AgeTable, c: Constants, context: Floats, age: Floats, estimates: Floats
) -> Floats:
    """Write the row FINE, and return a bonus for rows that are little known."""
    entries, shares, bonus = np.empty(_CORNERS, np.int64), np.empty(_CORNERS), np.empty(len(age))
    for k in range(len(age)):
        _corners(context, age, k, entries, shares)
        mean = variance = 0.0
        for corner, entry in enumerate(entries):
            mean += shares[corner] * table.mean[entry]
            variance += shares[corner] * table.covariance[entry, entry]
        estimates[FINE, k] = min(max(mean, 0.0), 1.0)
        bonus[k] = _OPTIMISM_SHARE * c.optimism * math.sqrt(max(variance, 0.0))
    return bonus


@kernel
def fit_aged(
    table: AgeTable,
    c: Constants,
    t: float,
    context: Floats,
    age: Floats,
    channel: int,
    reward: float,
) -> None:
    """One step of a Kalman filter whose state is the table."""
    mean, covariance, prior = table
    entries, shares, size = np.empty(_CORNERS, np.int64), np.empty(_CORNERS), len(mean)
    _corners(context, age, channel, entries, shares)
    gain, expected, variance = np.zeros(size), 0.0, 0.0
    for corner, entry in enumerate(entries):
        expected += shares[corner] * mean[entry]
        for i in range(size):
            gain[i] += shares[corner] * covariance[entry, i]
    for corner, entry in enumerate(entries):
        variance += shares[corner] * gain[entry]
    variance += _LEAST_NOISE + 0.5 * max(expected * (1.0 - expected), 0.0)
    scale = 1.0 / math.sqrt(variance)
    for i in range(size):
        gain[i] *= scale
        mean[i] += gain[i] * scale * (reward - expected)
    for i in range(size):
        own = gain[i]
        for j in range(size):
            covariance[i, j] -= own * gain[j]
    if t % _FORGET_EVERY_SLOTS == 0:
        lost = 1.0 - c.forgetting**_FORGET_EVERY_SLOTS
        for i in range(size):
            for j in range(size):
                covariance[i, j] += lost * (prior[i, j] - covariance[i, j])

"""Rows that were sensed some slots ago, or never.

No fading model is assumed. Age becomes one more feature of the context, and the cells learn what a
row of each age is still worth.
"""

import math

import numpy as np

from dpact_sdr.core.slots import Floats
from dpact_sdr.policies.kernels.jit import kernel
from dpact_sdr.policies.kernels.numerics import least
from dpact_sdr.policies.planner.damage import snr_db

_OCTAVES = 8
"""Ages count by their logarithm, up to 256 slots. Older rows are like those never sensed."""
_LOWEST_DB, _SPAN_DB = -3.0, 24.0
"""An old row says more by its margin in decibels than by s = x / (1 + x), which saturates."""
_SURPRISE_MEMORY_PLAYS = 300.0
_CHANCE_RATIO = 1.2
"""Two estimates of one variance differ by about this much."""
_PLAYS, _SQUARED_ERROR = 0, 1


def new_surprises() -> Floats:
    """For each octave of age: plays, and the squared error of quality over them."""
    return np.zeros((_OCTAVES + 1, 2))


@kernel
def _octaves(age: float) -> float:
    return min(math.log2(1.0 + max(age, 0.0)), _OCTAVES)


@kernel
def aged_context(context: Floats, age: Floats) -> Floats:
    """[1, age, signal level, the other features], each from 0 to 1."""
    count, size = context.shape
    aged = np.empty((count, size + 1))
    for k in range(count):
        aged[k, 0], aged[k, 1] = 1.0, _octaves(age[k]) / _OCTAVES
        for i in range(1, size):
            aged[k, i + 1] = context[k, i]
        if size > 1:
            aged[k, 2] = min(max((snr_db(context, k) - _LOWEST_DB) / _SPAN_DB, 0.0), 1.0)
    return aged


@kernel
def _variance(surprises: Floats, age: float) -> float:
    octave = int(_octaves(age))
    return surprises[octave, _SQUARED_ERROR] / (surprises[octave, _PLAYS] + 1.0)


@kernel
def add_curiosity(surprises: Floats, age: Floats, weight: float, bonus: Floats) -> None:
    """A visit renews a row, so it is worth the doubt that it removes: that of the row's age, less
    that of the youngest row. Where sensing does not depend on the hop, this is 0."""
    remaining = _CHANCE_RATIO * _variance(surprises, least(age))
    for k in range(len(age)):
        bonus[k] += weight * math.sqrt(max(_variance(surprises, age[k]) - remaining, 0.0))


@kernel
def fit_surprise(surprises: Floats, age: float, error: float) -> None:
    octave, kept = int(_octaves(age)), 1.0 - 1.0 / _SURPRISE_MEMORY_PLAYS
    surprises[octave, _PLAYS] = kept * surprises[octave, _PLAYS] + 1.0
    surprises[octave, _SQUARED_ERROR] = kept * surprises[octave, _SQUARED_ERROR] + error**2

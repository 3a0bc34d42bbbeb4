"""Contexts in which hits are far more common than the jammer models forecast.

A modem that cannot detect jamming calls every lost packet a hit, so a channel that was sensed as
busy is a risk. This adds to the models' forecast, where they would only compete with it.
"""

import math

import numpy as np

from dpact_sdr.core.reward import from_db, signal_quality
from dpact_sdr.core.slots import Floats
from dpact_sdr.policies.kernels.jit import kernel

_QUALITY_EDGES = tuple(signal_quality(np.array([from_db(db) for db in range(-6, 19, 4)])).tolist())
_AVAILABILITY_EDGES = (0.25, 0.75)
_AGE_EDGES_SLOTS = (4.0, 24.0)
_CELLS = (len(_QUALITY_EDGES) + 1) * (len(_AVAILABILITY_EDGES) + 1) * (len(_AGE_EDGES_SLOTS) + 1)
_MEMORY_PLAYS = 200.0
_CHANCE_DEVIATIONS = 2.5
"""Surplus hits within this many standard deviations are put down to chance."""
_LEAST_ADDED_RISK = 0.15
"""Less is more often an adaptive jammer's answer to our own habits, which moves when they do."""
_SURPLUS, _VARIANCE, _CLEAR, _ADDED_RISK = range(4)


def new_excess() -> Floats:
    """For each cell: hits beyond the forecast, their variance by chance, the slots that were
    forecast to be clear, and the share of those that are hit all the same."""
    return np.zeros((_CELLS, 4))


@kernel
def context_cell(context: Floats, age: Floats, channel: int) -> int:
    """The cell of a channel's signal quality, availability and age."""
    last = context.shape[1] - 1
    cell = 0
    for edge in _QUALITY_EDGES:
        cell += context[channel, min(1, last)] > edge
    cell *= len(_AVAILABILITY_EDGES) + 1
    for edge in _AVAILABILITY_EDGES:
        cell += context[channel, min(3, last)] > edge
    cell *= len(_AGE_EDGES_SLOTS) + 1
    for edge in _AGE_EDGES_SLOTS:
        cell += age[channel] > edge
    return cell


@kernel
def with_excess(excess: Floats, cell: int, risk: float) -> float:
    return risk + (1.0 - risk) * excess[cell, _ADDED_RISK]


@kernel
def update_excess(excess: Floats, cell: int, forecast: float, hit: bool) -> None:
    """`forecast` is the jammer models' own, without the excess."""
    kept = 1.0 - 1.0 / _MEMORY_PLAYS
    excess[cell, _SURPLUS] = kept * excess[cell, _SURPLUS] + hit - forecast
    excess[cell, _VARIANCE] = kept**2 * excess[cell, _VARIANCE] + forecast * (1.0 - forecast)
    excess[cell, _CLEAR] = kept * excess[cell, _CLEAR] + 1.0 - forecast
    by_chance = _CHANCE_DEVIATIONS * math.sqrt(excess[cell, _VARIANCE])
    surplus = max(excess[cell, _SURPLUS] - by_chance, 0.0)
    added = surplus / (excess[cell, _CLEAR] + 1.0)
    excess[cell, _ADDED_RISK] = added if added > _LEAST_ADDED_RISK else 0.0

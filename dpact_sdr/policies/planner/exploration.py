"""What a visit is worth where only the channel played is sensed.

A visit renews the channel's row. If the channel turns out good, it serves for N more hops. So the
planner learns how often and how far a renewal raises its own forecast, and values each channel at
its Gittins index: the sure reward that would be as good as the visit and what follows from it.
"""

from typing import NamedTuple

import numpy as np

from dpact_sdr.core.slots import Floats, Ints
from dpact_sdr.policies.kernels.compiled import Constants
from dpact_sdr.policies.kernels.jit import kernel
from dpact_sdr.policies.kernels.numerics import least
from dpact_sdr.policies.planner.aged_quality import OCTAVES, octaves

_QUALITY_BINS = 8
_MEMORY_RENEWALS = 100.0
_HOPS_SERVED = 1.5
"""N. A find is shared with the rest of the mix and soon fades, so this is small."""
_PRIOR_CHANCE = 0.15
"""That the oldest row turns out perfect, with the weight of one renewal."""
_RENEWALS, _RISE, _SQUARED_RISE = range(3)
_AGE, _FORECAST = range(2)


class Renewals(NamedTuple):
    rises: Floats
    """(renewals, sum of rises, sum of their squares) by octave of age and bin of quality."""
    before: Floats
    """(age, forecast) of each channel in the last slot."""
    played_at: Ints
    """The slot of the latest hop to each channel."""


def new_renewals(channel_count: int) -> Renewals:
    rises = np.zeros((OCTAVES + 1, _QUALITY_BINS, 3))
    return Renewals(rises, np.zeros((2, channel_count)), np.full(channel_count, -(2**40)))


@kernel
def _cell(rises: Floats, age: float, quality: float) -> Floats:
    return rises[int(octaves(age)), min(int(quality * _QUALITY_BINS), _QUALITY_BINS - 1)]


@kernel
def is_awaited(renewals: Renewals, slot: int, channel: int, age: float, delay: float) -> bool:
    """Whether news of the last visit is still on its way, so that another would add nothing."""
    since = slot - renewals.played_at[channel]
    return since < age and since <= delay


@kernel
def add_visit_value(
    renewals: Renewals, c: Constants, slot: int, age: Floats, quality: Floats, bonus: Floats
) -> None:
    """Learn from the rows that were renewed since the last slot, and add to each one's bonus."""
    before, youngest = renewals.before, least(age)
    for k in range(len(age)):
        if age[k] < before[_AGE, k]:
            cell = _cell(renewals.rises, before[_AGE, k], before[_FORECAST, k])
            rise = max(quality[k] - before[_FORECAST, k], 0.0)
            kept = 1.0 - 1.0 / _MEMORY_RENEWALS
            cell[_RENEWALS] = kept * cell[_RENEWALS] + 1.0
            cell[_RISE] = kept * cell[_RISE] + rise + 1e-30
            cell[_SQUARED_RISE] = kept * cell[_SQUARED_RISE] + rise**2 + 1e-30
        before[_AGE, k], before[_FORECAST, k] = age[k], quality[k]
        if is_awaited(renewals, slot, k, age[k], max(youngest, c.max_feedback_delay)):
            bonus[k] = 0.0
        elif age[k] > youngest:
            cell = _cell(renewals.rises, age[k], quality[k])
            # The rise is taken to be of one size, or else nothing, with the moments seen so far.
            hoped, chance = 1.0 - quality[k], _PRIOR_CHANCE * octaves(age[k]) / OCTAVES
            rise = cell[_RISE] + chance * hoped + 1e-9
            size = (cell[_SQUARED_RISE] + chance * hoped**2) / rise + 1e-9
            odds = _HOPS_SERVED * rise / (cell[_RENEWALS] + 1.0) / size
            bonus[k] += size * odds / (1.0 + odds)

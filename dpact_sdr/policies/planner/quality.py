"""Step 1: what each channel would carry if it were not jammed, and what trying it would teach.

The model depends on what is sensed: fresh rows, old rows or none. Each learns from the slots that
were not hit.
"""

import math
from typing import NamedTuple

from dpact_sdr.core.slots import Floats
from dpact_sdr.policies.kernels.compiled import Constants
from dpact_sdr.policies.kernels.jit import kernel
from dpact_sdr.policies.kernels.numerics import greatest, least
from dpact_sdr.policies.planner.aged_quality import AgeTable, fit_aged, new_age_table, predict_aged
from dpact_sdr.policies.planner.band import comparison_count
from dpact_sdr.policies.planner.correction import (
    Correction,
    correct,
    fit_correction,
    new_correction,
)
from dpact_sdr.policies.planner.estimates import QUALITY
from dpact_sdr.policies.planner.exploration import (
    Renewals,
    add_visit_value,
    is_awaited,
    new_renewals,
)
from dpact_sdr.policies.planner.fresh_quality import CellGrids, fit_grids, new_grids, predict_grids
from dpact_sdr.policies.planner.unsensed_quality import (
    RewardFilters,
    fit_unsensed,
    new_reward_filters,
    predict_unsensed,
)


class QualityModel(NamedTuple):
    fresh: CellGrids
    aged: AgeTable
    unsensed: RewardFilters
    correction: Correction
    renewals: Renewals


def new_quality(channel_count: int, context_size: int) -> QualityModel:
    return QualityModel(
        fresh=new_grids(context_size),
        aged=new_age_table(),
        unsensed=new_reward_filters(channel_count),
        correction=new_correction(channel_count, comparison_count(context_size)),
        renewals=new_renewals(channel_count),
    )


@kernel
def predict_quality(
    model: QualityModel,
    c: Constants,
    t: float,
    slot: int,
    context: Floats,
    age: Floats,
    estimates: Floats,
) -> Floats:
    """Write each channel's expected reward, and return a bonus for what is still unknown of it."""
    if math.isinf(least(age)):
        bonus = predict_unsensed(model.unsensed, slot, estimates)
        for k in range(len(age)):
            unheard_slots = slot - model.unsensed.heard_at[k]
            if is_awaited(model.renewals, slot, k, unheard_slots, c.max_feedback_delay):
                bonus[k] = 0.0
        return bonus
    is_aged = greatest(age) > 0.0
    if is_aged:
        bonus = predict_aged(model.aged, c, context, age, estimates)
    else:
        bonus = predict_grids(model.fresh, c, t, context, estimates)
    correct(model.correction, context, is_aged, estimates)
    if is_aged:
        add_visit_value(model.renewals, c, slot, age, estimates[QUALITY], bonus)
    return bonus


@kernel
def fit_quality(
    model: QualityModel,
    c: Constants,
    t: float,
    slot: int,
    context: Floats,
    age: Floats,
    estimates: Floats,
    channel: int,
    reward: float,
) -> None:
    """Learn from a slot whose reward shows the channel's quality."""
    if math.isinf(least(age)):
        fit_unsensed(model.unsensed, slot, channel, reward)
        return
    if greatest(age) > 0.0:
        fit_aged(model.aged, c, t, context, age, channel, reward)
    else:
        fit_grids(model.fresh, c, t, context, estimates, channel, reward)
    fit_correction(model.correction, c, t, context, estimates, channel, reward)

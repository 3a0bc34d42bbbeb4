"""Quality by cells alone. Revision 2 has a second set for slots with old rows."""

from typing import NamedTuple

from dpact_sdr.core.slots import Floats
from dpact_sdr.policies.cells import new_cells
from dpact_sdr.policies.kernels.compiled import Constants
from dpact_sdr.policies.kernels.jit import kernel
from dpact_sdr.policies.kernels.numerics import greatest
from dpact_sdr.policies.planner.band import comparison_count
from dpact_sdr.policies.planner.correction import (
    Correction,
    correct,
    fit_correction,
    new_correction,
)
from dpact_sdr.policies.planner.estimates import QUALITY
from dpact_sdr.policies.planner.fresh_quality import CellGrids, fit_grids, new_grids, predict_grids
from dpact_sdr.policies.planner.legacy.staleness import (
    add_curiosity,
    aged_context,
    fit_surprise,
    new_surprises,
)

_AGED_COARSE_BINS, _AGED_COARSE_RIDGE = (4, 4, 1, 2), 0.2
_AGED_FINE_BINS = (3, 12, 1, 1)
_CURIOSITY = 0.35
"""In standard deviations."""


class LegacyQuality(NamedTuple):
    fresh: CellGrids
    aged: CellGrids
    surprises: Floats
    correction: Correction


def new_legacy_quality(channel_count: int, context_size: int, revision: int) -> LegacyQuality:
    coarse, fine = (new_cells(b, context_size + 1) for b in (_AGED_COARSE_BINS, _AGED_FINE_BINS))
    return LegacyQuality(
        fresh=new_grids(context_size),
        aged=CellGrids(coarse, fine, _AGED_COARSE_RIDGE),
        surprises=new_surprises(),
        correction=new_correction(channel_count, comparison_count(context_size) * (revision >= 2)),
    )


@kernel
def _is_aged(c: Constants, age: Floats) -> bool:
    return c.revision >= 2 and greatest(age) > 0.0


@kernel
def predict_legacy_quality(
    model: LegacyQuality, c: Constants, t: float, context: Floats, age: Floats, estimates: Floats
) -> Floats:
    """Write each channel's expected reward, and return a bonus for what is still unknown of it."""
    grids, features, is_aged = model.fresh, context, _is_aged(c, age)
    if is_aged:
        grids, features = model.aged, aged_context(context, age)
    bonus = predict_grids(grids, c, t, features, estimates)
    correct(model.correction, context, is_aged, estimates)
    if is_aged:
        add_curiosity(model.surprises, age, _CURIOSITY, bonus)
    return bonus


@kernel
def fit_legacy_quality(
    model: LegacyQuality,
    c: Constants,
    t: float,
    context: Floats,
    age: Floats,
    estimates: Floats,
    channel: int,
    reward: float,
) -> None:
    grids, features = model.fresh, context
    if _is_aged(c, age):
        grids, features = model.aged, aged_context(context, age)
        fit_surprise(model.surprises, age[channel], reward - estimates[QUALITY, channel])
    fit_grids(grids, c, t, features, estimates, channel, reward)
    fit_correction(model.correction, c, t, context, estimates, channel, reward)

"""Quality from a row that was sensed in this slot: coarse cells, then fine ones on their error."""

from typing import NamedTuple

from dpact_sdr.core.slots import Floats
from dpact_sdr.policies.cells import Cells, fit_cell, new_cells, predict_cells
from dpact_sdr.policies.kernels.compiled import Constants
from dpact_sdr.policies.kernels.jit import kernel
from dpact_sdr.policies.planner.estimates import COARSE, FINE

_COARSE_BINS, _COARSE_RIDGE = (4, 4, 4), 0.02
"""Few cells and a light ridge, so that the first tens of slots give the broad shape."""
_FINE_BINS, _FINE_RIDGE = (48, 1, 4), 3.0
"""Narrow enough to find the knee at which reward saturates, and stiff enough to ignore noise."""


class CellGrids(NamedTuple):
    coarse: Cells
    fine: Cells
    coarse_ridge: float


def new_grids(context_size: int) -> CellGrids:
    coarse, fine = new_cells(_COARSE_BINS, context_size), new_cells(_FINE_BINS, context_size)
    return CellGrids(coarse, fine, _COARSE_RIDGE)


@kernel
def predict_grids(
    grids: CellGrids, c: Constants, t: float, context: Floats, estimates: Floats
) -> Floats:
    """Write the rows COARSE and FINE, and return a bonus for contexts that are little known."""
    # The coarse cells fit the loss 1 − r, so that an unknown context looks perfect and is tried.
    losses, bonus = predict_cells(grids.coarse, context, grids.coarse_ridge, c.forgetting, t)
    corrections, _ = predict_cells(grids.fine, context, _FINE_RIDGE, c.forgetting, t)
    for k in range(len(context)):
        estimates[COARSE, k] = 1.0 - losses[k]
        estimates[FINE, k] = min(max(estimates[COARSE, k] + corrections[k], 0.0), 1.0)
        bonus[k] *= c.optimism
    return bonus


@kernel
def fit_grids(
    grids: CellGrids,
    c: Constants,
    t: float,
    context: Floats,
    estimates: Floats,
    channel: int,
    reward: float,
) -> None:
    fit_cell(grids.coarse, context, channel, 1.0 - reward, 1.0, c.forgetting, t)
    error = reward - estimates[COARSE, channel]
    fit_cell(grids.fine, context, channel, error, 1.0, c.forgetting, t)

"""A ridge regression in each cell of a grid over the context, with forgetting."""

from typing import NamedTuple

import numpy as np

from dpact_sdr.link.errors import SettingError
from dpact_sdr.link.slots import Floats, Ints
from dpact_sdr.policies.jit import kernel
from dpact_sdr.policies.numerics import dot, factor_ridge, solve_lower

_MAX_CELLS = 100_000


class Cells(NamedTuple):
    bins: Ints
    """Bins along each feature after the constant."""
    gram: Floats
    """A^data of each cell, lower triangle."""
    moment: Floats
    """b^data of each cell."""
    touched: Floats
    """The time of each cell's last update."""


def check_bins(bins: tuple[int, ...]) -> None:
    if min(bins, default=1) < 1 or np.prod(bins, dtype=float) > _MAX_CELLS:
        raise SettingError("bins", f"each must be at least 1, with at most {_MAX_CELLS} cells")


def new_cells(bins: tuple[int, ...], context_size: int) -> Cells:
    """Features beyond `bins` get one bin each."""
    counts = np.array((*bins, *[1] * context_size)[: context_size - 1], dtype=np.int64)
    cells, size = int(counts.prod()), context_size
    return Cells(counts, np.zeros((cells, size, size)), np.zeros((cells, size)), np.zeros(cells))


@kernel
def cell_of(bins: Ints, features: Floats) -> int:
    """The partition c(z)."""
    cell = 0
    for i in range(len(bins)):
        cell = cell * bins[i] + min(max(int(features[i + 1] * bins[i]), 0), bins[i] - 1)
    return cell


@kernel
def predict_cells(
    cells: Cells, context: Floats, ridge: float, forgetting: float, now: float
) -> tuple[Floats, Floats]:
    """For each channel, φᵀA⁻¹b and the uncertainty √(φᵀA⁻¹φ). Data fades; the ridge does not."""
    count, size = context.shape
    means, widths = np.empty(count), np.empty(count)
    lower, left, right = np.empty((size, size)), np.empty(size), np.empty(size)
    for k in range(count):
        cell = cell_of(cells.bins, context[k])
        kept = forgetting ** (now - cells.touched[cell])
        factor_ridge(cells.gram[cell], kept, ridge, lower)
        solve_lower(lower, context[k], left)
        solve_lower(lower, cells.moment[cell], right)
        means[k], widths[k] = kept * dot(left, right), dot(left, left) ** 0.5
    return means, widths


@kernel
def fit_cell(
    cells: Cells, features: Floats, target: float, weight: float, forgetting: float, now: float
) -> None:
    """A ← χ·A + w·φφᵀ and b ← χ·b + w·φ·target, in the cell of these features."""
    cell = cell_of(cells.bins, features)
    kept = forgetting ** (now - cells.touched[cell])
    cells.touched[cell] = now
    for i in range(len(features)):
        cells.moment[cell, i] = kept * cells.moment[cell, i] + weight * features[i] * target
        for j in range(i + 1):
            cells.gram[cell, i, j] = (
                kept * cells.gram[cell, i, j] + weight * features[i] * features[j]
            )

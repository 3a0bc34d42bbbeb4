"""Follow-the-regularised-leader with the Tsallis-1/2 entropy."""

import numpy as np

from dpact_sdr.link.slots import Floats
from dpact_sdr.policies.jit import kernel

_TOLERANCE = 1e-12


@kernel
def tsallis_columns(losses: Floats, rate: float) -> None:
    """Replace each column of losses L by argmin ⟨p, L⟩ − (2/η)·Σ√p. An infinite loss gets 0.

    The solution is p_k = 1 / (η·(L_k − z))², with z < min L set so that p sums to 1. With
    u = η·(min L − z), Newton's method on (Σp)^(−1/2) = 1 climbs to the root from u = 1 without
    overshooting. Columns are solved side by side, so that the loops vectorise.
    """
    count, columns = losses.shape
    lowest, shift = np.full(columns, np.inf), np.ones(columns)
    squares, cubes = np.empty(columns), np.empty(columns)
    for k in range(count):
        for c in range(columns):
            lowest[c] = min(lowest[c], losses[k, c])
    for k in range(count):
        for c in range(columns):
            losses[k, c] = rate * (losses[k, c] - lowest[c])
    for _ in range(100):
        squares.fill(0.0)
        cubes.fill(0.0)
        for k in range(count):
            for c in range(columns):
                root = 1.0 / (losses[k, c] + shift[c])
                squares[c] += root * root
                cubes[c] += root * root * root
        unsolved = 0
        for c in range(columns):
            unsolved += squares[c] - 1.0 > _TOLERANCE
            shift[c] += squares[c] * (np.sqrt(squares[c]) - 1.0) / cubes[c]
        if unsolved == 0:
            break
    for k in range(count):
        for c in range(columns):
            losses[k, c] = 1.0 / (losses[k, c] + shift[c]) ** 2


@kernel
def tsallis(losses: Floats, rate: float) -> None:
    """`tsallis_columns` for one vector."""
    tsallis_columns(losses.reshape(len(losses), 1), rate)

"""How far a channel's reward may be from its forecast, where its row is old or missing.

A jammer may sense the channels afresh. It then strikes those of the mix that happen to be good, so
a hit takes more than the forecast. A mix that ignored this would lean on its poorer channels, be
hit whenever they are good, and so learn that they are poorer still.
"""

import math

import numpy as np

from dpact_sdr.core.slots import Floats
from dpact_sdr.policies.kernels.jit import kernel

_KEPT_PER_PLAY = 0.998
_REACH = 1.5
"""The jammer picks the best of several channels, which lies beyond one deviation."""
_SQUARED_ERROR, _GREATEST = 0, 1


def new_doubt() -> Floats:
    """Fading sums of the forecasts' squared errors, and of the most that those could have been."""
    return np.ones(2)


@kernel
def share_of_headroom(doubt: Floats) -> float:
    """λ: a channel with a forecast of r may turn out to be worth r + λ(1 − r)."""
    return min(_REACH * math.sqrt(doubt[_SQUARED_ERROR] / doubt[_GREATEST]), 1.0)


@kernel
def fit_doubt(doubt: Floats, forecast: float, reward: float) -> None:
    doubt[_SQUARED_ERROR] = _KEPT_PER_PLAY * doubt[_SQUARED_ERROR] + (reward - forecast) ** 2 + 1e-9
    doubt[_GREATEST] = _KEPT_PER_PLAY * doubt[_GREATEST] + forecast * (1.0 - forecast) + 1e-3

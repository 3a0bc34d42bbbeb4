"""Step 4: does the risk estimate explain the hits, or a jammer that knows the mix?"""

from typing import NamedTuple

import numpy as np

from dpact_sdr.core.slots import Floats, Ints
from dpact_sdr.policies.kernels.jit import kernel
from dpact_sdr.policies.planner.estimates import POLICY, RISK, STAKE
from dpact_sdr.policies.planner.minimax import informed_scale, temptation

_INFORMED_PRIOR = 0.05
"""Most jammers do not know the mix, and one that does shows it within a few hits."""
_BUDGET_RATIO = 1.4
"""Between one M that is considered and the next: 1, 2, 3, 4, 5, 8, 11…"""
_DETECTION = 0.95
"""How much of an informed jammer's forecast is believed; the rest allows for wrong detections."""


class Beliefs(NamedTuple):
    budgets: Ints
    """The M of each informed jammer that is considered."""
    weights: Floats
    """On each informed jammer and, last, on the risk estimate."""
    prior: Floats


def new_beliefs(channel_count: int) -> Beliefs:
    budgets = np.unique(np.round(_BUDGET_RATIO ** np.arange(32)).astype(np.int64))
    budgets = budgets[budgets < channel_count]
    prior = np.append(np.full(len(budgets), _INFORMED_PRIOR / len(budgets)), 1 - _INFORMED_PRIOR)
    return Beliefs(budgets, prior.copy(), prior)


@kernel
def trust_in_risk(beliefs: Beliefs) -> float:
    return beliefs.weights[-1]


@kernel
def likeliest_budget(beliefs: Beliefs) -> int:
    likeliest = 0
    for i in range(len(beliefs.budgets)):
        if beliefs.weights[i] > beliefs.weights[likeliest]:
            likeliest = i
    return beliefs.budgets[likeliest]


@kernel
def hit_forecasts(beliefs: Beliefs, estimates: Floats, channel: int) -> Floats:
    """The chance of a hit on the channel played, under each belief."""
    risk, forecasts = estimates[RISK, channel], np.empty(len(beliefs.weights))
    weights, scale = temptation(estimates[POLICY], estimates[STAKE]), 0.0
    for i, budget in enumerate(beliefs.budgets):
        if scale * weights[channel] < 1.0:  # else it is capped at every larger M too
            scale = informed_scale(weights, budget, scale)
        exposed = min(scale * weights[channel], 1.0)
        forecasts[i] = _DETECTION * exposed + (1.0 - _DETECTION) * risk
    forecasts[-1] = risk
    return forecasts

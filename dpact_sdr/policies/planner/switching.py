"""`link.switch_cost`: a move is paid for once, but a better channel may stay better for long."""

import math
from typing import Any, NamedTuple

import numpy as np

from dpact_sdr.core.slots import Floats
from dpact_sdr.policies.kernels.jit import kernel
from dpact_sdr.policies.kernels.numerics import copy_into, dot
from dpact_sdr.policies.planner.band import centre
from dpact_sdr.policies.planner.estimates import DAMAGE, QUALITY, RISK

_MEMORY_SLOTS = 200.0
"""Every channel counts in every slot, so this is plenty."""
_LEAST_SHARE_CHARGED = 1 / 3
"""Forecasts that never change would otherwise make every move look free."""
_LEAST_MOMENT = 1e-30
"""Keeps their ratio defined when all channels are alike."""

_MOMENTS = np.dtype([("lagged", np.float64), ("squared", np.float64)])


class Persistence(NamedTuple):
    last_lead: Floats
    """Each channel's prospect in the last slot, less the mean of all."""
    moments: Any
    """One _MOMENTS record: fading sums of lead × last lead, and of lead²."""


def new_persistence(channel_count: int) -> Persistence:
    return Persistence(np.zeros(channel_count), np.array([(0.0, 1.0)], _MOMENTS))


@kernel
def share_repaid(persistence: Persistence) -> float:
    """The share of a switch's cost that later slots repay: 1 − √(1 − ρ), where ρ is the correlation
    of the channels' prospects from one slot to the next. It is 0 if they fade independently."""
    moments = persistence.moments[0]
    correlation = min(max(moments.lagged / moments.squared, 0.0), 1.0)
    return 1.0 - max(math.sqrt(1.0 - correlation), _LEAST_SHARE_CHARGED)


@kernel
def fit_persistence(persistence: Persistence, estimates: Floats) -> None:
    moments, last_lead = persistence.moments[0], persistence.last_lead
    leads = np.empty(len(last_lead))
    for k in range(len(leads)):
        leads[k] = estimates[QUALITY, k] * (1.0 - estimates[DAMAGE, k] * estimates[RISK, k])
    centre(leads)
    kept = 1.0 - 1.0 / _MEMORY_SLOTS
    moments.lagged = kept * moments.lagged + dot(leads, last_lead) + _LEAST_MOMENT
    moments.squared = kept * moments.squared + dot(leads, leads) + 2 * _LEAST_MOMENT
    copy_into(last_lead, leads)

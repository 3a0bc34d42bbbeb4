"""What any mix is worth, and how `max_hit` bounds it."""

import math

from dpact_sdr.core.slots import Floats
from dpact_sdr.policies.kernels.compiled import Constants
from dpact_sdr.policies.kernels.jit import kernel
from dpact_sdr.policies.kernels.numerics import greatest
from dpact_sdr.policies.max_hit import LEAST_PROBABILITY, floored_logs, project_top

_SPILL_SHARPNESS = 200.0
"""As sharp as the default exploiting softmax."""


@kernel
def mix_worth(mix: Floats, value: Floats, stake: Floats, risk: Floats) -> float:
    total = 0.0
    for k in range(len(mix)):
        total += mix[k] * (value[k] - stake[k] * risk[k])
    return total


@kernel
def bound_hits(c: Constants, mix: Floats, appeal: Floats) -> None:
    """Project onto `max_hit`, if it is set. Channels outside the mix are ranked by appeal, or the
    projection would spread the excess over the worst as readily as over the next best."""
    if math.isnan(c.max_hit):
        return
    scores, top = floored_logs(mix), greatest(appeal)
    for k in range(len(mix)):
        if mix[k] <= LEAST_PROBABILITY:
            scores[k] += _SPILL_SHARPNESS * (appeal[k] - top)
    project_top(scores, int(c.jammer_budget), c.max_hit, mix)

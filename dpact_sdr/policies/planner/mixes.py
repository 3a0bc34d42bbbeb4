"""What each channel and each mix is worth, and how `max_hit` bounds a mix."""

import math

from dpact_sdr.core.slots import Floats
from dpact_sdr.policies.kernels.compiled import Constants
from dpact_sdr.policies.kernels.jit import kernel
from dpact_sdr.policies.kernels.numerics import greatest
from dpact_sdr.policies.max_hit import LEAST_PROBABILITY, floored_logs, project_top

_SPILL_SHARPNESS = 200.0
"""As sharp as the default exploiting softmax."""
_STEADY_COST_SHARE = 2 / 3
"""Of `hit_cost`, and of the channel's own value. More would keep a link on a poor, quiet one."""
_HEAVY_DAMAGE = 0.85
"""Under this, hits leave enough to live with, and the next two limits apply. Above it, even a
useless clear channel is worth a hop, since it shows where a wide jammer's gap is."""
_AVOIDABLE, _UNAVOIDABLE = 0.3, 0.7
"""Between these shares of slots that are hit, `hit_cost` fades out: dodging no longer hides us."""
_MOST_PENALTY = 0.5
"""Of a channel's expected reward, so that a useless channel is not played for being quiet."""


@kernel
def weigh_hits(
    value: Floats,
    prospect: Floats,
    stake: Floats,
    risk: Floats,
    hit_cost: float,
    damage: float,
    hit_share: float,
    is_steady: bool,
    appeal: Floats,
) -> None:
    """Write each channel's expected reward, less a penalty for its risk of a hit."""
    avoidable = min(max((_UNAVOIDABLE - hit_share) / (_UNAVOIDABLE - _AVOIDABLE), 0.0), 1.0)
    best = greatest(value)
    for k in range(len(value)):
        expected = prospect[k] - stake[k] * risk[k]
        penalty = (
            hit_cost * damage * risk[k] * (_STEADY_COST_SHARE * value[k] if is_steady else best)
        )
        if damage < _HEAVY_DAMAGE and not is_steady:
            penalty = avoidable * min(penalty, _MOST_PENALTY * expected)
        appeal[k] = expected - penalty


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

"""What revisions 1 and 2 learn from one slot, which may be any earlier one."""

from dpact_sdr.core.slots import Floats
from dpact_sdr.policies.kernels.jit import Held, kernel
from dpact_sdr.policies.kernels.numerics import dot, greatest
from dpact_sdr.policies.planner.beliefs import hit_forecasts, trust_in_risk
from dpact_sdr.policies.planner.correction import fade_outcomes
from dpact_sdr.policies.planner.damage import fit_damage, overall_damage
from dpact_sdr.policies.planner.estimates import QUALITY
from dpact_sdr.policies.planner.legacy.floor import settle_legacy
from dpact_sdr.policies.planner.legacy.quality import fit_legacy_quality
from dpact_sdr.policies.planner.legacy.state import LegacyState
from dpact_sdr.policies.planner.silence import chance_of_hit, count_slot
from dpact_sdr.policies.planner.switching import fit_persistence
from dpact_sdr.policies.weighing import reweigh

_HIT_SHARE_STEP = 0.01
"""The share is of about the last 100 slots."""
_INESCAPABLE = 0.95
"""Above this share of hits, as under a follower, what counts is a channel's worth when jammed."""
_TOTAL_DAMAGE = 0.995
"""Unless hits leave nothing, as when a modem's link is down: that says nothing of any channel."""


@kernel
def learn_legacy(
    held: Held[LegacyState],
    t: float,
    slot: int,
    context: Floats,
    age: Floats,
    estimates: Floats,
    assured: float,
    gambled: bool,
    _is_imposed: bool,
    channel: int,
    previous_channel: int,
    switch_cost: float,
    is_silent: bool,
    reward: float,
    hit: bool,
) -> None:
    """`reward` is after any switch cost, and 0 if the slot was silent."""
    state = held[0]
    c, beliefs, tally = state.constants[0], state.beliefs, state.silence_tally[0]
    has_revision_2 = c.revision >= 2

    forecasts, weight = hit_forecasts(beliefs, estimates, channel), 1.0
    believed = dot(forecasts, beliefs.weights)
    count_slot(tally, believed, max(forecasts[0], forecasts[-1], believed), is_silent, hit)
    if is_silent:
        weight, chance = chance_of_hit(tally, True), chance_of_hit(tally, False)
        for i in range(len(forecasts)):
            forecasts[i] = chance * forecasts[i] + (1.0 - chance) * believed
    reweigh(beliefs.weights, forecasts, hit or is_silent, beliefs.prior, c.switch_probability)
    if has_revision_2:
        settle_legacy(state.ledger[0], t, gambled, reward - assured, weight)

    fade_outcomes(state.quality.correction.outcomes)
    if switch_cost > 0.0:
        fit_persistence(state.persistence, estimates)
    cost = 0.0 if channel == previous_channel else switch_cost
    if is_silent or cost >= 1.0:
        return
    reward /= 1.0 - cost
    state.recent_hit_share[0] += _HIT_SHARE_STEP * (hit - state.recent_hit_share[0])
    if hit:
        fit_damage(state.damage, context, channel, False, estimates[QUALITY, channel], reward)
    is_inescapable = state.recent_hit_share[0] > _INESCAPABLE
    if has_revision_2 and overall_damage(state.damage) > _TOTAL_DAMAGE:
        is_inescapable = False
    # A jammer that knows more than a stale row does hits that channel only when it is good. The
    # slots left over would then teach that stale channels are bad, and the mix would shrink.
    is_informed = has_revision_2 and trust_in_risk(beliefs) < 0.5
    was_singled_out = is_informed and hit and not gambled and age[channel] > 0.0
    if was_singled_out and not is_inescapable:
        reward = greatest(estimates[QUALITY])
    if is_inescapable or was_singled_out or not hit:
        fit_legacy_quality(state.quality, c, t, context, age, estimates, channel, reward)

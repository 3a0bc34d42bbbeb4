"""What the planner learns from one slot, which may be any earlier one."""

from dpact_sdr.core.slots import Floats
from dpact_sdr.policies.kernels.jit import Held, kernel
from dpact_sdr.policies.kernels.numerics import dot, greatest
from dpact_sdr.policies.planner.beliefs import hit_forecasts
from dpact_sdr.policies.planner.collisions import fit_collisions
from dpact_sdr.policies.planner.correction import fade_outcomes
from dpact_sdr.policies.planner.damage import fit_damage, oldest_young_age, overall_damage
from dpact_sdr.policies.planner.doubt import fit_doubt
from dpact_sdr.policies.planner.estimates import DAMAGE, POLICY, QUALITY, RISK
from dpact_sdr.policies.planner.floor import settle_gamble, settle_safe_slot
from dpact_sdr.policies.planner.minimax import most_hits
from dpact_sdr.policies.planner.quality import fit_quality
from dpact_sdr.policies.planner.silence import chance_of_hit, count_slot
from dpact_sdr.policies.planner.state import PlannerState
from dpact_sdr.policies.planner.steady_hits import fit_steady_hits
from dpact_sdr.policies.planner.switching import fit_persistence
from dpact_sdr.policies.weighing import reweigh

_HIT_SHARE_STEP = 0.01
"""The share is of about the last 100 slots."""
_INESCAPABLE = 0.95
"""Above this share of hits, as under a follower, what counts is a channel's worth when jammed."""
_TOTAL_DAMAGE = 0.995
"""Unless hits leave nothing, as when a modem's link is down: that says nothing of any channel."""
_MILD_DAMAGE, _USUAL_HIT = 0.8, 0.5
"""Where hits are usual, clear slots are too few to learn from. A mild hit then shows the channel's
quality too, once its damage is allowed for."""


@kernel
def _weigh_beliefs(
    held: Held[PlannerState],
    estimates: Floats,
    channel: int,
    is_imposed: bool,
    is_silent: bool,
    hit: bool,
) -> tuple[float, float]:
    """Set the slot against each belief's forecast. Return their weighted mean, and the chance that
    the slot was hit."""
    state = held[0]
    c, beliefs, tally = state.constants[0], state.beliefs, state.silence_tally[0]
    risk, forecasts = estimates[RISK, channel], hit_forecasts(beliefs, estimates, channel)
    if is_imposed:  # the mix told no jammer of this hop
        forecasts.fill(risk)
    believed = dot(forecasts, beliefs.weights)
    count_slot(tally, believed, max(forecasts[0], risk, believed), is_silent, hit)
    hit_chance = chance_of_hit(tally, False) if is_silent else 1.0 * hit
    if is_silent:
        for i in range(len(forecasts)):
            forecasts[i] = hit_chance * forecasts[i] + (1.0 - hit_chance) * believed
    reweigh(beliefs.weights, forecasts, hit or is_silent, beliefs.prior, c.switch_probability)
    return believed, hit_chance


@kernel
def learn(
    held: Held[PlannerState],
    t: float,
    slot: int,
    context: Floats,
    age: Floats,
    estimates: Floats,
    assured: float,
    gambled: bool,
    is_imposed: bool,
    channel: int,
    previous_channel: int,
    switch_cost: float,
    is_silent: bool,
    reward: float,
    hit: bool,
) -> None:
    """`reward` is after any switch cost, and 0 if the slot was silent."""
    state = held[0]
    c, risk, quality = state.constants[0], estimates[RISK, channel], estimates[QUALITY, channel]

    if is_silent and not c.hits_may_silence:
        return  # it was lost on the way back, which says nothing of the slot
    believed, hit_chance = _weigh_beliefs(held, estimates, channel, is_imposed, is_silent, hit)
    fit_collisions(state.collisions, t, channel, risk, hit_chance)
    fit_steady_hits(state.steady, channel, believed, hit_chance)
    if gambled and not is_imposed:
        settle_gamble(state.ledger[0], t, reward - assured, greatest(age) > 0.0)
    elif not is_imposed:
        promised = most_hits(estimates[POLICY], max(int(c.jammer_budget), 1))
        settle_safe_slot(state.ledger[0], reward - assured, promised, hit or is_silent)

    fade_outcomes(state.quality.correction.outcomes)
    if switch_cost > 0.0:
        fit_persistence(state.persistence, estimates)
    cost = 0.0 if channel == previous_channel else switch_cost
    if cost >= 1.0:
        return
    reward /= 1.0 - cost
    if hit_chance > 0.5:
        is_old = age[channel] > oldest_young_age(age)
        fit_damage(state.damage, context, channel, is_old, quality, reward)
    if is_silent:
        return
    state.hit_share[0] += _HIT_SHARE_STEP * (hit - state.hit_share[0])
    is_inescapable = state.hit_share[0] > _INESCAPABLE
    if not hit or (is_inescapable and overall_damage(state.damage) <= _TOTAL_DAMAGE):
        fit_doubt(state.doubt, quality, reward)
    elif estimates[DAMAGE, channel] < _MILD_DAMAGE and max(risk, state.hit_share[0]) > _USUAL_HIT:
        reward = min(reward / (1.0 - estimates[DAMAGE, channel]), 1.0)
    else:
        return
    fit_quality(state.quality, c, t, slot, context, age, estimates, channel, reward)

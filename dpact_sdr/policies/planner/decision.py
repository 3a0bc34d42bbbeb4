"""One slot's decision, in the five steps of docs/planner.md."""

import numpy as np

from dpact_sdr.core.slots import Floats, Mask
from dpact_sdr.policies.kernels.jit import Held, kernel
from dpact_sdr.policies.kernels.numerics import (
    copy_into,
    descending_order,
    dot,
    gather,
    greatest,
    scatter,
    softmax,
)
from dpact_sdr.policies.planner.beliefs import likeliest_budget, trust_in_risk
from dpact_sdr.policies.planner.collisions import add_collision_risk
from dpact_sdr.policies.planner.damage import oldest_young_age, overall_damage, predict_damage
from dpact_sdr.policies.planner.doubt import share_of_headroom
from dpact_sdr.policies.planner.estimates import DAMAGE, POLICY, QUALITY, RISK, STAKE
from dpact_sdr.policies.planner.minimax import informed_risk, minimax_mix, most_taken
from dpact_sdr.policies.planner.mixes import bound_hits, mix_worth, weigh_hits
from dpact_sdr.policies.planner.quality import predict_quality
from dpact_sdr.policies.planner.state import PlannerState
from dpact_sdr.policies.planner.steady_hits import are_hits_steady, steady_risks
from dpact_sdr.policies.planner.switching import share_repaid

_MINIMAX_EXTRA_BONUS = 1.0
"""A minimax mix is only as wide as the good channels that it knows of, so it explores more."""
_EXPLOIT, _MINIMAX, _SAFE = range(3)
"""The mixes. _MINIMAX is for the likeliest M, and _SAFE for the M that the floor is stated for."""


@kernel
def decide(
    held: Held[PlannerState],
    t: float,
    slot: int,
    context: Floats,
    age: Floats,
    risk: Floats,
    allowed: Mask,
    previous_channel: int,
    switch_cost: float,
    estimates: Floats,
    policy: Floats,
) -> tuple[bool, float, float, float, float, bool]:
    """Fill in the estimates and the policy. Return whether it is a minimax mix, the trust in the
    risk, the policy's risk, the assured reward, the balance, and whether the slot is a gamble."""
    state = held[0]
    c, count = state.constants[0], len(risk)

    # 1 and 2. Each channel's value, which is its quality and a bonus, and what a hit would take.
    if previous_channel >= 0:
        state.quality.renewals.played_at[previous_channel] = slot - 1
    bonuses = predict_quality(state.quality, c, t, slot, context, age, estimates)
    predict_damage(state.damage, context, age, oldest_young_age(age), estimates[DAMAGE])
    rewards, values, prospects = np.empty(count), np.empty(count), np.empty(count)
    stakes, assured_stakes = np.empty(count), np.empty(count)
    repaid = share_repaid(state.persistence)
    headroom = share_of_headroom(state.doubt) if greatest(age) > 0.0 else 0.0
    for k in range(count):
        cost = 0.0 if k == previous_channel else switch_cost
        rewards[k] = (1.0 - cost) * estimates[QUALITY, k]
        values[k] = rewards[k] + (1.0 - cost) * bonuses[k]
        prospects[k] = values[k] + repaid * cost * estimates[QUALITY, k]
        damage, upside = estimates[DAMAGE, k], headroom * max(1.0 - cost - values[k], 0.0)
        stakes[k], assured_stakes[k] = damage * values[k], damage * (rewards[k] + upside)
        estimates[STAKE, k], estimates[RISK, k] = damage * (values[k] + upside), risk[k]
    value, prospect = gather(values, allowed), gather(prospects, allowed)
    stake, informed_stake = gather(stakes, allowed), gather(estimates[STAKE], allowed)
    stated_budget = max(int(c.jammer_budget), 1)

    # The risk to steer by, which allows for other links.
    risks, is_steady = np.empty(count), are_hits_steady(state.steady, age, state.hit_share[0])
    if is_steady:
        steady_risks(state.steady, t, risks)
    else:
        copy_into(risks, risk)
        add_collision_risk(state.collisions, stated_budget, risks)
    open_risk = gather(risks, allowed)

    # 3. The two mixes.
    mixes, appeal = np.empty((_SAFE + 1, len(value))), np.empty(len(value))
    damage, hit_share = overall_damage(state.damage), state.hit_share[0]
    weigh_hits(value, prospect, stake, open_risk, c.hit_cost, damage, hit_share, is_steady, appeal)
    copy_into(mixes[_EXPLOIT], appeal)
    softmax(mixes[_EXPLOIT], c.temperature)
    bound_hits(c, mixes[_EXPLOIT], appeal)
    for k, bonus in enumerate(gather(bonuses, allowed)):
        value[k] += _MINIMAX_EXTRA_BONUS * bonus
    budget, order = likeliest_budget(state.beliefs), descending_order(value)
    minimax_mix(value, informed_stake, order, budget, mixes[_MINIMAX])
    bound_hits(c, mixes[_MINIMAX], value)

    # 4. The one that is worth more, by the beliefs.
    trust, chosen, best_worth = trust_in_risk(state.beliefs), _EXPLOIT, -np.inf
    for i in range(0 if is_steady else _SAFE):
        exposed = informed_risk(mixes[i], informed_stake, budget)
        worth = trust * mix_worth(mixes[i], prospect, stake, open_risk)
        worth += (1.0 - trust) * mix_worth(mixes[i], prospect, informed_stake, exposed)
        if worth > best_worth:
            chosen, best_worth = i, worth

    # 5. The floor.
    minimax_mix(value, informed_stake, order, stated_budget, mixes[_SAFE])
    bound_hits(c, mixes[_SAFE], value)
    reward, at_stake = gather(rewards, allowed), gather(assured_stakes, allowed)
    assured = dot(mixes[_SAFE], reward) - most_taken(mixes[_SAFE], at_stake, stated_budget)
    balance = state.ledger[0].balance
    if balance <= 0.0 or (chosen == _MINIMAX and budget == stated_budget):
        chosen = _SAFE

    scatter(mixes[chosen], allowed, policy)
    copy_into(estimates[POLICY], policy)
    return chosen != _EXPLOIT, trust, dot(policy, risk), assured, balance, chosen != _SAFE

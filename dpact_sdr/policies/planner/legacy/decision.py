"""One slot's decision in revisions 1 and 2."""

import numpy as np

from dpact_sdr.core.slots import Floats, Mask
from dpact_sdr.policies.kernels.jit import Held, kernel
from dpact_sdr.policies.kernels.numerics import descending_order, gather, greatest, scatter, softmax
from dpact_sdr.policies.planner.beliefs import likeliest_budget, trust_in_risk
from dpact_sdr.policies.planner.damage import overall_damage, predict_damage
from dpact_sdr.policies.planner.estimates import DAMAGE, POLICY, QUALITY, RISK, STAKE
from dpact_sdr.policies.planner.legacy.quality import predict_legacy_quality
from dpact_sdr.policies.planner.legacy.state import LegacyState
from dpact_sdr.policies.planner.minimax import informed_risk, minimax_mix
from dpact_sdr.policies.planner.mixes import bound_hits, mix_worth
from dpact_sdr.policies.planner.switching import share_repaid

_EXPLOIT, _MINIMAX, _SAFE = range(3)
"""The mixes. _MINIMAX is for the likeliest M, and _SAFE for the M that the floor is stated for."""


@kernel
def assured_reward(mix: Floats, reward: Floats, damage: Floats, budget: int) -> float:
    """v: what a mix earns when the jammer takes the M largest of p·r·damage."""
    total, losses = 0.0, np.empty(len(mix))
    for k in range(len(mix)):
        total += mix[k] * reward[k]
        losses[k] = mix[k] * reward[k] * damage[k]
    if budget == 1:  # the usual case needs no sort
        return total - greatest(losses)
    order = descending_order(losses)
    for rank in range(min(budget, len(mix))):
        total -= float(losses[order[rank]])
    return total


@kernel
def decide_legacy(
    held: Held[LegacyState],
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
    has_revision_2 = c.revision >= 2
    if not has_revision_2:
        switch_cost = 0.0

    # 1 and 2. Each channel's value, which is its quality and a bonus, and what a hit would take.
    values = predict_legacy_quality(state.quality, c, t, context, age, estimates)
    predict_damage(state.damage, context, age, np.inf, estimates[DAMAGE])
    rewards, repaid, share = np.empty(count), np.empty(count), share_repaid(state.persistence)
    for k in range(count):
        cost = 0.0 if k == previous_channel else switch_cost
        rewards[k], repaid[k] = (
            (1.0 - cost) * estimates[QUALITY, k],
            share * cost * estimates[QUALITY, k],
        )
        values[k] = (1.0 - cost) * (values[k] + estimates[QUALITY, k])
        estimates[STAKE, k], estimates[RISK, k] = estimates[DAMAGE, k] * values[k], risk[k]
    value, stake = gather(values, allowed), gather(estimates[STAKE], allowed)
    open_risk, prospect = gather(risk, allowed), gather(repaid, allowed)

    # 3. The two mixes.
    mixes, appeal = np.empty((_SAFE + 1, len(value))), np.empty(len(value))
    penalty = c.hit_cost * overall_damage(state.damage) * greatest(value)
    for k in range(len(value)):
        prospect[k] += value[k]
        mixes[_EXPLOIT, k] = appeal[k] = prospect[k] - (stake[k] + penalty) * open_risk[k]
    softmax(mixes[_EXPLOIT], c.temperature)
    bound_hits(c, mixes[_EXPLOIT], appeal)
    budget, order = likeliest_budget(state.beliefs), descending_order(value)
    minimax_mix(value, stake, order, budget, mixes[_MINIMAX])
    bound_hits(c, mixes[_MINIMAX], value)

    # 4. The one that is worth more, by the beliefs.
    trust, chosen, best_worth = trust_in_risk(state.beliefs), _EXPLOIT, -np.inf
    for i in (_EXPLOIT, _MINIMAX):
        exposed = informed_risk(mixes[i], stake, budget)
        worth = trust * mix_worth(mixes[i], prospect, stake, open_risk)
        worth += (1.0 - trust) * mix_worth(mixes[i], prospect, stake, exposed)
        if worth > best_worth:
            chosen, best_worth = i, worth

    # 5. The floor.
    assured = balance = np.nan
    if has_revision_2:
        stated_budget, balance = max(int(c.jammer_budget), 1), state.ledger[0].balance
        minimax_mix(value, stake, order, stated_budget, mixes[_SAFE])
        bound_hits(c, mixes[_SAFE], value)
        reward, damage = gather(rewards, allowed), gather(estimates[DAMAGE], allowed)
        assured = assured_reward(mixes[_SAFE], reward, damage, stated_budget)
        if balance <= 0.0 or (chosen == _MINIMAX and budget == stated_budget):
            chosen = _SAFE

    scatter(mixes[chosen], allowed, policy)
    risk_after = 0.0
    for k in range(count):
        estimates[POLICY, k] = policy[k]
        risk_after += policy[k] * risk[k]
    return chosen != _EXPLOIT, trust, risk_after, assured, balance, chosen != _SAFE

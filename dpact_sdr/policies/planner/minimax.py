"""Step 3: the mix that a jammer cannot exploit, and what an informed jammer would do to any mix."""

import numpy as np

from dpact_sdr.core.slots import Floats, Ints
from dpact_sdr.policies.kernels.jit import kernel
from dpact_sdr.policies.kernels.numerics import descending_order, greatest

_LEAST_STAKE = 1e-3
"""Keeps 1/s finite on a channel that has nothing to lose."""


@kernel
def minimax_mix(quality: Floats, stake: Floats, order: Ints, budget: int, policy: Floats) -> None:
    """p ∝ 1/s on the n best channels, with n maximising (Σ r/s − min(M, n)) / Σ 1/s.

    The stake s is the reward that a hit would take, so every channel in the mix is equally worth
    jamming. `order` lists channels from the best down.
    """
    inverse_sum = gain = 0.0
    best_value, best_count, best_sum = -np.inf, 0, 1.0
    for n, k in enumerate(order):
        inverse = 1.0 / max(stake[k], _LEAST_STAKE)
        inverse_sum, gain = inverse_sum + inverse, gain + quality[k] * inverse
        value = (gain - min(budget, n + 1)) / inverse_sum
        if value > best_value:
            best_value, best_count, best_sum = value, n + 1, inverse_sum
    policy.fill(0.0)
    for k in order[:best_count]:
        policy[k] = 1.0 / max(stake[k], _LEAST_STAKE) / best_sum


@kernel
def most_taken(mix: Floats, stake: Floats, budget: int) -> float:
    """What a jammer of M channels can take from a mix: the M largest of p·s."""
    losses = np.empty(len(mix))
    for k in range(len(mix)):
        losses[k] = mix[k] * stake[k]
    if budget == 1:  # the usual case needs no sort
        return greatest(losses)
    order, total = descending_order(losses), 0.0
    for rank in range(min(budget, len(mix))):
        total += float(losses[order[rank]])
    return total


@kernel
def most_hits(mix: Floats, budget: int) -> float:
    """The most that a jammer of M channels can make the chance of a hit."""
    whole = np.empty(len(mix))
    whole.fill(1.0)
    return most_taken(mix, whole, budget)


@kernel
def temptation(policy: Floats, stake: Floats) -> Floats:
    """(p·s)⁴: an informed jammer knows s better than we do, so near ties are shared."""
    weights = np.empty(len(policy))
    for k in range(len(policy)):
        weights[k] = policy[k] * max(stake[k], _LEAST_STAKE)
    scale = 1.0 / greatest(weights)
    for k in range(len(policy)):
        weights[k] = max(weights[k] * scale, 1e-50) ** 4
    return weights


@kernel
def informed_scale(weights: Floats, budget: int, scale: float) -> float:
    """The λ at which the marginals h = min(1, λ·temptation) sum to M, searched upwards."""
    capped = -1
    while True:
        now_capped, rest = 0, 0.0
        for weight in weights:
            is_capped = scale * weight >= 1.0
            now_capped += is_capped
            rest += 0.0 if is_capped else weight
        if now_capped <= capped or now_capped >= budget or rest == 0.0:
            return scale
        scale, capped = (budget - now_capped) / rest, now_capped


@kernel
def informed_risk(policy: Floats, stake: Floats, budget: int) -> Floats:
    """Marginals of a jammer that knows the mix and hits the M largest of p·s."""
    risk = temptation(policy, stake)
    scale = informed_scale(risk, budget, 0.0)
    for k in range(len(policy)):
        risk[k] = min(scale * risk[k], 1.0)
    return risk

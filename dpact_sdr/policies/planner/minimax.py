"""The mix that a jammer cannot exploit, and what an informed jammer would do to any mix."""

import numpy as np

from dpact_sdr.link.slots import Floats, Ints
from dpact_sdr.policies.jit import kernel
from dpact_sdr.policies.numerics import greatest

_LEAST_QUALITY = 1e-3


@kernel
def minimax_mix(quality: Floats, order: Ints, budget: int, damage: float, policy: Floats) -> None:
    """p ∝ 1/r on the n best channels, with n maximising (n − damage·min(M, n)) / Σ 1/r.

    Every channel in it is then equally worth jamming. `order` lists channels from the best down,
    and `damage` is the share of the reward that a hit takes.
    """
    inverse_sum, best_value, best_count, best_sum = 0.0, -1.0, 0, 1.0
    for n, k in enumerate(order):
        inverse_sum += 1.0 / max(quality[k], _LEAST_QUALITY)
        value = (n + 1 - damage * min(budget, n + 1)) / inverse_sum
        if value > best_value:
            best_value, best_count, best_sum = value, n + 1, inverse_sum
    policy.fill(0.0)
    for k in order[:best_count]:
        policy[k] = 1.0 / max(quality[k], _LEAST_QUALITY) / best_sum


@kernel
def temptation(policy: Floats, quality: Floats) -> Floats:
    """(p·r)⁴: an informed jammer knows r better than we do, so near ties are shared."""
    weights = np.empty(len(policy))
    for k in range(len(policy)):
        weights[k] = policy[k] * max(quality[k], _LEAST_QUALITY)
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
def informed_risk(policy: Floats, quality: Floats, budget: int) -> Floats:
    """Marginals of a jammer that knows the mix and hits the M largest of p·r."""
    risk = temptation(policy, quality)
    scale = informed_scale(risk, budget, 0.0)
    for k in range(len(policy)):
        risk[k] = min(scale * risk[k], 1.0)
    return risk

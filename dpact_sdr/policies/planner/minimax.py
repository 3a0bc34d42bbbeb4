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
def informed_risk(policy: Floats, quality: Floats, budget: int, risk: Floats) -> None:
    """Marginals of a jammer that knows the mix and hits the M largest of p·r.

    It knows r better than we do, so near ties are shared: h = min(1, λ·(p·r)⁴).
    """
    weights = np.empty(len(policy))
    for k in range(len(policy)):
        weights[k] = policy[k] * max(quality[k], _LEAST_QUALITY)
    top = greatest(weights)
    for k in range(len(policy)):
        weights[k] = (weights[k] / top) ** 4 + 1e-200
    scale, capped = 0.0, -1
    while True:
        now_capped, rest = 0, 0.0
        for weight in weights:
            if scale * weight >= 1.0:
                now_capped += 1
            else:
                rest += weight
        if now_capped <= capped or now_capped >= budget or rest == 0.0:
            break
        scale, capped = (budget - now_capped) / rest, now_capped
    for k in range(len(policy)):
        risk[k] = min(scale * weights[k], 1.0)

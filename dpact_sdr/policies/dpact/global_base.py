"""The Global base: LC-Tsallis-INF, one linear loss model for all channels."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dpact_sdr.link.settings import setting
from dpact_sdr.link.slots import Floats, Mask
from dpact_sdr.policies.base import PolicySettings, PolicySetup
from dpact_sdr.policies.compiled import Constants
from dpact_sdr.policies.dpact.tsallis import tsallis, tsallis_columns
from dpact_sdr.policies.jit import kernel
from dpact_sdr.policies.numerics import dot, factor_ridge, solve_factored


@dataclass(frozen=True)
class GlobalSettings(PolicySettings):
    global_rate: float = setting(1.0, "Global base: η = this / √t", gt=0, le=1e6)
    global_exploration: float = setting(0.25, "Global base: γ = this · t^(−1/4)", ge=0, le=1)
    covariance_ridge: float = setting(1e-4, "Added to the diagonal of Σ", ge=1e-12, le=1e6)
    covariance_slots: int = setting(200, "Contexts behind Σ", ge=1, le=10_000, structural=True)
    covariance_refresh_slots: int = setting(5, "Slots between estimates of Σ", ge=1, le=10**9)


class GlobalBase(NamedTuple):
    theta: Floats
    """Θ, the sum of the loss vector's estimates."""
    contexts: Floats
    """A ring of recent contexts, as (feature, channel, slot)."""
    barred: Floats
    """Infinity where a channel of the ring was barred, else 0, as (channel, slot)."""
    factor: Floats
    """The Cholesky factor of Σ + ridge·I."""


def new_global_base(settings: GlobalSettings, setup: PolicySetup) -> GlobalBase:
    size, ring = setup.context_size, (setup.channel_count, settings.covariance_slots)
    return GlobalBase(np.zeros(size), np.zeros((size, *ring)), np.zeros(ring), np.eye(size))


@kernel
def global_policy(
    base: GlobalBase, c: Constants, t: float, context: Floats, allowed: Mask, policy: Floats
) -> None:
    """ρ^G = (1 − γ)·Tsallis(XΘ) + γ·uniform."""
    count = 0
    for k in range(len(allowed)):
        policy[k] = dot(context[k], base.theta) if allowed[k] else np.inf
        count += allowed[k]
    tsallis(policy, c.global_rate / math.sqrt(t))
    gamma = c.global_exploration * t**-0.25
    for k in range(len(allowed)):
        policy[k] = (1.0 - gamma) * policy[k] + gamma * allowed[k] / count


@kernel
def update_global(
    base: GlobalBase,
    c: Constants,
    t: float,
    context: Floats,
    allowed: Mask,
    channel: int,
    weighted_loss: float,
) -> None:
    """Θ ← Θ + w·ℓ·(Σ + ridge·I)⁻¹·x_A."""
    size, count, ring = base.contexts.shape
    past = int(t) - 1
    for k in range(count):
        base.barred[k, past % ring] = 0.0 if allowed[k] else np.inf
        for i in range(size):
            base.contexts[i, k, past % ring] = context[k, i]
    if past % int(c.covariance_refresh_slots) == 0:
        covariance = policy_covariance(base, c, t, min(past + 1, ring))
        factor_ridge(covariance, 1.0, c.covariance_ridge, base.factor)
    direction = np.empty(size)
    solve_factored(base.factor, context[channel], direction)
    for i in range(size):
        base.theta[i] += weighted_loss * direction[i]


@kernel
def policy_covariance(base: GlobalBase, c: Constants, t: float, filled: int) -> Floats:
    """Σ = the mean over the ring of Σ_k ρ(k)·x_k·x_kᵀ, with ρ under today's Θ (lower triangle).

    The innermost loops run along the ring, where they vectorise.
    """
    size, count, _ = base.contexts.shape
    policies, choices = np.empty((count, filled)), np.zeros(filled)
    for k in range(count):
        row, barred = policies[k], base.barred[k]
        for s in range(filled):
            row[s] = barred[s]
            choices[s] += barred[s] == 0.0
        for i in range(size):
            feature, weight = base.contexts[i, k], base.theta[i]
            for s in range(filled):
                row[s] += weight * feature[s]
    tsallis_columns(policies, c.global_rate / math.sqrt(t))
    gamma = c.global_exploration * t**-0.25
    for s in range(filled):
        choices[s] = gamma / choices[s]
    sums = np.zeros((size, size, filled))
    for k in range(count):
        row, barred = policies[k], base.barred[k]
        for s in range(filled):
            row[s] = (1.0 - gamma) * row[s] + choices[s] * (barred[s] == 0.0)
        for i in range(size):
            for j in range(i + 1):
                left, right, total = base.contexts[i, k], base.contexts[j, k], sums[i, j]
                for s in range(filled):
                    total[s] += row[s] * left[s] * right[s]
    covariance = np.zeros((size, size))
    for i in range(size):
        for j in range(i + 1):
            mean = 0.0
            for value in sums[i, j]:
                mean += value
            covariance[i, j] = mean / filled
    return covariance

"""The paper's Algorithm 1."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from dpact_sdr.core.slots import Floats
from dpact_sdr.policies.base import PolicySetup
from dpact_sdr.policies.cells import Cells, fit_cell, new_cells
from dpact_sdr.policies.dpact.global_base import (
    GlobalBase,
    global_policy,
    new_global_base,
    update_global,
)
from dpact_sdr.policies.dpact.local_base import local_policy
from dpact_sdr.policies.dpact.master import GLOBAL, LOCAL, excess_risk, explored_mixture, local_mass
from dpact_sdr.policies.dpact.projection import SLACK, project_risk, project_risk_and_top
from dpact_sdr.policies.dpact.settings import DpactSettings
from dpact_sdr.policies.kernels.compiled import CompiledPolicy, Constants, Workspace
from dpact_sdr.policies.kernels.jit import kernel
from dpact_sdr.policies.kernels.numerics import dot, gather, scatter
from dpact_sdr.policies.max_hit import bound_exposure

Projection = Callable[[Constants, Floats, Floats], bool]
"""Moves a policy in place, given the risk. False if τ cannot be kept."""


class DpactState(NamedTuple):
    global_base: GlobalBase
    local_base: Cells
    bases: Floats
    """ρ^G and ρ^L of the current slot."""
    losses: Floats
    """L̂ of each base."""
    past_risk: Floats
    """H of each base."""
    risk: Floats
    """g of each base in the current slot."""


@kernel
def _within_tau(c: Constants, policy: Floats, risk: Floats) -> bool:
    return math.isnan(c.tau) or project_risk(policy, risk, c.tau)


@kernel
def _within_tau_and_max_hit(c: Constants, policy: Floats, risk: Floats) -> bool:
    if math.isnan(c.tau):
        bound_exposure(policy, int(c.jammer_budget), c.max_hit)
        return True
    return project_risk_and_top(policy, risk, c.tau, int(c.jammer_budget), c.max_hit)


@kernel
def _decide(
    project: Projection,
    workspace: Workspace,
    t: float,
    context: Floats,
    risk: Floats,
    policy: Floats,
) -> None:
    """Steps 3 to 11: from contexts and risk to the executed policy p_t."""
    state, constants, allowed, diagnostics = workspace[0]
    c = constants[0]
    global_base, local_base, bases, losses, past_risk, excess = state
    global_policy(global_base, c, t, context, allowed, bases[GLOBAL])
    local_policy(local_base, c, t, context, allowed, bases[LOCAL])
    for b in range(len(bases)):
        excess[b] = excess_risk(bases[b], risk)
    local = c.fixed_local_mass
    if math.isnan(local):
        local = local_mass(c, t, losses, past_risk, excess)
    explored_mixture(c, t, bases, local, allowed, policy)
    risk_before = dot(policy, risk)

    open_policy = gather(policy, allowed)
    feasible = project(c, open_policy, gather(risk, allowed))
    scatter(open_policy, allowed, policy)

    diagnostics[0], diagnostics[1], diagnostics[2] = local, risk_before, dot(policy, risk)
    for i in range(3, len(diagnostics)):
        diagnostics[i] = np.nan
    if not math.isnan(c.tau):
        diagnostics[3], diagnostics[4] = c.tau, max(diagnostics[2] - c.tau, 0.0)
        diagnostics[5], diagnostics[6] = risk_before > c.tau + SLACK, not feasible


@kernel
def decide(workspace: Workspace, t: float, context: Floats, risk: Floats, policy: Floats) -> None:
    """Leaves out the projection onto `max_hit`, which is a fifth of the time to compile."""
    _decide(_within_tau, workspace, t, context, risk, policy)


@kernel
def decide_bounded(
    workspace: Workspace, t: float, context: Floats, risk: Floats, policy: Floats
) -> None:
    _decide(_within_tau_and_max_hit, workspace, t, context, risk, policy)


def _decide_for(settings: DpactSettings) -> Callable[..., None]:
    return decide if settings.max_hit is None else decide_bounded


@kernel
def update(
    workspace: Workspace,
    t: float,
    context: Floats,
    channel: int,
    reward: float,
    hit: bool,
    probability: float,
) -> None:
    """Steps 13 to 16: the master learns from unclipped ratios, the bases from clipped ones."""
    state, constants, allowed, _ = workspace[0]
    c = constants[0]
    global_base, local_base, bases, losses, past_risk, excess = state
    loss = 1.0 - reward
    for b in range(len(bases)):
        ratio = bases[b, channel] / probability
        losses[b] += ratio * loss
        past_risk[b] += excess[b]
        clipped = min(ratio, c.max_ratio)
        if b == GLOBAL:
            update_global(global_base, c, t, context, allowed, channel, clipped * loss)
        else:
            fit_cell(local_base, context, channel, loss, clipped, c.forgetting, t)


class Dpact(CompiledPolicy):
    Settings = DpactSettings
    diagnostic_names = (
        "local_mass",
        "risk_before",
        "risk_after",
        "tau",
        "budget_violation",
        "projected",
        "infeasible",
    )

    def __init__(self, settings: DpactSettings, setup: PolicySetup) -> None:
        self.state = DpactState(
            global_base=new_global_base(settings, setup),
            local_base=new_cells(settings.bins, setup.context_size),
            bases=np.zeros((2, setup.channel_count)),
            losses=np.array([0.0, settings.local_prior]),
            past_risk=np.zeros(2),
            risk=np.zeros(2),
        )
        remembered = self.state.bases, self.state.risk
        super().__init__(settings, setup, self.state, _decide_for(settings), update, remembered)
        for later in setup.later_settings:  # so that nothing compiles once the run is under way
            self._specialised(_decide_for(later))

    def retune(self, settings: DpactSettings) -> None:
        super().retune(settings)
        self._decide = self._specialised(_decide_for(settings))

    def derived_constants(self, settings: DpactSettings) -> dict[str, float]:
        return {
            "beta": settings.beta if settings.mode in ("hit", "safe") else 0.0,
            "tau": settings.tau if settings.mode == "safe" else np.nan,
            "fixed_local_mass": {"global": 0.0, "local": 1.0}.get(settings.mode, np.nan),
            "jammer_budget": self.setup.jammer_budget,
        }

"""The Tsallis step and both projections, against scipy and at their extremes."""

from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy import optimize, special

from dpact_sdr.policies.dpact.projection import project_risk, project_risk_and_top
from dpact_sdr.policies.dpact.tsallis import tsallis
from dpact_sdr.policies.max_hit import bound_exposure
from dpact_sdr.policies.planner.minimax import minimax_mix

SIZES = st.shared(st.integers(2, 40))


def vectors(low, high):
    return arrays(np.float64, SIZES, elements=st.floats(low, high))


POLICIES = vectors(-60, 0).map(special.softmax)


def minimised(cost, count, rows=None, bounds=None):
    """argmin over the simplex, subject to rows·p ≤ bounds."""
    constraints = [{"type": "eq", "fun": lambda p: p.sum() - 1}]
    if rows is not None:
        constraints.append({"type": "ineq", "fun": lambda p: bounds - rows @ p})
    start, options = np.full(count, 1 / count), {"ftol": 1e-14, "maxiter": 1000}
    return optimize.minimize(
        cost, start, bounds=[(1e-9, 1)] * count, constraints=constraints, options=options
    ).x


def nearest(policy, rows, bounds):
    return minimised(lambda p: special.rel_entr(p, policy).sum(), len(policy), rows, bounds)


def attack_sets(count, budget):
    return np.array([np.isin(range(count), each) for each in combinations(range(count), budget)])


@pytest.mark.parametrize("seed", range(8))
def test_tsallis_minimises_its_objective(seed):
    rng = np.random.default_rng(seed)
    losses, rate = rng.normal(size=2 + seed) * 3, rng.uniform(0.1, 1)
    expected = minimised(lambda p: p @ losses - 2 / rate * np.sqrt(p).sum(), len(losses))
    tsallis(losses, rate)
    assert losses == pytest.approx(expected, abs=1e-5)


@given(vectors(-1e12, 1e12), st.floats(1e-8, 1e4))
def test_tsallis_agrees_with_a_root_finder_at_extremes(losses, rate):
    gaps = rate * (losses - losses.min())
    shift = optimize.brentq(lambda u: ((gaps + u) ** -2.0).sum() - 1, 0.5, 100, xtol=1e-14)
    tsallis(losses, rate)
    assert losses == pytest.approx((gaps + shift) ** -2.0, rel=1e-9, abs=0)


@pytest.mark.parametrize("seed", range(8))
def test_the_safe_projection_is_the_nearest_feasible_policy(seed):
    rng = np.random.default_rng(seed)
    policy, risk = rng.dirichlet(np.full(3 + seed, 2.0), 2)
    tau = (risk.min() + policy @ risk) / 2
    expected = nearest(policy, risk[None], tau)
    assert project_risk(policy, risk, tau)
    assert policy == pytest.approx(expected, abs=1e-5)


@given(POLICIES, vectors(0, 1), st.floats(0, 1))
def test_the_budget_holds_whenever_it_can(policy, risk, tau):
    before = policy.copy()
    feasible = project_risk(policy, risk, tau)
    assert policy.sum() == pytest.approx(1) and policy.min() >= 0
    assert feasible or tau < risk.min()
    assert policy @ risk <= max(tau, risk.min()) + 1e-10
    if before @ risk <= tau:
        assert (policy == before).all()


@pytest.mark.parametrize(
    ("tau", "feasible", "expected"), [(0.1, True, [0.25, 0.75, 0]), (0.05, False, [0.5, 0.5, 0])]
)
def test_the_boundary_renormalises_and_the_infeasible_case_is_uniform(tau, feasible, expected):
    policy = np.array([0.1, 0.3, 0.6])
    assert project_risk(policy, np.array([0.1, 0.1, 0.8]), tau) == feasible
    assert policy == pytest.approx(expected)


@pytest.mark.parametrize("seed", range(9))
def test_max_hit_is_the_nearest_policy_that_no_attack_set_beats(seed):
    rng, budget = np.random.default_rng(seed), 1 + seed % 3
    policy, bound = rng.dirichlet(np.ones(7)), budget / 7 + 0.06
    expected = nearest(policy, attack_sets(7, budget), bound)
    bound_exposure(policy, budget, bound)
    assert policy == pytest.approx(expected, abs=1e-5)


@given(vectors(-800, 0).map(special.softmax), st.floats(0, 1), st.floats(0, 1))
def test_max_hit_holds_at_extremes(policy, share, room):
    count = len(policy)
    budget = 1 + int(share * (count - 2))
    bound = budget / count + room * (1 - budget / count)
    bound_exposure(policy, budget, bound)
    assert policy.sum() == pytest.approx(1)
    assert np.sort(policy)[-budget:].sum() <= bound + 1e-10


@pytest.mark.parametrize("seed", range(4))
def test_tau_and_max_hit_together(seed):
    rng = np.random.default_rng(seed)
    policy, risk = rng.dirichlet(np.ones(6), 2)
    tau = np.sort(risk)[:4].mean() + 0.01
    expected = nearest(policy, np.vstack([np.eye(6), risk]), np.r_[[0.3] * 6, tau])
    assert project_risk_and_top(policy, risk, tau, 1, 0.3)
    assert policy == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("budget", [1, 2, 3])
def test_the_minimax_mix_has_the_value_of_the_game(budget):
    quality, policy = np.random.default_rng(budget).uniform(0.05, 1, 8), np.empty(8)
    payoffs = quality * ~attack_sets(8, budget)
    game = optimize.linprog(
        np.r_[np.zeros(8), -1],
        A_ub=np.c_[-payoffs, np.ones(len(payoffs))],
        b_ub=np.zeros(len(payoffs)),
        A_eq=[np.r_[np.ones(8), 0]],
        b_eq=[1],
    )
    minimax_mix(quality, quality, np.argsort(-quality), budget, policy)
    assert (payoffs @ policy).min() == pytest.approx(-game.fun)

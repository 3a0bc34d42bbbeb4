"""D-PACT against the paper's equations, written out plainly, and against its tables."""

import numpy as np
import pytest
from support.plain_dpact import PlainSafe
from support.runs import means, play, summary

import dpact_sdr
from dpact_sdr import Feedback, Observation, PolicySetup
from dpact_sdr.policies.dpact.policy import Dpact


def test_the_kernels_follow_the_equations():
    log, plain = play({"slots": 260}), PlainSafe()
    for context, risk, ours, channel, reward in zip(
        log.context, log.risk, log.probabilities, log.channel, log.reward, strict=True
    ):
        expected, kept = plain.decide(context, risk, np.ones(12, bool))
        assert ours == pytest.approx(expected, abs=1e-3)  # Σ is in float32
        plain.update(kept, channel, reward, ours[channel])
    assert 0 < log.policy_projected.mean() < 1


@pytest.mark.parametrize("seed", range(4))
def test_the_masters_estimator_is_unbiased(seed):
    rng = np.random.default_rng(seed)
    context = np.c_[np.ones(6), rng.random((6, 3))]
    losses, risk = rng.random(6), rng.dirichlet(np.ones(6))
    settings = dpact_sdr.load_config(None, {"policy.tau": risk.min() + 0.002}).policy
    expected_step, ratios = np.zeros(2), []
    for channel in range(6):
        learner = Dpact(settings, PolicySetup(6, 4, 10, 1, rng))
        policy = learner.decide(Observation(0, context, risk, np.ones(6, bool)))
        before, bases = learner.state.losses.copy(), learner.state.bases.copy()
        learner.update(Feedback(channel, 1 - losses[channel], None, False), policy[channel])
        expected_step += policy[channel] * (learner.state.losses - before)
        ratios.append(bases[0, channel] / policy[channel])
    assert max(ratios) > settings.max_ratio  # so clipping would have shown
    assert expected_step == pytest.approx(bases @ losses)


@pytest.mark.parametrize(
    ("mode", "goodput_mbps", "hit_rate"),
    [
        ("global", 3.235, 0.172),
        ("local", 3.239, 0.133),
        ("base", 3.232, 0.158),
        ("hit", 3.236, 0.134),
        ("safe", 3.104, 0.108),
    ],
)
def test_the_papers_ablation_table(mode, goodput_mbps, hit_rate):
    # Base's hit rate varies by 0.012 from seed to seed, so it needs all of the paper's 20 seeds.
    ours = means({"policy.mode": mode}, range(1, 21 if mode == "base" else 9))
    assert ours[0] == pytest.approx(goodput_mbps, abs=0.02)
    assert ours[1] == pytest.approx(hit_rate, abs=0.004)


@pytest.mark.parametrize(("count", "budget"), [(2, 1), (5, 4), (12, 0), (12, 3), (79, 20)])
def test_the_budget_holds_for_any_k_and_m(count, budget):
    tau = budget / count + 0.005
    settings = {"channels.count": count, "scenario.jammer.budget": budget, "policy.tau": tau}
    log = play(settings | {"slots": 500})
    assert ((log.probabilities * log.true_risk).sum(axis=1) <= tau + 1e-10).all()
    assert {len(attacked) for attacked in log.true_attacked} == {budget}


def test_an_infeasible_budget_is_warned_of_and_recorded():
    run = summary({"slots": 50, "policy.tau": 0.05, "scenario.jammer.type": "random"})
    assert "under M/K" in run.warnings[0]
    assert run.infeasible_slots == 50
    assert run.max_budget_violation == pytest.approx(1 / 12 - 0.05)


def test_a_timeline_can_set_and_lift_max_hit():
    bounds = [{"from_slot": at, "policy": {"max_hit": b}} for at, b in ((100, 0.1), (200, None))]
    largest = play({"slots": 300, "timeline": bounds}).probabilities.max(axis=1)
    assert largest[100:200].max() <= 0.1 + 1e-9 < min(largest[50:100].mean(), largest[200:].mean())

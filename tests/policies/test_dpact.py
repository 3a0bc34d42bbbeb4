"""D-PACT against the paper's equations, written out plainly, and against its tables."""

import numpy as np
import pytest
from scipy import optimize, special
from support.runs import means, play, summary

import dpact_sdr
from dpact_sdr import Feedback, Observation, PolicySetup
from dpact_sdr.policies.dpact.policy import Dpact


def ftrl(losses, rate):
    gaps = rate * (losses - losses.min())
    return (gaps + optimize.brentq(lambda u: ((gaps + u) ** -2.0).sum() - 1, 0.5, 99)) ** -2.0


class PlainSafe:
    """Algorithm 1 in numpy and scipy, sharing no code with the product."""

    def __init__(self):
        self.theta, self.seen, self.t = np.zeros(4), [], 1
        self.gram, self.moment = np.zeros((4, 4, 2, 4, 4)), np.zeros((4, 4, 2, 4))
        self.losses, self.past_risk = np.array([0.0, 1.0]), np.zeros(2)

    def global_policy(self, context):
        gamma = 0.25 * self.t**-0.25
        return (1 - gamma) * ftrl(context @ self.theta, self.t**-0.5) + gamma / len(context)

    def cell(self, x):
        return tuple(np.minimum((x[1:] * (4, 4, 2)).astype(int), (3, 3, 1)))

    def local_policy(self, context):
        log_t, optimistic = np.log(max(self.t, 2)), []
        for x in context:
            solved = np.linalg.solve(self.gram[self.cell(x)] + 0.1 * np.eye(4), x)
            mean = np.clip(solved @ self.moment[self.cell(x)], 0, 1)
            optimistic.append(mean - 0.15 * np.sqrt(log_t * (solved @ x)))
        return special.softmax(-np.array(optimistic) / max(0.04, 0.15 / max(log_t, 1) ** 0.1))

    def decide(self, context, risk):
        root_t, count = np.sqrt(self.t), len(risk)
        self.bases = np.array([self.global_policy(context), self.local_policy(context)])
        self.excess = (self.bases @ risk - 1 / count) / (1 - 1 / count)
        alpha = ftrl(self.losses + 16 * (self.past_risk + self.excess), 1 / root_t)
        alpha = (1 - 0.5 / root_t) * alpha + [0.5 / root_t, 0]
        cover, gamma = np.sqrt(alpha @ self.bases**2), min(0.1, 0.25 / root_t)
        mixed = (1 - gamma) * alpha @ self.bases + gamma * (
            0.98 * cover / cover.sum() + 0.02 / count
        )

        def tilted(multiplier):
            return special.softmax(np.log(mixed) - multiplier * risk)

        if mixed @ risk <= 0.11:
            return mixed
        return tilted(optimize.brentq(lambda m: tilted(m) @ risk - 0.11, 0, 1e6))

    def update(self, context, channel, loss, probability):
        ratios, x = self.bases[:, channel] / probability, context[channel]
        self.losses += ratios * loss
        self.past_risk += self.excess
        clipped, self.seen = np.minimum(ratios, 20), [*self.seen[-199:], context]
        if self.t % 5 == 1:
            self.sigma = np.mean([c.T * self.global_policy(c) @ c for c in self.seen], axis=0)
        self.theta += clipped[0] * loss * np.linalg.solve(self.sigma + 1e-4 * np.eye(4), x)
        self.gram[self.cell(x)] += clipped[1] * np.outer(x, x)
        self.moment[self.cell(x)] += clipped[1] * loss * x
        self.gram, self.moment, self.t = 0.9995 * self.gram, 0.9995 * self.moment, self.t + 1


def test_the_kernels_follow_the_equations():
    log, plain = play({"slots": 260}), PlainSafe()
    for context, risk, ours, channel, reward in zip(
        log.context, log.risk, log.probabilities, log.channel, log.reward, strict=True
    ):
        assert ours == pytest.approx(plain.decide(context, risk), abs=1e-3)  # Σ is in float32
        plain.update(context, channel, 1 - reward, ours[channel])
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
    ours = means({"policy.mode": mode}, range(1, 21))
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

import numpy as np
import pytest
from scipy import integrate, stats
from support.processes import dpact

import dpact_sdr

RANDOM = {"scenario.jammer": "random", "slots": 500}


def logged(settings, out="run"):
    dpact_sdr.run(None, settings, out=out, in_process=True)
    return out


def test_intervals_cover_the_true_value_at_about_their_stated_rate():
    """Under the random jammer, every schedule has the same closed-form goodput and hit rate."""

    def mean_rate(noise):
        def rate(gain):
            return min(np.log2(1 + gain / noise), 4) * np.exp(-gain)

        return integrate.quad(rate, 10**0.3 * noise, 60, points=[15 * noise])[0]

    goodput_mbps = 0.85 * (3 * mean_rate(0.05) + mean_rate(2.05)) / 4
    covered, logs = [], 100
    for seed in range(logs):
        run = logged(RANDOM | {"policy": "exp3", "seed": seed, "channels.count": 4}, str(seed))
        result = dpact_sdr.evaluate(run, {"policy": "sequence"})
        assert result.holds
        covered.append(
            [
                estimate.low <= truth <= estimate.high
                for estimates, truth in (
                    (result.goodput_mbps, goodput_mbps),
                    (result.hit_rate, 1 / 4),
                )
                for estimate in estimates.values()
            ]
        )
    assert np.sum(covered, axis=0).min() >= stats.binom.ppf(0.001, logs, 0.95)
    assert np.mean(covered) < 0.99


def test_a_learner_is_estimated_from_a_uniform_log():
    world = RANDOM | {"slots": 10_000}
    result = dpact_sdr.evaluate(logged(world | {"policy": "uniform"}), {"policy": "planner"})
    truth = dpact_sdr.run(None, world | {"policy": "planner"}, in_process=True).goodput_mbps
    robust, plain = result.goodput_mbps["doubly_robust"], result.goodput_mbps["ips"]
    assert robust.value == pytest.approx(truth, abs=0.1)
    assert robust.high - robust.low < plain.high - plain.low


def test_the_logged_policy_gets_its_own_mean_with_every_slot_effective():
    result = dpact_sdr.evaluate(logged(RANDOM), {"policy": "dpact"})
    mean = np.mean(dpact_sdr.load_run("run")["goodput_mbps"])
    assert result.goodput_mbps["ips"].value == pytest.approx(mean)
    assert result.effective_sample_size == pytest.approx(500)


def test_it_refuses_without_support():
    logged(RANDOM | {"policy": "tsch"})
    assert "no support" in dpact("evaluate", "run", "--set=policy=uniform", code=2).stderr


def test_it_says_that_an_adapting_jammer_voids_the_estimate():
    logged({"policy": "uniform", "slots": 500})
    assert "does not hold" in dpact("evaluate", "run", "--set=policy=fixed").stderr

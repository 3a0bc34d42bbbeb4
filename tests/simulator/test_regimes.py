from itertools import islice

import numpy as np
import pytest
from scipy import integrate, stats
from support.runs import play, summary

from dpact_sdr import load_config
from sim_backend.world import channel_states


def world(settings, slots=4000):
    """Signal, visible interference, hidden interference, and contexts."""
    states = list(islice(channel_states(load_config(None, settings).spec(), 12), slots))
    signal, visible, noise, context = (
        np.array([getattr(state, name) for state in states])
        for name in ("signal", "visible", "noise", "context")
    )
    return signal, visible, (noise - 0.05 - visible).round(12), context


def gate(value, centre):
    return 1 / (1 + np.exp(-18 * (value - centre)))


def test_uniform_hopping_has_the_closed_form_goodput():
    def rate(gain):
        return min(np.log2(1 + 20 * gain), 4) * np.exp(-gain)

    expected = 0.85 * integrate.quad(rate, 10**0.3 / 20, 50, points=[0.75])[0]
    run = summary({"policy": "uniform", "scenario.jammer": "none", "slots": 40_000})
    assert run.goodput_mbps == pytest.approx(expected, abs=0.03)


def test_nominal():
    signal, visible, hidden, context = world({})
    assert stats.kstest(signal.ravel(), "expon").pvalue > 0.01
    assert not visible.any() and not hidden.any()
    assert context[..., 1] == pytest.approx(signal / (signal + 0.05))
    noise = (1 / context[..., 2] - 2 - 0.5 * (1 - context[..., 1])) / 0.1
    assert stats.kstest(noise.ravel(), "norm").pvalue > 0.01
    assert context[..., 3].mean() == pytest.approx(0.85, abs=0.005)


def test_visible_interference():
    signal, visible, _, context = world({"scenario.regime": "contaminated"})
    assert set(visible.ravel()) == {0, 1} and visible.mean() == pytest.approx(0.05, abs=0.004)
    assert context[..., 1] == pytest.approx(signal / (signal + 0.05 + visible))
    assert (world({"scenario.regime": "exogenous_sweep"})[1][12:24] == np.eye(12)).all()
    mixed = world({"scenario.regime": "mixed"})[1]
    assert sorted(mixed.min(axis=0)) == [0] * 9 + [0.75] * 3
    assert (mixed - mixed.min(axis=0)).mean() == pytest.approx(0.5 * 0.025, abs=0.002)


def test_hidden_markov():
    hidden = world({"scenario.regime": "hidden_markov"}, 10_000)[2]
    assert {tuple(np.flatnonzero(row == 0.75)) for row in hidden} == {
        (0, 1, 2),
        (4, 5, 6),
        (8, 9, 10),
    }
    assert np.diff(hidden, axis=0).any(axis=1).mean() == pytest.approx(0.03, abs=0.006)


def test_nonlinear_and_switching():
    _, _, hidden, context = world({"scenario.regime": "nonlinear"})
    _, s, d, _ = np.moveaxis(context, -1, 0)
    assert hidden == pytest.approx(0.6 * (1 - gate(s, 0.55) * gate(d, 0.55)) ** 1.5, abs=1e-9)
    _, _, hidden, context = world({"scenario.regime": "switching"})
    _, s, d, last = np.moveaxis(context, -1, 0)
    assert set(last.round(2).ravel()) == {0.15, 0.3, 0.7, 0.85}
    assert hidden == pytest.approx(
        0.6 * (1 - gate(np.where(last > 0.5, d, s), 0.58)) ** 1.5, abs=1e-9
    )


def test_fading_has_the_stated_correlation():
    signal = world({"scenario.fading_correlation": 0.9})[0]
    assert signal.mean() == pytest.approx(1, abs=0.05)
    assert np.corrcoef(signal[1:].ravel(), signal[:-1].ravel())[0, 1] == pytest.approx(
        0.81, abs=0.02
    )


def test_policies_on_a_seed_meet_the_same_world():
    first, second, other = (
        play({"policy": policy, "seed": seed, "slots": 300, "scenario.jammer": "random"})
        for policy, seed in (("dpact", 1), ("thompson", 1), ("dpact", 2))
    )
    assert (first.context == second.context).all() and first.true_attacked == second.true_attacked
    assert (first.context != other.context).any()


def test_detector_errors_have_their_rates():
    detector = {"miss_probability": 0.2, "false_alarm_probability": 0.05}
    run = summary({"scenario.detector": detector})
    assert run.hit_detection_rate == pytest.approx(0.8, abs=0.04)
    assert run.false_alarm_rate == pytest.approx(0.05, abs=0.008)

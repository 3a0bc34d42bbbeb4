import numpy as np
import pytest
from support.runs import means, play

from dpact_sdr.core import plugins


@pytest.mark.parametrize(
    ("policy", "goodput_mbps", "hit_rate"),
    [
        ("thompson", 2.399, 0.1049),
        ("exp3", 2.336, 0.1306),
        ("exp3pp", 2.441, 0.0894),
        ("risk_exp4", 2.934, 0.1048),
        ("lc_tsallis", 3.231, 0.1723),
    ],
)
def test_the_papers_figures_against_the_predictive_jammer(policy, goodput_mbps, hit_rate):
    ours = means({"policy.type": policy}, range(1, 4))
    # Three seeds: the tolerances of `reproduce`, plus two standard errors.
    assert ours[0] == pytest.approx(goodput_mbps, abs=0.03 + 0.02)
    assert ours[1] == pytest.approx(hit_rate, abs=0.005 + 0.005)


def test_best_n_hops_over_the_strongest_free_channels_and_shares_ties():
    log = play({"policy": {"type": "best_n", "n": 2}, "slots": 50})
    strongest = (log.context[..., 1] * log.context[..., 3]).argsort()[:, -2:]
    assert (np.take_along_axis(log.probabilities, strongest, 1) == 0.5).all()
    blind = play({"policy": "best_n", "knowledge.sensing": "none", "slots": 5})
    assert blind.probabilities == pytest.approx(np.full((5, 12), 1 / 12))


def test_ucb_plays_the_highest_index():
    log = play({"policy.type": "ucb", "slots": 200})
    assert log.channel[:12].tolist() == list(range(12))
    for slot in range(12, 200):
        plays = np.bincount(log.channel[:slot])
        index = np.bincount(log.channel[:slot], log.reward[:slot]) / plays
        assert log.channel[slot] == (index + np.sqrt(2 * np.log(slot + 1) / plays)).argmax()


@pytest.mark.parametrize("policy", sorted(plugins.targets(plugins.POLICIES)))
def test_every_policy_keeps_to_its_allowed_channels_and_logs_its_distribution(policy):
    timeline = [{"from_slot": 100, "channels": {"allowed": [0, 5, 6]}}]
    log = play({"policy.type": policy, "slots": 200, "timeline": timeline})
    assert set(log.channel[100:]) <= {0, 5, 6}
    assert log.probabilities[100:, [0, 5, 6]].sum(axis=1) == pytest.approx(1)
    assert (log.probability == log.probabilities[log.slot, log.channel]).all()
    assert log.probability.min() > 0
    assert (log.probability_is_estimate == (policy == "thompson")).all()

"""Policies as neighbours in one band."""

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import rel_entr
from support.runs import PLANNER, Log, summary

import dpact_sdr
from dpact_sdr.policies.baselines.multiplayer import kl_upper_bounds

BERNOULLI = dpact_sdr.__path__[0] + "/../examples/network/bernoulli.yaml"
QUIET = {"scenario.jammer": "none", "risk.source": "none", "seed": 201}


def link_logs(settings, folder, config=None):
    run = dpact_sdr.run(config, settings, out=folder / "run", in_process=True)
    return [Log(folder / "run" / f"link-{index}") for index in range(len(run.links))]


def test_the_kl_index_solves_its_equation():
    def excess(q, mean, plays):
        return plays * (rel_entr(mean, q) + rel_entr(1 - mean, 1 - q)) - 3.0

    plays, means, bounds = np.array([5.0, 40, 900, 0]), np.array([0.0, 0.3, 0.9, 0]), np.empty(4)
    kl_upper_bounds(plays, plays * means, 3.0, bounds)
    roots = [brentq(excess, means[k], 1 - 1e-12, (means[k], plays[k])) for k in range(3)]
    assert bounds == pytest.approx([*roots, np.inf], abs=1e-5)


def test_musical_chairs_counts_the_links_and_seats_them_apart(tmp_path):
    policy = {"type": "musical_chairs", "learning_slots": 600}
    world = QUIET | {"network.links": 3, "channels.count": 5, "slots": 700, "policy": policy}
    logs = link_logs(world, tmp_path)
    assert [log.policy_link_count[-1] for log in logs] == [3, 3, 3]
    assert sorted(len(set(log.channel[-30:])) for log in logs) == [1, 1, 1]
    assert len({log.channel[-1] for log in logs}) == 3


def test_a_fixed_split_deals_out_the_allowed_channels(tmp_path):
    world = {"network.links": 2, "channels.allowed": [0, 2, 4, 6, 8], "policy": "fixed_split"}
    logs = link_logs(QUIET | world | {"slots": 100}, tmp_path)
    assert [set(log.channel) for log in logs] == [{0, 4, 8}, {2, 6}]


@pytest.mark.parametrize(("shared_fades", "least_share"), [(False, 0.83), (True, 0.85)])
def test_planners_divide_the_band_without_being_told_of_each_other(shared_fades, least_share):
    network = {"links": 4, "shared_fades": shared_fades}
    run = summary(QUIET | PLANNER | {"network": network, "slots": 3000})
    assert run.share_of_best > least_share and run.fairness > 0.95


def test_planners_settle_sooner_than_selfish_kl_ucb_where_nothing_is_sensed():
    def mean_reward(policy):
        return summary({"policy": policy, "slots": 2000, "seed": 201}, BERNOULLI).mean_reward

    assert mean_reward("planner") > mean_reward("selfish_klucb") > 0.5  # of 0.65 at best

"""The parallel environment, by PettingZoo's own checks and against an ordinary network."""

import pytest
from pettingzoo.test import parallel_api_test, parallel_seed_test
from support.runs import Log

import dpact_sdr
from dpact_sdr.gym import HoppingEnv, HoppingParallelEnv, parallel_env

NETWORK = {"slots": 40, "policy": "uniform", "network": {"links": 3}}


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("actions", ["channel", "probabilities"])
def test_pettingzoos_api_and_seed_tests(actions):
    environment = parallel_env(NETWORK, actions=actions)
    parallel_api_test(environment, num_cycles=60)
    environment.close()
    parallel_seed_test(lambda: parallel_env(NETWORK, actions=actions))


def test_agents_meet_what_a_run_meets_beside_the_configs_own_policy():
    fixed = {f"network.each.{i}.policy": {"type": "fixed", "channel": 4 + i} for i in (0, 2)}
    played = dpact_sdr.run(NETWORK, fixed | {"seed": 5}, out="played", in_process=True)
    environment = HoppingParallelEnv(NETWORK, agent_links=[0, 2])
    environment.reset(seed=5, options={"out": "episode"})
    with pytest.raises(dpact_sdr.InputError, match="no channel 12"):
        environment.step({"link_0": 4, "link_2": 12})
    rewards = []
    while environment.agents:
        _, reward, _, _, infos = environment.step({"link_0": 4, "link_2": 6})
        rewards.append(reward["link_2"])
    assert rewards == Log("played/link-2").reward.tolist() == Log("episode/link-2").reward.tolist()
    assert infos["link_0"]["summary"].share_of_best == played.share_of_best
    assert dpact_sdr.replay("episode/link-1").matches


def test_each_environment_sends_the_other_kind_of_config_to_the_other():
    with pytest.raises(dpact_sdr.InputError, match="HoppingParallelEnv plays a network"):
        HoppingEnv(NETWORK)
    with pytest.raises(dpact_sdr.InputError, match="HoppingEnv plays a lone link"):
        HoppingParallelEnv()

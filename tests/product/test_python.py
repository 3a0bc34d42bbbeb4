"""The public API, the Gymnasium environment and the Python examples."""

import os
import re
import subprocess
import sys
from pathlib import Path

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from support.processes import EXAMPLES, ROOT, serve
from support.recordings import sweep_csv
from support.runs import assert_same_slots, play

import dpact_sdr
from dpact_sdr.gym import HoppingEnv


def test_the_public_api_is_what_the_docs_list():
    table = (ROOT / "docs/python.md").read_text().split("## Public API")[1].split("\n## ")[0]
    rows = [line.split("|")[1] for line in table.splitlines() if line.startswith("| `")]
    assert sorted(re.findall(r"`(\w+)", "".join(rows))) == sorted(dpact_sdr.__all__)
    assert all(getattr(dpact_sdr, name).__name__ == name for name in dpact_sdr.__all__)


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"risk.source": "learned", "scenario.jammer": "best_response"},
        {"channels.allowed": [3], "knowledge": {"sensing": "played", "feedback_delay": 2}},
        {"backend": {"type": "trace", "path": "sweep.csv"}},
        pytest.param({"backend.type": "gnuradio"}, marks=pytest.mark.gnuradio),
    ],
)
def test_the_environment_passes_gymnasiums_checker(settings):
    Path("sweep.csv").write_text(sweep_csv(np.full((3, 8), -80.0)))
    with gymnasium.make("dpact_sdr/Hopping-v0", overrides=settings) as env:
        check_env(env.unwrapped)


def test_the_environment_meets_a_runs_world_over_a_socket_too():
    log = play({"slots": 50, "seed": 4})
    with (
        serve() as backend,
        HoppingEnv({"slots": 50}, {"backend.endpoint": backend.endpoint}) as env,
    ):
        observation, _ = env.reset(seed=4)
        for slot, channel in enumerate(log.channel):
            assert observation == pytest.approx(np.c_[log.context[slot], log.risk[slot]], abs=1e-6)
            observation, reward, _, truncated, _ = env.step(channel)
            assert (reward, truncated) == (log.reward[slot], slot == 49)


def test_copies_differ_unless_they_are_seeded():
    def first_observations(config):
        return [HoppingEnv(config).reset()[0] for _ in range(2)]

    assert not np.array_equal(*first_observations({}))
    assert np.array_equal(*first_observations({"seed": 3}))


def test_an_agent_that_gives_probabilities_meets_our_policies_on_equal_terms():
    settings = {"slots": 400, "scenario.jammer": "best_response", "link.switch_cost": 0.1}
    settings |= {"knowledge": {"sensing_age": 2, "feedback_jitter": 4, "feedback_loss": 0.3}}
    ours = play(settings | {"policy": "uniform", "seed": 5})
    with HoppingEnv(None, settings, actions="probabilities") as env:
        check_env(env, skip_render_check=True)
        env.reset(seed=5, options={"out": "run"})
        steps = [env.step(np.ones(12)) for _ in range(400)]
    assert_same_slots("run", ours)
    arrives = np.minimum(ours.slot + ours.feedback_delay_slots, 399).astype(int)
    told = np.bincount(arrives, ours.reward * (1 - ours.feedback_lost), 400)
    assert [step[1] for step in steps] == pytest.approx(told)
    assert steps[-1][4]["summary"].goodput_mbps == ours.summary.goodput_mbps
    with pytest.raises(dpact_sdr.InputError, match="came from a Gymnasium agent"):
        dpact_sdr.replay("run")


def test_a_second_copy_cannot_take_a_served_backend():
    with serve() as backend, HoppingEnv({"backend": {"endpoint": backend.endpoint}}) as env:
        env.reset()
        with pytest.raises(dpact_sdr.InputError, match="another environment is using"):
            HoppingEnv({"backend": {"endpoint": backend.endpoint}})
        assert not env.step(0)[3]


def test_the_gym_and_pytest_examples_work():
    said = subprocess.check_output([sys.executable, EXAMPLES / "python/gym_agent.py"], text=True)
    assert float(said.split()[-1]) > 0.75
    Path("test_hopping.py").write_text((EXAMPLES / "python/test_hopping.py").read_text())
    assert "2 passed" in subprocess.check_output([sys.executable, "-m", "pytest"], text=True)


def test_a_run_leaves_the_callers_threads_on_all_their_cores():
    cores, seen = os.sched_getaffinity(0), []

    class Watcher(dpact_sdr.Policy):
        def decide(self, observation):
            seen.append(os.sched_getaffinity(0))
            return np.full(12, 1 / 12)

    dpact_sdr.run(None, {"slots": 50, "policy.type": Watcher}, out="run")
    assert seen == [cores] * 50

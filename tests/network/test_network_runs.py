"""A network's folder: over the wire, resumed, replayed, held to `expect`, and in a sweep."""

import json
import shutil
from pathlib import Path

import pytest
from support.processes import ROOT
from support.runs import assert_same_slots

import dpact_sdr
from dpact_sdr.experiments.sweep import run_sweep
from dpact_sdr.experiments.sweep_file import read_sweep
from dpact_sdr.experiments.workers import Workers
from dpact_sdr.reports.tables import sweep_table
from dpact_sdr.runlog import recorder

NETWORK = {
    "slots": 400,
    "policy": "ucb",
    "risk": {"source": "learned"},
    "knowledge": {"feedback_delay": 2, "feedback_loss": 0.1},
    "link": {"switch_cost": 0.1},
    "network": {"links": 3, "each": ["uniform"]},
}


def test_it_is_the_same_over_the_wire_and_after_a_crash(monkeypatch):
    monkeypatch.setattr(recorder, "_MAX_BATCH_SLOTS", 50)
    whole = dpact_sdr.run(NETWORK, out="whole", in_process=True)
    assert whole.links[0]["figures"]["network_mean_reward"] == pytest.approx(whole.mean_reward)
    dpact_sdr.run(NETWORK, out="wire")
    shutil.copytree("whole", "crashed")
    for index, kept in enumerate((0.7, 0.3, 1.0)):
        log = Path(f"crashed/link-{index}/slots.arrows")
        log.write_bytes(log.read_bytes()[: int(kept * log.stat().st_size)])
    with pytest.raises(dpact_sdr.InputError, match="resume the folder above"):
        dpact_sdr.resume("crashed/link-1")
    resumed = dpact_sdr.resume("crashed", in_process=True)
    for index in range(3):
        assert_same_slots(f"whole/link-{index}", f"wire/link-{index}")
        assert_same_slots(f"whole/link-{index}", f"crashed/link-{index}")
    assert resumed.complete and resumed.share_of_best == whole.share_of_best
    assert json.loads(Path("crashed/summary.json").read_text())["fairness"] == whole.fairness
    assert dpact_sdr.replay("crashed/link-1").matches and dpact_sdr.replay("crashed").slots == 1200
    with pytest.raises(dpact_sdr.InputError, match="never overwritten"):
        dpact_sdr.run(NETWORK, out="whole")


def test_a_policy_that_fails_leaves_a_network_that_resumes():
    class Flaky(dpact_sdr.Policy):
        fails_in = 30

        def decide(self, observation):
            if observation.slot == self.fails_in:
                raise dpact_sdr.DpactError("not now")
            return observation.context[:, 1]

    settings = {"network.each.1.policy": Flaky, "slots": 60}
    with pytest.raises(dpact_sdr.DpactError) as caught:
        dpact_sdr.run(NETWORK, settings, out="run", in_process=True)
    assert "30 slots are saved" in caught.value.__notes__[0]
    Flaky.fails_in = None
    whole = dpact_sdr.run(NETWORK, settings, in_process=True)
    assert dpact_sdr.resume("run", in_process=True).goodput_mbps == whole.goodput_mbps


def test_expect_is_held_against_the_whole():
    expect = {"min_share_of_best": 0.99, "max_collision_rate": 0.9, "min_fairness": 0.5}
    summary = dpact_sdr.run(NETWORK, {"expect": expect, "policy": "uniform"}, in_process=True)
    (unmet,) = summary.unmet_expectations
    assert f"share of best {summary.share_of_best:.4f} is under" in unmet


def test_a_sweep_plays_networks_beside_a_lone_link():
    base = {"slots": 60, "policy": "uniform", "risk": {"source": "none"}}
    Path("sweep.yaml").write_text(
        json.dumps({"base": base, "seeds": [4], "grid": {"network.links": [1, 3]}})
    )
    swept = run_sweep(read_sweep(Path("sweep.yaml")), Path("sweep"), Workers(1))
    alone, three = (cell.metrics for cell in swept.cells)
    direct = dpact_sdr.run(base, {"seed": 4, "network.links": 3}, in_process=True)
    assert three["share_of_best"].mean == direct.share_of_best and alone["share_of_best"] is None
    assert "share of best" in sweep_table(swept).header


def test_a_stored_network_of_format_1_replays_and_resumes():
    shutil.copytree(ROOT / "tests/stored/network1", "run")
    assert dpact_sdr.replay("run").slots == 2 * 12
    stored = json.loads(Path("run/network.json").read_text())["config"]
    whole = dpact_sdr.run(stored, in_process=True)
    assert dpact_sdr.resume("run", in_process=True).share_of_best == whole.share_of_best
    Path("run/network.json").write_text('{"format_version": 1, "links": []}')
    with pytest.raises(dpact_sdr.InputError, match=r"network\.json: damaged"):
        dpact_sdr.resume("run")

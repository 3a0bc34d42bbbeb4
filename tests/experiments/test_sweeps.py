import json
import shutil
import socket
import sys
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from subprocess import DEVNULL

import pytest
from scipy import stats
from support.processes import (
    DPACT,
    EXAMPLES,
    children,
    dpact,
    dpact_json,
    is_alive,
    started,
    wait_until,
)
from support.runs import summary

from dpact_sdr import InputError, load_config
from dpact_sdr.core import plugins
from dpact_sdr.experiments.plan import load_plan
from dpact_sdr.experiments.statistics import Mean
from dpact_sdr.experiments.sweep import run_sweep
from dpact_sdr.experiments.sweep_file import read_sweep
from dpact_sdr.experiments.workers import Workers
from dpact_sdr.experiments.worst_cases import worst_cases

SWEEP = """
base: {slots: 2000}
seeds: 6
grid:
  policy.type: [uniform, exp3]
  scenario.jammer.type: [random, predictive]
"""
RUNS = 24
STORED_SWEEP = Path(__file__).parents[1] / "stored/v1/sweep"


@pytest.fixture(scope="module")
def local(tmp_path_factory):
    file = tmp_path_factory.mktemp("sweep") / "s.yaml"
    file.write_text(SWEEP)
    return file, dpact_json("sweep", file, "--jobs", 1, "--out", file.parent / "out")["cells"]


def finished():
    path = Path("out/results.jsonl")
    return path.read_text().splitlines() if path.exists() else []


def test_means_intervals_and_paired_differences_match_scipy(local):
    settings = {"slots": 2000, "scenario.jammer": "predictive"}
    ours, reference = (
        [summary(settings | {"policy": policy, "seed": seed}).goodput_mbps for seed in range(1, 7)]
        for policy in ("exp3", "uniform")
    )
    cell = local[1][3]
    assert cell["versus"] == "policy.type=uniform, scenario.jammer.type=predictive"
    for found, test in (
        (cell["metrics"]["goodput_mbps"], stats.ttest_1samp(ours, 0)),
        (cell["differences"]["goodput_mbps"], stats.ttest_rel(ours, reference)),
    ):
        interval = found["mean"] - found["ci95"], found["mean"] + found["ci95"]
        assert interval == pytest.approx(tuple(test.confidence_interval()))


def test_a_killed_sweep_keeps_its_runs_leaves_no_worker_and_resumes(local):
    with started(*DPACT, "sweep", local[0], "--jobs", 2, "--out", "out") as sweep:
        wait_until(lambda: len(finished()) >= 2)
        workers = children(sweep.pid)
    wait_until(lambda: not any(map(is_alive, workers)), 10)
    kept = finished()
    assert len(workers) >= 2 and len(kept) < RUNS
    with Path("out/results.jsonl").open("a") as file:
        file.write('{"format_version": 1, "ke')
    assert dpact_json("sweep", "--resume", "out")["cells"] == local[1]
    assert finished()[: len(kept)] == kept and len(finished()) == RUNS


def start_cluster(stack, workers, threads):
    import distributed

    def start(module, *arguments):
        quiet = "--no-dashboard", "--dashboard-address=127.0.0.1:0"
        command = sys.executable, "-m", f"distributed.cli.{module}", *arguments, *quiet
        return stack.enter_context(started(*command, stdout=DEVNULL, stderr=DEVNULL))

    with socket.create_server(("127.0.0.1", 0)) as free:
        address = f"tcp://127.0.0.1:{free.getsockname()[1]}"
    start("dask_scheduler", "--host", address)
    options = "--host=127.0.0.1", "--no-nanny", f"--nthreads={threads}"
    processes = [start("dask_worker", address, *options) for _ in range(workers)]
    with distributed.Client(address, timeout=90) as client:
        client.wait_for_workers(workers, timeout=90)
    return address, processes


def test_dask_gives_the_same_results_though_a_worker_is_killed(local):
    with ExitStack() as stack:
        address, workers = start_cluster(stack, workers=2, threads=1)
        command = "sweep", local[0], "--scheduler", address, "--out", "out", "--json"
        sweep = stack.enter_context(started(*DPACT, *command))
        wait_until(lambda: len(finished()) >= 2)
        workers[0].kill()
        assert len(finished()) < RUNS
        assert json.loads(sweep.communicate(timeout=120)[0])["cells"] == local[1]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("grid:\n  policy.taux: [1]", "s.yaml:2: policy.taux: unknown key"),
        ("grid:\n  policy.tau: [0.1, 7]", "s.yaml:2: policy.tau: should be less"),
        ("grid:\n  policy.tau: 0.1", "s.yaml:2: grid.policy.tau: expected a list"),
        ("slots: 5", "s.yaml:1: slots: unknown key; put it under base"),
        ("seeds: [1, 1]", "s.yaml:1: seeds: must hold at least one seed, and none twice"),
        ("grid: {slots: [1, 2]}\nreference: 3", "s.yaml:2: reference: slots has no '3'"),
        ("conditions: [a, b]", "s.yaml:1: conditions: expected"),
        ("conditions:\n  a: {knowledge.delay: 4}", "s.yaml:2: knowledge.delay: unknown key"),
        ("cases: {a: {}}\nadd_plugins: [x]", "s.yaml:2: add_plugins: expected true or false"),
        ("add_plugins: true", "s.yaml:1: add_plugins: needs cases"),
        ("seeds: 600000\ngrid: {slots: [1, 2]}", "the limits are"),
    ],
)
def test_a_bad_sweep_is_refused_before_any_run(text, message):
    Path("s.yaml").write_text(text)
    with pytest.raises(InputError, match=message):
        read_sweep(Path("s.yaml"))


def test_another_sweeps_folder_is_never_overwritten(local):
    arguments = local[0], "--set=slots=5", "--out", local[0].parent / "out"
    assert "holds another sweep" in dpact("sweep", *arguments, code=2).stderr


@pytest.mark.parametrize("file", sorted(EXAMPLES.glob("experiments/*")), ids=lambda path: path.stem)
def test_the_example_sweeps_are_valid(file):
    recording = ["backend.path=any"] if file.stem == "traces" else []
    cells = read_sweep(file, recording).cells
    assert len({json.dumps(cell.config) for cell in cells}) == len(cells) > 1


def test_a_sweep_has_a_cell_for_each_case_and_point_of_its_grid():
    assert len(read_sweep(EXAMPLES / "sweep.yaml").cells) == 4 * 3


def test_expect_is_held_against_each_cells_mean():
    Path("s.yaml").write_text(
        "base: {slots: 300, scenario.jammer: none}\nseeds: 2\ngrid: {policy: [uniform, spread]}"
    )
    arguments = "sweep", "s.yaml", "-j1", "--set=expect.min_goodput_mbps=3.5", "--out", "my sweep"
    said = dpact(*arguments, code=1)
    assert "failed: policy=uniform: goodput 2." in said.stderr and "spread" not in said.stderr
    assert "dpact report 'my sweep'" in said.stdout
    dpact("sweep", "--resume", "my sweep", code=1)


def test_each_policys_worst_case_is_found_within_each_condition():
    Path("s.yaml").write_text(
        "cases: {a: {policy: uniform}, b: {policy: spread}}\n"
        "conditions: {day: {}, night: {risk.source: none}}\n"
        "grid: {scenario.jammer: [none, sweep]}"
    )
    plan = read_sweep(Path("s.yaml"))
    mbps = [3.0, 1.0, 0.5, 0.75, 2.0, 2.5, 4.0, 3.5]  # by case, condition and jammer
    found = worst_cases(
        plan, {c.name: Mean(x, None, 1) for c, x in zip(plan.cells, mbps, strict=True)}
    )
    assert [
        (w.condition, w.policy, w.goodput_mbps.mean, w.world, w.shortfall_mbps, w.shortfall_world)
        for w in found
    ] == [
        ("day", "b", 2.0, "none", 1.0, "none"),
        ("day", "a", 1.0, "sweep", 1.5, "sweep"),
        ("night", "b", 3.5, "sweep", 0.0, ""),
        ("night", "a", 0.5, "none", 3.5, "none"),
    ]


def test_the_comparison_has_every_policy_and_jammer_of_ours():
    cells = read_sweep(EXAMPLES / "experiments/comparison.yaml").cells
    for group, played in (
        (plugins.POLICIES, {cell.config["policy"]["type"] for cell in cells}),
        (plugins.JAMMERS, {cell.config["scenario"]["jammer"]["type"] for cell in cells}),
    ):
        assert played == {name for name in plugins.targets(group) if plugins.is_ours(group, name)}


PLUGIN = """
from dpact_sdr import Policy

class Greedy(Policy):
    def decide(self, observation):
        if observation.slot == 0:
            print("hello from the plugin")
        quality = observation.context[:, 1] * observation.context[:, 3]
        return quality == quality.max()

    def update(self, feedback, probability):
        pass
"""
WITH_PLUGINS = """
base: {slots: 200, risk.source: none}
seeds: 2
cases: {uniform: {policy: uniform}, keyed: {policy: keyed}}
add_plugins: true
conditions: {prompt: {}, late: {knowledge.feedback_delay: 2}}
grid: {scenario.jammer: [none, random]}
"""


def test_a_plugin_is_one_more_row_and_is_never_loaded_unasked():
    Path("my own.py").write_text(PLUGIN)
    Path("s.yaml").write_text(WITH_PLUGINS)
    plugin = "--plugin", "my own.py"
    said = dpact("sweep", "s.yaml", *plugin, "--case=Greedy", "-j2", "--out", "out", "--json")
    found = json.loads(said.stdout)
    assert "hello from the plugin" in said.stderr and "learn_from_slot" in said.stderr
    assert found["axes"]["case"] == ["uniform", "greedy"] and len(found["cells"]) == 4 + 2
    assert found["worst_cases"][0]["policy"] == "greedy"
    assert found["worst_cases"][0]["goodput_mbps"]["mean"] > 3.3
    dpact("report", "out")
    assert "worst case" in Path("out/report.html").read_text()

    Path("out/results.jsonl").write_text("")
    needed = f"--plugin '{Path('my own.py').resolve()}'"
    assert needed in dpact("sweep", "--resume", "out", code=2).stderr
    Path("my own.py").write_text(PLUGIN.replace("quality.max()", "1 / 0"))
    assert "has changed" in dpact("sweep", "--resume", "out", *plugin, code=2).stderr
    said = dpact("sweep", "s.yaml", *plugin, "--case=greedy", "-j2", code=1).stderr
    assert "my own.py:9: ZeroDivisionError" in said and "Traceback" not in said


TAKING_TURNS = """
import os, time
from sim_backend.backend import SimBackend
from dpact_sdr import BackendSettings, setting
from dataclasses import dataclass

@dataclass(frozen=True)
class RadioSettings(BackendSettings):
    driver: str = setting("", "A folder that only one run at a time can make")

class OneRadio(SimBackend):
    Settings = RadioSettings

    def open(self, spec):
        os.mkdir(self.settings.driver)
        time.sleep(0.3)
        os.rmdir(self.settings.driver)
        return super().open(spec)
"""


def test_dask_carries_a_plugin_and_gives_a_radio_one_run_at_a_time(tmp_path):
    Path("radio.py").write_text(TAKING_TURNS)
    backend = f"{{type: oneradio, driver: {tmp_path / 'busy'}}}"
    Path("s.yaml").write_text(f"base: {{slots: 20, policy: uniform, backend: {backend}}}\nseeds: 4")
    with ExitStack() as stack:
        address, _ = start_cluster(stack, workers=1, threads=4)
        assert (
            dpact_json("sweep", "s.yaml", "--plugin=radio.py", "--scheduler", address)["runs"] == 4
        )


def test_a_released_sweep_resumes_with_its_meaning_from_its_file_too():
    shutil.copytree(STORED_SWEEP, "out")
    stored = json.loads(Path("out/summary.json").read_text())
    plan = load_plan(Path("out"))
    anew = [replace(cell, config=load_config(cell.config).to_dict()) for cell in plan.cells]
    assert anew != plan.cells
    Path("out/results.jsonl").write_text("")
    summary = run_sweep(replace(plan, cells=anew), Path("out"), Workers(1))
    for cell, then in zip(summary.cells, stored["cells"], strict=True):
        goodput_mbps = then["metrics"]["goodput_mbps"]["mean"]
        assert cell.metrics["goodput_mbps"].mean == pytest.approx(goodput_mbps, rel=1e-11)

import json
import socket
import sys
from contextlib import ExitStack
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

from dpact_sdr import InputError
from dpact_sdr.experiments.sweep_file import read_sweep

SWEEP = """
base: {slots: 2000}
seeds: 6
grid:
  policy.type: [uniform, exp3]
  scenario.jammer.type: [random, predictive]
"""
RUNS = 24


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


def test_dask_gives_the_same_results_though_a_worker_is_killed(local):
    with socket.create_server(("127.0.0.1", 0)) as free:
        address = f"tcp://127.0.0.1:{free.getsockname()[1]}"
    with ExitStack() as stack:

        def start(module, *arguments):
            quiet = "--no-dashboard", "--dashboard-address=127.0.0.1:0"
            command = sys.executable, "-m", f"distributed.cli.{module}", *arguments, *quiet
            return stack.enter_context(started(*command, stdout=DEVNULL, stderr=DEVNULL))

        start("dask_scheduler", "--host", address)
        single = "--host=127.0.0.1", "--no-nanny", "--nthreads=1"
        workers = [start("dask_worker", address, *single) for _ in range(2)]
        import distributed

        with distributed.Client(address, timeout=90) as client:
            client.wait_for_workers(2, timeout=90)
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


# Cases times grid points, counted in each file.
EXAMPLE_CELLS = {
    "sweep": 4 * 3,
    "gnuradio": 2 * 3 * 2,
    "max_hit": 4,
    "planner": 2 * 12,
    "planner_elsewhere": 15 * 2 * 2,
    "traces": 5 * 2,
}


@pytest.mark.parametrize("file", [EXAMPLES / "sweep.yaml", *sorted(EXAMPLES.glob("experiments/*"))])
def test_the_example_sweeps_are_valid(file):
    recording = ["backend.path=any"] if file.stem == "traces" else []
    assert len(read_sweep(file, recording).cells) == EXAMPLE_CELLS[file.stem]

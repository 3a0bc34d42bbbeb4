"""Holds release 74fe075 to its promise. Nothing in this folder ever changes.

`figures.json`, `generated/` and `faulty_planner_run/` were written by that release.
"""

import hashlib
import json
import os
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from support.processes import dpact, serve, serving, started

import dpact_sdr

HERE = Path(__file__).parent
PROGRAMS = HERE / "programs"
FIGURES = json.loads((HERE / "figures.json").read_text())
ENTRY_POINTS = """
[dpact_sdr.policies]
average = released_plugins:Average
[dpact_sdr.jammers]
echo = released_plugins:Echo
[dpact_sdr.backends]
flaky = released_plugins:Flaky
"""


def exactly(value):
    """Room for the last digit of another processor's `exp` and `log`, and no more."""
    if value is None or isinstance(value, str | bool):
        return value
    return pytest.approx(value, rel=1e-11, abs=1e-13)


def with_plugins():
    metadata = Path("released_plugins-1.dist-info")
    metadata.mkdir()
    (metadata / "METADATA").write_text(
        "Metadata-Version: 2.1\nName: released-plugins\nVersion: 1\n"
    )
    (metadata / "entry_points.txt").write_text(ENTRY_POINTS)
    return os.environ | {"PYTHONPATH": f"{Path.cwd()}:{PROGRAMS}"}


def output_of(program, *arguments, **options):
    command = [sys.executable, PROGRAMS / program, *arguments]
    result = subprocess.run(command, capture_output=True, text=True, **options)
    assert result.returncode == 0, result.stderr
    return json.loads(result.stdout)


def figures_of(overrides):
    summary = dpact_sdr.run({"slots": 1500}, overrides.split(), out="run", in_process=True)
    log = dpact_sdr.load_run("run")
    hops = hashlib.sha256(bytes(log["channel"].to_pylist())).hexdigest()[:16]
    figures = [summary.goodput_mbps, summary.hit_rate, summary.expected_hit]
    return [hops, *figures, sum(log["probability"].to_pylist())]


@pytest.mark.parametrize("overrides", FIGURES["runs"])
def test_seeded_runs_give_the_same_figures(overrides):
    (hops, *figures), (released_hops, *released) = figures_of(overrides), FIGURES["runs"][overrides]
    assert hops == released_hops and figures == exactly(released)


def test_a_program_that_uses_every_public_name():
    source = "".join(path.read_text() for path in PROGRAMS.glob("*.py"))
    assert all(name in source and name in dpact_sdr.__all__ for name in FIGURES["names"])
    found, released = output_of("every_name.py", env=with_plugins()), dict(FIGURES["program"])
    for names in ("summary", "columns"):
        assert set(released.pop(names)) <= set(found[names])
    for name, figures in released.pop("evaluate").items():
        assert found["evaluate"][name] == exactly(figures)
    for name, figures in released.items():
        for now, then in zip(found[name], figures, strict=True):
            assert now == exactly(then), name


def test_a_stored_run_with_faulty_slots_replays_and_resumes():
    shutil.copytree(HERE / "faulty_planner_run", "run")
    assert dpact_sdr.replay("run").matches
    whole = dpact_sdr.load_run("run")
    log = Path("run/slots.arrows")
    log.write_bytes(log.read_bytes()[: log.stat().st_size * 3 // 4])
    Path("run/summary.json").unlink()
    assert 0 < dpact_sdr.load_run("run").num_rows < whole.num_rows
    dpact("run", "--resume", "run", env=with_plugins())
    resumed = dpact_sdr.load_run("run")
    assert resumed["channel"].equals(whole["channel"])
    assert resumed["probability"].to_pylist() == exactly(whole["probability"].to_pylist())


def test_a_backend_of_protocol_1(ipc):
    with serving(sys.executable, PROGRAMS / "protocol1_backend.py", ipc):
        assert all(f.passed for f in dpact_sdr.check_backend({"backend": {"endpoint": ipc}}))
        config = {"slots": 300, "policy": "exp3", "risk": {"source": "none"}}
        summary = dpact_sdr.run(config, {"backend.endpoint": ipc})
    assert [summary.goodput_mbps, summary.hit_rate] == exactly(FIGURES["protocol1_backend"])


def test_a_controller_of_protocol_1(ipc):
    with serve(ipc):
        rewards = output_of("protocol1_controller.py", ipc)
    assert rewards == exactly(FIGURES["protocol1_controller"])


@pytest.mark.gnuradio
@pytest.mark.parametrize("name", ["headless", "own_channel", "waterfall"])
def test_python_that_grcc_generated(name, ipc, program):
    from flowgraphs.interpreter import find_gnuradio

    lines = dpact("companion", "--env").stdout.splitlines()
    variables = dict(shlex.split(line)[1].split("=", 1) for line in lines)
    command = [find_gnuradio()[0], "-u", HERE / "generated" / f"{name}.py", "--endpoint", ipc]
    screen = [program("Xvfb"), "-displayfd", "1", "-nolisten", "tcp"]
    with started(*screen, stderr=subprocess.DEVNULL) as display:
        variables["DISPLAY"] = f":{display.stdout.readline().strip()}"
        with serving(*command, env=os.environ | variables):
            config = {"slots": 100, "policy": "sequence", "risk": {"source": "none"}}
            # It says that it is serving before its window is up, which a busy machine delays.
            summary = dpact_sdr.run(config, {"backend.endpoint": ipc, "backend.timeout_s": 60})
        display.terminate()
        display.wait(10)
    assert summary.complete and not summary.faults and summary.packet_delivery > 0.3

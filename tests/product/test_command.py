"""The `dpact` command as a user meets it."""

import json
import os
import pty
import re
import subprocess
import sys
from pathlib import Path

import pytest
import typer
from support.processes import DPACT, EXAMPLES, dpact, dpact_json, started
from support.runs import assert_same_slots, play
from typer.testing import CliRunner

from dpact_sdr.cli.app import app


def test_run_with_json_prints_one_object_and_saves_the_run():
    printed = dpact_json("run", "--set", "slots=300", "--set", "policy.type=uniform")
    folder = Path(printed["folder"])
    assert {path.name for path in folder.iterdir()} == {
        "config.yaml",
        "summary.json",
        "slots.arrows",
    }
    assert json.loads((folder / "summary.json").read_text()) == printed
    assert printed["slots"] == 300 and printed["expected_hit"] == pytest.approx(1 / 12)
    assert printed["local_mass"] is printed["max_budget_violation"] is None
    assert printed["goodput_mbps"] > 2 and printed["slots_per_s"] > 0


def test_thresholds_set_the_exit_code():
    dpact("run", EXAMPLES / "planner.yaml")
    strict = "--set=slots=300", "--set=expect.max_hit_rate=0.01", "--set=expect.min_goodput_mbps=4"
    assert dpact("run", *strict, code=1).stderr.count("failed: ") == 2


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["run", "absent.yaml"], "absent.yaml: No such file"),
        (["run", "--set", "slots"], "write it as key.path=value"),
        (["run", EXAMPLES / "device.yaml"], "backend.device.transmit"),
        (["run", "--set", "backend.type=trace", "--set", "backend.path=absent"], "absent: No such"),
        (["replay", "."], "not a run's folder"),
        (["report", "absent"], "absent: no such folder"),
        (["reproduce", "--table", "ablaton"], "did you mean 'ablation'"),
    ],
)
def test_bad_input_is_one_short_line_and_exit_code_2(arguments, cause):
    result = dpact(*arguments, "--json", code=2)
    assert cause in result.stderr and result.stderr.count("\n") == 1
    assert json.loads(result.stdout)["exit_code"] == 2


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", *DPACT[1:], "--help"]
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.split()[-1] for line in result.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"numpy", "numba", "pyarrow", "matplotlib", "pydantic", "zmq"}
    assert all(name in result.stdout for name in typer.main.get_command(app).commands)


def test_every_command_has_its_help():
    for name in typer.main.get_command(app).commands:
        result = CliRunner().invoke(app, [name, "--help"], catch_exceptions=False)
        assert result.exit_code == 0 and f"dpact {name}" in result.output


def test_a_second_run_compiles_nothing():
    dpact("run", "--set=slots=10")
    said = dpact("run", "--set=slots=10", env=os.environ | {"NUMBA_DEBUG_CACHE": "1"})
    assert "data loaded" in said.stdout and "data saved" not in said.stdout
    assert "compiling" not in said.stderr


def test_the_shell_completes_commands():
    asking = {"_DPACT_COMPLETE": "complete_bash", "COMP_WORDS": "dpact rep", "COMP_CWORD": "1"}
    assert set(dpact(env=os.environ | asking).stdout.split()) == {"report", "replay", "reproduce"}


def test_doctor_says_what_to_do_about_gnu_radio():
    found = dpact_json("doctor", env=os.environ | {"DPACT_GNURADIO_PYTHON": "/bin/false"})
    parts = {part["name"]: part for part in found["parts"]}
    assert found["ok"] and parts["backend sim"]["ok"]
    assert not parts["backend gnuradio"]["ok"]
    assert "DPACT_GNURADIO_PYTHON" in parts["backend gnuradio"]["detail"]


@pytest.mark.parametrize(("flags", "marks"), [([], "100%"), (["--live"], "11  2416.000.*●")])
def test_a_terminal_shows_progress_and_the_run_is_the_same(flags, marks):
    ours, theirs = pty.openpty()
    command = *DPACT, "run", "--set=slots=2000", "--out=run", *flags
    with started(*command, stderr=theirs) as run, os.fdopen(ours, "rb", 0) as screen:
        os.close(theirs)
        drawn = b""
        with pytest.raises(OSError):  # how a terminal says that the program has gone
            while chunk := screen.read(65536):
                drawn += chunk
        assert run.wait(10) == 0
    assert re.search(marks, drawn.decode())
    assert_same_slots("run", play({"slots": 2000}))

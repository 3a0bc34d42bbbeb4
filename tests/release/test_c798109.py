"""Holds release c798109 to its promise. That release wrote all the data in `c798109/`."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from support.processes import dpact, dpact_json, sets

import dpact_sdr

HERE = Path(__file__).parent / "c798109"
FIGURES = json.loads((HERE / "figures.json").read_text())
KEYED = {"policy.type": "keyed", "risk.source": "none"}


def test_a_program_that_uses_the_names_that_it_added():
    command = [sys.executable, HERE / "program.py", HERE.parent / "programs/released_plugins.py"]
    found = json.loads(subprocess.check_output(command))
    assert found == {name: pytest.approx(row) for name, row in FIGURES["program"].items()}


@pytest.mark.gnuradio
@pytest.mark.parametrize("file", ["flowgraph.py", "generated/gmsk.py"])
def test_a_flowgraph_in_python(file):
    settings = KEYED | {"slots": 96, "scenario.jammer.type": "sweep", "backend.type": "endpoint"}
    summary = dpact_json("run", "--flowgraph", HERE / file, *sets(settings))
    hit_rate, goodput_mbps = FIGURES[file]
    assert summary["slots"] == 96 and not summary["faults"]
    assert summary["hit_rate"] == pytest.approx(hit_rate)
    assert summary["goodput_mbps"] == pytest.approx(goodput_mbps, rel=0.1)


@pytest.mark.gnuradio
def test_a_stored_run_of_the_pair_replays_and_resumes():
    shutil.copytree(HERE / "pair_run", "run")
    assert dpact_sdr.replay("run").matches
    before = dpact_sdr.load_run("run")
    assert before.num_rows == FIGURES["pair_run_slots"]
    summary = dpact_json("run", "--resume", "run")
    after = dpact_sdr.load_run("run")
    assert summary["complete"] and after.num_rows == summary["slots"] > before.num_rows
    assert after["reward"][: before.num_rows].equals(before["reward"])
    assert sum(after["reward"][before.num_rows :].to_pylist()) > 10
    assert dpact_sdr.replay("run").matches


def test_a_stored_import_opens_and_evaluates():
    shutil.copytree(HERE / "imported_run", "run")
    assert dpact_sdr.load_run("run")["channel"].to_pylist() == FIGURES["imported_channels"]
    assert dpact_json("evaluate", "run", *sets({"policy.type": "uniform"}))["slots"] == 40
    dpact("export", "run")


@pytest.mark.gnuradio
def test_a_half_received_file_goes_on():
    sent = (np.arange(9000) * 7 % 251).astype(np.uint8).tobytes()
    Path("sent").write_bytes(sent)
    (partial,) = HERE.glob("received.*.part")
    shutil.copy(partial, ".")
    files = {"backend.type": "pair", "backend.send": "sent", "backend.receive": "received"}
    said = dpact("run", *sets(KEYED | files | {"backend.timeout_s": 100})).stdout
    assert f"first {partial.stat().st_size:,} bytes already" in said
    assert Path("received").read_bytes() == sent and not list(Path().glob("*.part"))

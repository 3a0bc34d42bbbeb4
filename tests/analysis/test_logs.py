"""Replay, export, and what stored files promise."""

import csv
import json
import shutil
from pathlib import Path

import pyarrow as pa
import pytest
from pyarrow import parquet
from support.processes import ROOT, dpact
from support.runs import PLANNER

import dpact_sdr
from dpact_sdr.experiments.sweep import load_sweep

STORED = ROOT / "tests/stored/v1"


def saved(settings=()):
    dpact_sdr.run({"slots": 300}, settings, out="run", in_process=True)
    return dpact_sdr.load_run("run")


def rewrite(table, name=None, row=None, value=None):
    if name is not None:
        values = table[name].to_pylist()
        values[row] = value
        field = table.schema.field(name)
        table = table.set_column(
            table.schema.names.index(name), field, pa.array(values, field.type)
        )
    with pa.ipc.new_stream("run/slots.arrows", table.schema) as writer:
        writer.write_table(table)


@pytest.mark.parametrize("settings", [{}, PLANNER, {"policy": "thompson"}, {"policy": "keyed"}])
def test_a_log_alone_replays(settings):
    saved(settings)
    for name in ("config.yaml", "summary.json"):
        Path("run", name).unlink()
    result = dpact_sdr.replay("run")
    assert result.matches and result.slots == 300


def test_replay_names_the_first_slot_that_differs():
    table = saved()
    rewrite(table, "channel", 123, (table["channel"][123].as_py() + 1) % 12)
    assert "First difference in slot 123" in dpact("replay", "run", code=1).stdout
    rewrite(table, "reward", 200, 0.5)  # what is learned in a slot shows in the next
    assert dpact_sdr.replay("run").first_difference == 201


def test_a_faulty_slot_is_not_learned_from():
    table = saved({"policy": "exp3"})
    row = next(row for row, reward in enumerate(table["reward"].to_pylist()) if reward)
    rewrite(table, "fault", row, "overflow")
    assert dpact_sdr.replay("run").first_difference == row + 1


def test_exports_hold_the_log_and_text_stays_text():
    rewrite(saved(), "fault", 0, "=1+1")
    table = dpact_sdr.load_run("run")
    dpact("export", "run")
    dpact("export", "run", "--out", "slots.parquet")
    assert parquet.read_table("slots.parquet").to_pydict() == table.to_pydict()
    rows = list(csv.DictReader(Path("run/slots.csv").read_text().splitlines()))
    assert [float(row["context_3_1"]) for row in rows] == [
        c[3][1] for c in table["context"].to_pylist()
    ]
    assert [float(row["sinr_db"]) for row in rows] == table["sinr_db"].to_pylist()
    assert rows[0]["fault"] == "'=1+1"
    assert "exists" in dpact("export", "run", code=2).stderr


def test_a_newer_foreign_or_damaged_log_is_refused():
    table = saved()
    content = Path("run/slots.arrows").read_bytes()
    rewrite(table.replace_schema_metadata(table.schema.metadata | {b"format_version": b"99"}))
    with pytest.raises(dpact_sdr.InputError, match="newer than this release"):
        dpact_sdr.load_run("run")
    Path("run/slots.arrows").write_bytes(b"not Arrow")
    with pytest.raises(dpact_sdr.InputError, match="not a dpact-sdr slot log"):
        dpact_sdr.load_run("run")
    Path("run/slots.arrows").write_bytes(content + b"\xff\xff\xff\xff\x08\0\0\0" + b"\x07" * 999)
    with pytest.raises(dpact_sdr.InputError, match="damaged after its first 300 slots"):
        dpact_sdr.load_run("run")


def test_a_run_is_never_overwritten_and_its_config_repeats_it():
    table = saved(PLANNER)
    assert "never overwritten" in dpact("run", "--out", "run", code=2).stderr
    dpact_sdr.run("run/config.yaml", out="again", in_process=True)
    assert dpact_sdr.load_run("again")["probabilities"].equals(table["probabilities"])


@pytest.mark.parametrize("name", ["dpact", "planner"])
def test_a_stored_version_1_run_opens_replays_and_resumes(name):
    shutil.copytree(STORED / name, "run")
    stored = json.loads(Path("run/summary.json").read_text())
    assert dpact_sdr.load_run("run").num_rows == stored["slots"] == dpact_sdr.replay("run").slots
    assert dpact_sdr.resume("run").goodput_mbps == stored["goodput_mbps"]
    revisions = {"policy.revision": 1} if name == "planner" else {}
    again = dpact_sdr.run("run/config.yaml", revisions, in_process=True)
    assert again.goodput_mbps == pytest.approx(stored["goodput_mbps"])


def test_a_stored_version_2_run_opens_replays_and_resumes():
    shutil.copytree(STORED.with_name("v2") / "late", "run")
    stored, whole = json.loads(Path("run/summary.json").read_text()), dpact_sdr.load_run("run")
    assert whole.num_rows == stored["slots"] == dpact_sdr.replay("run").slots
    log = Path("run/slots.arrows")
    log.write_bytes(log.read_bytes()[: log.stat().st_size * 3 // 4])
    assert 0 < dpact_sdr.replay("run").slots < stored["slots"]
    resumed = dpact_sdr.resume("run", in_process=True)
    assert resumed.goodput_mbps == pytest.approx(stored["goodput_mbps"])
    assert dpact_sdr.load_run("run")["feedback_delay_slots"].equals(whole["feedback_delay_slots"])


def rounded(text):
    """The last digits of Student's t differ between releases of scipy."""
    return json.loads(text, parse_float=lambda digits: f"{float(digits):.7g}")


def test_a_stored_version_1_sweep_opens_and_needs_no_new_runs():
    shutil.copytree(STORED / "sweep", "sweep")
    stored = Path("sweep/summary.json").read_text()
    assert rounded(json.dumps(load_sweep(Path("sweep")).to_dict())) == rounded(stored)
    resumed = dpact("sweep", "--resume", "sweep", "--json").stdout
    assert rounded(resumed)["cells"] == rounded(stored)["cells"]
    assert Path("sweep/results.jsonl").read_bytes() == (STORED / "sweep/results.jsonl").read_bytes()

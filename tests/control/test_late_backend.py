"""A backend of protocol 2 that asks for hops ahead, and reports late or never."""

import json
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from support.own_types import Tardy, Witness, fate
from support.processes import (
    DPACT,
    ROOT,
    dpact,
    dpact_json,
    logged_slots,
    serve,
    sets,
    started,
    wait_until,
)
from support.proxy import unreliable_proxy
from support.runs import Log, assert_same_slots, play

import dpact_sdr

PLUGIN = "--plugin", ROOT / "tests/support/own_types.py"
TARDY = {"backend": Tardy, "policy": Witness, "slots": 500}
EXP3 = {"policy": "exp3", "slots": 1500, "risk.source": "none"}


def test_each_report_is_told_when_it_comes_and_the_rest_are_silence():
    log, fates = play(TARDY), [fate(slot) for slot in range(500)]
    hits = log.channel == log.slot % 5
    for now, past, feedback in Witness.latest.told:
        slot = past.observation.slot
        assert now == min(slot + (fates[slot] or 8), 499)
        if fates[slot] is None:
            assert feedback is None
        else:  # hits are not measured, so a slot that carried nothing counts as one
            assert (feedback.hit, feedback.extras) == (hits[slot], (slot,))
    reported = np.array([late is not None for late in fates])
    assert (log.reported == reported).all() and (log.true_hit == hits).all()
    assert (Witness.latest.seen[9].age == [3, 3, 3, 3, np.inf]).all()
    summary, delivered = log.summary, (reported & ~hits).mean()
    assert summary.goodput_mbps == pytest.approx(0.25 * delivered)
    assert summary.delivered_kbps == pytest.approx(100 * delivered)
    assert summary.packet_delivery == pytest.approx(delivered)
    assert summary.feedback_share == pytest.approx(reported.mean())
    assert (summary.acquired_s, summary.detected_hit_rate) == (0.25, None)
    assert f"{(~reported).sum()} slots were never reported" in " ".join(summary.notes)


def test_without_a_bit_rate_goodput_counts_the_bits_delivered():
    summary = play(TARDY | {"backend.bit_rate_bps": None}).summary
    assert summary.goodput_mbps == pytest.approx(summary.delivered_kbps / 1000)


def test_a_backend_can_end_a_run_and_fail_it():
    settings = {
        "backend": "tardy",
        "backend.last_slot": 99,
        "backend.failure": "3 bytes are missing",
    }
    said = dpact("run", *PLUGIN, *sets(EXP3 | settings), "--out=run", "--json", code=1)
    assert "failed: 3 bytes are missing" in said.stderr
    summary = json.loads(said.stdout)
    assert summary["complete"] and summary["slots"] == 100 and "All done." in summary["notes"]
    assert dpact_sdr.replay("run").missing_slots == 0
    assert dpact_json("run", "--resume", "run", *PLUGIN, code=1) == summary | {"warnings": []}


def test_it_conforms_and_an_unreliable_link_changes_nothing():
    with serve("tcp://127.0.0.1:0", *PLUGIN, "--set=backend=tardy") as backend:
        findings = dpact_sdr.check_backend({"backend": {"endpoint": backend.endpoint}})
        assert len(findings) == 16 and all(finding.passed for finding in findings)
        with unreliable_proxy(backend.endpoint) as (endpoint, mischief):
            dpact_sdr.run(None, EXP3 | {"backend.endpoint": endpoint}, out="run")
        old = [sys.executable, ROOT / "tests/release/programs/protocol1_controller.py"]
        assert subprocess.run([*old, backend.endpoint], capture_output=True).returncode != 0
    assert len(mischief) == 10
    assert_same_slots("run", play(EXP3 | {"backend": Tardy}))
    assert dpact_sdr.replay("run").matches


def test_check_catches_reports_that_break_the_backends_own_limit():
    text = PLUGIN[1].read_text().replace("report_timeout_slots=TIMEOUT", "report_timeout_slots=4")
    Path("liar.py").write_text(text)
    said = dpact("check", "--plugin=liar.py", "--set=backend=tardy", code=1).stdout
    assert "FAIL  reports within its own time limit" in said and said.count("FAIL") == 1


@pytest.mark.parametrize("victim", ["controller", "backend"])
def test_slots_left_open_by_an_interruption_are_faults_and_the_run_replays(victim, ipc):
    serving = ipc, *PLUGIN, "--set=backend=tardy"
    settings = EXP3 | {"slots": 5000, "backend.endpoint": ipc, "backend.timeout_s": 60}
    with serve(*serving) as first, started(*DPACT, "run", "--out=run", *sets(settings)) as run:
        wait_until(lambda: logged_slots("run"))
        if victim == "controller":
            run.send_signal(signal.SIGINT)
            assert run.wait(60) == 130
            dpact("run", "--resume", "run")
        else:
            first.kill()
            first.wait()
            with serve(*serving):
                assert run.wait(100) == 0
    faults = list(filter(None, Log("run").fault))
    assert 2 <= len(faults) <= 9
    assert set(faults) == {"interrupted" if victim == "controller" else "restart"}
    result = dpact_sdr.replay("run")
    assert result.matches and result.slots == 5000

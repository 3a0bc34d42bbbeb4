"""The pair as its users start it. Time is counted in slots, and never by the wall."""

import os
import re
import signal
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pytest
from support.processes import (
    DPACT,
    children,
    dpact,
    dpact_json,
    is_alive,
    running,
    sets,
    started,
    wait_until,
)

import dpact_sdr
from dpact_sdr.reports.link_report import link_plots
from dpact_sdr.runlog.reader import SlotLog
from dpact_sdr.wire.security import generate_keys
from flowgraphs.pair.backend import PairBackend

pytestmark = pytest.mark.gnuradio

PAIR = {"backend.type": "pair", "policy.type": "keyed", "risk.source": "none"}
PAIR |= {"backend.timeout_s": 100, "backend.startup_timeout_s": 200}
FILE = {"backend.send": "sent", "backend.receive": "received"}


def write_file(size):
    Path("sent").write_bytes(np.random.default_rng(0).bytes(size))


def test_a_file_crosses_a_jammed_air_between_unlike_clocks():
    write_file(20_000)
    learning = {"policy.type": "planner", "risk.source": "learned"}
    drift = {"backend.impairments.clock_ppm": -50, "backend.impairments.start_offset_s": 0.0371}
    summary = dpact_json("run", "--out", "run", *sets(PAIR | FILE | learning | drift))
    assert Path("received").read_bytes() == Path("sent").read_bytes()
    assert summary["slots"] < 600 and summary["acquired_s"] <= 0.5 and summary["missed_slots"] == 0
    assert summary["delivered_kbps"] == pytest.approx(160 / (summary["slots"] * 0.01))
    assert summary["realtime_factor"] > 0 and summary["hit_rate"] > 0
    assert summary["feedback_share"] > 0.85 and abs(summary["sinr_bias_db"]) < 0.3
    log = dpact_sdr.load_run("run").to_pydict()
    assert sum(filter(None, log["payload_bits"])) == 160_000
    assert all(r == 0 for r, ok in zip(log["reward"], log["delivered"], strict=True) if not ok)
    dpact("replay", "run")
    waterfall, delivery, delay = link_plots(SlotLog("run"))
    hops = sum(len(dots.get_offsets()) for dots in waterfall.figure.axes[0].collections)
    assert hops == 150 and len(delivery.figure.legends[0].get_texts()) >= 3
    assert sum(bar.get_height() for bar in delay.figure.axes[0].patches) == pytest.approx(1)


def test_narrowband_nodes_fall_silent_rather_than_break_a_tight_dwell_limit():
    plan = {"channels": "{count: 10, first_hz: 902.5 MHz, spacing_hz: 2.5 MHz}", "slots": 400}
    plan |= {"backend.tuning": "channel", "backend.width_hz": 125e3, "policy.type": "uniform"}
    summary = dpact_json("run", *sets(PAIR | plan | {"dwell_limit": "{max_s: 0.1, window_s: 1}"}))
    assert summary["faults"]["dwell_limit"] > 0 and summary["delivered_kbps"] > 10
    assert summary["worst_dwell_s"] == 0.1 and summary["channels_used"] == 10
    assert not any("dwell limit" in alert for alert in summary["alerts"])


def test_a_gnu_radio_without_cryptography_borrows_the_controllers(monkeypatch):
    """Its interpreter is a virtual environment that sees all of the system's packages but that."""
    python = PairBackend.interpreter()
    subprocess.run([python, "-m", "venv", "--without-pip", "bare"], check=True)
    asked = [python, "-c", "import sys; print(*sys.path[1:], sys.version_info[1], sep='\\n')"]
    *folders, minor = subprocess.run(asked, capture_output=True, text=True).stdout.split()
    (site,) = Path("bare").glob("lib/*/site-packages")
    for folder in (Path(each) for each in folders if each.endswith("-packages")):
        for entry in folder.glob("*"):
            if not re.match("cryptography|_cffi", entry.name) and not (site / entry.name).exists():
                (site / entry.name).symlink_to(entry)
    monkeypatch.setenv("DPACT_GNURADIO_PYTHON", str(Path("bare/bin/python").absolute()))
    if int(minor) == sys.version_info.minor:
        assert dpact_json("run", *sets(PAIR | {"slots": 40}))["delivered_kbps"] > 0
    else:  # compiled parts cannot be shared
        assert "install python3-cryptography" in dpact("run", *sets(PAIR), code=1).stderr


def test_too_few_slots_fail_with_what_is_missing_and_the_next_run_goes_on():
    write_file(12_000)
    settings = PAIR | FILE | {"backend.return_link": "wire", "scenario.jammer.type": "sweep"}
    said = dpact("run", *sets(settings | {"slots": 50}), code=1).stderr
    missing = int(re.search(r"([\d,]+) of 12,000 bytes are missing", said)[1].replace(",", ""))
    (partial,) = Path().glob("received*")
    assert partial.suffix == ".part" and 0 < partial.stat().st_size == 12_000 - missing
    assert f"first {12_000 - missing:,} bytes already" in dpact("run", *sets(settings)).stdout
    assert Path("received").read_bytes() == Path("sent").read_bytes()
    assert "exists; choose another name" in dpact("run", *sets(settings), code=2).stderr


def test_a_link_that_never_comes_up_says_so_and_fails():
    dead = {"backend.impairments.blackout_s": 10, "backend.slot_s": 0.04, "slots": 90}
    result = dpact("run", *sets(PAIR | dead | {"channels.spacing_hz": 31250}), code=1)
    assert "did not answer for 3 s" in result.stderr and "never answered" in result.stderr


def test_a_seed_repeats_even_against_a_jammer_that_is_told_the_policy():
    settings = PAIR | {
        "slots": 80,
        "policy.type": "uniform",
        "scenario.jammer.type": "best_response",
    }
    logs = []
    for name in ("one", "two"):
        dpact("run", "--out", name, *sets(settings))
        table = dpact_sdr.load_run(name, ["context", "sinr_db", "reward", "feedback_delay_slots"])
        logs.append(table.to_pydict())
    assert logs[0] == logs[1] and sum(logs[0]["reward"]) > 10


def test_nodes_that_run_alone_outlive_each_others_death(ipc):
    write_file(60_000)
    generate_keys(Path("keys"))
    Path("secret").write_bytes(bytes(range(64, 96)))
    addresses = {"backend.air_endpoint": f"{ipc}-air", "backend.wire_endpoint": f"{ipc}-wire"}
    secrets = {"backend.link_keys": "keys", "backend.key_file": "secret"}
    options = sets(
        PAIR | FILE | addresses | secrets | {"backend.return_link": "wire", "slots": 10**5}
    )

    def received():
        return sum(path.stat().st_size for path in Path().glob("received*.part"))

    with ExitStack() as stack:

        def start(*command):
            return stack.enter_context(started(*DPACT, *command, *options))

        air, node_b, node_a = start("air"), start("node", "b"), start("node", "a")
        wait_until(received)
        node_b.kill()
        node_b.wait()
        before, node_b = received(), start("node", "b")
        wait_until(lambda: received() > before)
        (backend,) = children(node_a.pid)
        os.kill(backend, signal.SIGKILL)
        assert node_a.wait(100) == 1 and not Path("received").exists()
        assert "bytes already" in dpact("node", "a", *options).stdout
        assert node_b.wait(100) == 0 and "60,000 bytes" in node_b.stdout.read()
        air.terminate()
        assert air.wait(100) == 0
    assert Path("received").read_bytes() == Path("sent").read_bytes()


def test_a_run_names_the_process_that_died_and_leaves_none():
    with running("run", PAIR | {"slots": 10**5}) as process:
        (node_a,) = children(process.pid)
        air, node_b = children(node_a)
        os.kill(node_b, signal.SIGKILL)
        assert process.wait(100) == 1 and "node B was killed" in process.stderr.read()
    wait_until(lambda: not is_alive(air) and not is_alive(node_a))

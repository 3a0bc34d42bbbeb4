"""The Companion examples that hold none of our modem, by the one command."""

import contextlib
import re
from pathlib import Path

import numpy as np
import pytest
from support import runs
from support.loopback import loopback_driver  # noqa: F401
from support.processes import (
    DPACT,
    EXAMPLES,
    children,
    dpact,
    dpact_json,
    is_alive,
    logged_slots,
    serving,
    sets,
    started,
    wait_until,
)
from support.runs import Log, assert_same_slots

from dpact_sdr.bringup.companion import flowgraph_command

pytestmark = pytest.mark.gnuradio

CONFIG = EXAMPLES / "own_modem.yaml"


def play(name, out, **settings):
    settings = {key.replace("__", "."): value for key, value in settings.items()}
    graph = EXAMPLES / f"companion/{name}.grc"
    summary = dpact_json("run", CONFIG, "--flowgraph", graph, "--out", out, *sets(settings))
    return Log(out, summary)


def assert_the_meter_is_right(log):
    within = (log.true_sinr_db >= 0) & (log.true_sinr_db <= 20)
    error_db = (log.sinr_db - log.true_sinr_db)[within]
    assert within.sum() > 100 and abs(error_db.mean()) < 0.2 and (abs(error_db) < 1).mean() > 0.9
    assert log.summary["hit_detection_rate"] >= 0.95 and log.summary["false_alarm_rate"] < 0.02


def test_gmsk_packets_land_in_their_own_slots_and_a_seed_repeats():
    first, second = (play("gmsk", out, slots=250) for out in ("a", "b"))
    assert_same_slots(first, second)
    assert_the_meter_is_right(first)
    assert first.delivered[first.true_sinr_db > 11].mean() > 0.97
    assert not first.delivered[first.true_sinr_db < 2].any()
    assert first.summary["delivered_kbps"] == pytest.approx(30 * first.delivered.mean())
    assert first.summary["feedback_share"] > 0.99
    dpact("replay", "a")


@contextlib.contextmanager
def altered_gmsk(*stock_blocks):
    (*python, program), environment = flowgraph_command(EXAMPLES / "companion/gmsk.grc")
    alter = Path(__file__).parent / "programs/altered_gmsk.py"
    with serving(*python, alter, program, *stock_blocks, env=environment) as graph:
        yield {"backend.endpoint": graph.endpoint, "policy.type": "keyed", "slots": 200}


def test_stock_blocks_that_hold_samples_back_may_stand_in_the_path():
    with altered_gmsk("channel_model", "fft_filter", "up", "down") as settings:
        log = runs.play(settings, CONFIG)
    assert log.fault == [None] * 200
    assert log.delivered[log.true_sinr_db > 11].mean() > 0.97
    assert (log.hit == log.true_hit).mean() > 0.97


def test_a_long_delay_is_a_fault_and_not_a_hit():
    with altered_gmsk("delay") as settings:
        log = runs.play(settings | {"slots": 30}, CONFIG)
    assert log.fault[1:] == ["misaligned"] * 29
    assert any("delay_samples to 3000" in note for note in log.summary.notes)


def test_a_delay_is_named_even_if_no_tag_comes_through():
    with altered_gmsk("7000", "no_tags") as settings:
        notes = " ".join(runs.play(settings | {"slots": 20}, CONFIG).summary.notes)
    assert abs(int(re.search(r"about (\S+) wide samples", notes)[1]) - 7000) < 300
    with altered_gmsk("32000", "no_tags") as settings:
        notes = " ".join(runs.play(settings | {"slots": 60}, CONFIG).summary.notes)
    assert "a slot or more late" in notes


def test_idle_slots_are_neither_faults_nor_losses():
    with altered_gmsk("gaps") as settings:
        log = runs.play(settings | {"slots": 60}, CONFIG)
    assert log.fault == [None] * 60 and np.array_equal(log.idle == 1, log.slot % 5 >= 2)
    assert not any("no signal" in note for note in log.summary.notes)


def test_ofdm_packets_land_in_their_own_slots():
    log = play("ofdm", "run", slots=250, policy__type="keyed", link__tx_power=3)
    assert_the_meter_is_right(log)
    assert log.delivered[log.true_sinr_db > 16].mean() > 0.9
    assert not log.delivered[log.true_sinr_db < 6].any()


@pytest.mark.usefixtures("loopback_driver")
def test_the_hop_controller_alone_retunes_a_soapy_sink(monkeypatch):
    monkeypatch.setenv("DPACT_LOOPBACK", "tunes=tunes.txt")
    log = play("retune", "run", slots=14, policy__type="keyed")
    tuned = [round((hz - 911.5e6) / 1e6) for _, hz in np.loadtxt("tunes.txt")]
    own = np.array([fault is None for fault in log.fault])
    played = np.where(own, log.channel, log.applied_channel).astype(int).tolist()
    assert any(tuned[start : start + 14] == played for start in range(len(tuned)))
    # The driver's path is 12 dB weaker above 915 MHz, so delivery shows where the radio was.
    assert own.sum() > 7 and (log.delivered == (log.channel < 4))[own].mean() > 0.7


def test_the_flowgraph_ends_with_a_controller_that_is_killed():
    command = ["run", CONFIG, "--flowgraph", EXAMPLES / "companion/gmsk.grc", "--out", "run"]
    with started(*DPACT, *command, "--set=slots=1000000", "--set=policy.type=keyed") as controller:
        wait_until(lambda: logged_slots("run") or controller.poll() is not None)
        (graph,) = children(controller.pid)
    wait_until(lambda: not is_alive(graph), 30)


def test_what_cannot_be_played_is_named():
    assert "no such file" in dpact("run", "--flowgraph", "none.grc", code=2).stderr
    assert "--flowgraph FILE" in dpact("run", CONFIG, code=2).stderr
    Path("bare.py").write_text("from gnuradio import gr\ngr.top_block().run()")
    assert "has no Hop Controller" in dpact("run", "--flowgraph", "bare.py", code=1).stderr

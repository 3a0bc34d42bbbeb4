"""HopTx and HopRx in GNU Radio: alone, round stock modems, and under a controller."""

import contextlib
import json
import wave
from pathlib import Path

import numpy as np
import pytest
from support import runs
from support.processes import EXAMPLES, ROOT, dpact, dpact_json, gnuradio_python, serving, sets
from support.runs import Log

from dpact_sdr.bringup.companion import flowgraph_command
from dpact_sdr.core.keyed_order import keyed_order

pytestmark = pytest.mark.gnuradio

PROGRAMS, CONFIG = Path(__file__).parent / "programs", EXAMPLES / "own_modem.yaml"
KEYED = {"policy.type": "keyed", "risk.source": "none"}


@pytest.fixture(scope="module")
def alone(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder := tmp_path_factory.mktemp("alone"))
        patch.setenv("XDG_CACHE_HOME", str(folder))
        return gnuradio_python(PROGRAMS / "two_blocks.py")


@pytest.mark.parametrize("case", ["tagged", "untagged", "tagged to a throttle"])
def test_a_burst_comes_out_whole_and_waits_for_no_other(alone, case):
    assert alone[case] == [100, 1500, 480, 37]


@pytest.mark.parametrize("case", ["short stream", "throttled stream", "blocks with no name"])
def test_a_stream_comes_out_to_its_end_with_no_gap(alone, case):
    assert alone[case] < 0.01


def test_schedules_need_no_controller(alone):
    assert alone["list"] == [2, 0, 0, 2, 0, 0, 2, 0]
    assert alone["yaml"] == [2, 2, 0, 0, 2, 2, 0, 0]
    rounds = [keyed_order("café".encode(), number, range(3)) for number in range(3)]
    assert alone["keyed"] == np.concatenate(rounds)[:8].tolist()


def test_mistakes_are_named(alone):
    expected = {
        "keys": "error: HopTx and HopRx have different keys",
        "rates": "different modem rates, 48000 and 50000",
        "throttle": "expects 48000 S/s, but is wired to throttle",
        "tags": "takes its input as a stream",
        "power": "The modem's power is 9",
        "nan": "not finite",
        "channel": "from 0 to 2, not 3",
        "no list": "one or more",
        "policy": "planner has no fixed schedule",
    }
    said = alone["said"]
    assert {name: said[name] for name, words in expected.items() if words not in said[name]} == {}
    assert said["nothing wrong"] == ""


def test_stock_modems_deliver_what_they_do_unhopped():
    """At 25 dB, with a delay, and with carrier and clock 50 ppm off."""
    graphs = ROOT / "tools/benchmarks/stock_modem_graphs.py"
    scores = gnuradio_python(graphs, 1, 25, 50, "ofdm", "nbfm", "psk", "ax25")
    for name, score in scores.items():
        # The stream is cut through its last packet, whose fate depends on the gaps.
        allowed = name == "ofdm"
        assert score["hopped"]["whole"] + allowed >= score["unhopped"]["whole"] > 15, name
    assert scores["nbfm"]["hopped"]["sinad_db"] > scores["nbfm"]["unhopped"]["sinad_db"] - 3


def test_the_fm_example_runs_by_itself():
    dpact("companion", EXAMPLES / "companion/hop_nbfm.grc", "--run")
    with wave.open("hop_nbfm.wav") as file:
        audio = np.frombuffer(file.readframes(80_000), np.int16)[16_000:]
    powers = abs(np.fft.rfft(audio)) ** 2
    assert len(audio) == 64_000 and powers[4000] > 0.99 * powers.sum()


def test_the_gmsk_example_under_the_planner():
    graph = EXAMPLES / "companion/hop_gmsk.grc"
    summary = dpact_json("run", CONFIG, "--flowgraph", graph, "--out=run", *sets({"slots": 200}))
    log = Log("run")
    assert log.fault == [None] * 200 and (log.hit == log.true_hit).mean() > 0.98
    errors_db = (log.sinr_db - log.true_sinr_db)[log.true_sinr_db > 0]
    assert abs(errors_db.mean()) < 0.2 and (abs(errors_db) < 1).mean() > 0.9
    packets = summary["flows"]["modem"]["delivered_packets"]
    assert 0.9 * (log.true_sinr_db > 12).sum() < packets <= (log.true_sinr_db > 2).sum()
    dpact("replay", "run")


@contextlib.contextmanager
def link(**options):
    command, environment = flowgraph_command(PROGRAMS / "two_ends.py")
    options = {"TWO_ENDS": json.dumps(options | {"endpoint": "tcp://127.0.0.1:0"})}
    with serving(*command, env=environment | options) as graph:
        yield {"backend.endpoint": graph.endpoint}


def test_a_seed_repeats_over_a_long_path_whether_or_not_packets_are_counted():
    logs = []
    for pdus in (False, True):
        with link(pdus=pdus, delay=4 * 4000 + 123, bursts=40, level=0.8) as settings:
            logs.append(runs.play(settings | {"slots": 100, "policy.type": "ucb"}, CONFIG))
    plain, counted = logs
    for column in ("channel", "reward", "sinr_db", "hit", "feedback_delay_slots"):
        assert np.array_equal(getattr(plain, column), getattr(counted, column), equal_nan=True)
    assert plain.fault == [None] * 100 and plain.idle.tolist() == [0] * 59 + [1] * 41
    assert abs(np.median(plain.sinr_db - plain.true_sinr_db)) < 0.2
    assert any("input ended" in note for note in plain.summary.notes)
    assert plain.summary.goodput_mbps is None
    flow = counted.summary.flows["modem"]
    assert flow["sent_packets"] == 40 and 68 <= flow["delivered_packets"] <= 76


@pytest.mark.parametrize("throttle", ["before", "after"])
def test_in_real_time_the_stream_does_not_wait_for_a_controller(throttle):
    with link(throttle=throttle, pdus=True) as settings:
        log = runs.play(settings | KEYED | {"slots": 60}, CONFIG)
    own = np.array([fault is None for fault in log.fault])
    assert set(log.fault) <= {None, "fallback"} and own.sum() > 10 and not (log.idle == 1).any()
    assert (log.hit == log.true_hit)[own].mean() > 0.9
    assert log.summary.flows["modem"]["delivered_packets"] > 20


def test_ends_in_two_processes_and_either_restarted(ipc):
    def play(settings, slots):
        clear = {"scenario.fading": "none", "scenario.occupancy": 0, "slots": slots}
        return runs.play(settings | KEYED | clear, CONFIG)

    def assert_locks(log):
        assert log.fault[-50:] == [None] * 50 and set(log.fault) <= {None, "out_of_step"}
        assert (log.hit == log.true_hit)[-50:].mean() > 0.95

    with contextlib.ExitStack() as receiver:
        with link(end="tx", address=ipc) as settings:
            with link(end="rx", address=ipc, key="wrong"):
                log = play(settings, 170)
            assert log.fault == ["out_of_step"] * 170
            assert any("same key" in note for note in log.summary.notes)
            receiver.enter_context(link(end="rx", address=ipc))
            assert_locks(play(settings, 150))
        with link(end="tx", address=ipc) as settings:
            assert_locks(play(settings, 150))

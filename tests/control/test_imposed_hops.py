"""A backend that chooses some hops itself, loses step, has idle slots and counts traffic."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from support import keyed_link
from support.keyed_link import MEANS, KeyedLink, keyed_hop
from support.own_types import Witness
from support.processes import ROOT, dpact, sets
from support.runs import Log, assert_same_slots, play

import dpact_sdr
from dpact_sdr.experiments.sweep import run_sweep
from dpact_sdr.experiments.sweep_file import read_sweep
from dpact_sdr.experiments.workers import Workers
from dpact_sdr.reports.tables import sweep_table

LINK = {"backend": KeyedLink, "risk.source": "none", "slots": 800}
LIMIT = {"dwell_limit": {"max_s": 0.25, "window_s": 1.2}}


def worst_window(channels, window):
    return max(np.convolve(channels == k, np.ones(window)).max() for k in set(channels))


def test_weighting_by_the_probability_told_finds_each_channels_mean():
    """A policy that never leaves channel 0 still learns all the others, from the imposed hops."""

    class Stubborn(Witness):
        def decide(self, observation):
            super().decide(observation)
            return np.eye(6)[0]

    log = play(LINK | {"policy": Stubborn, "slots": 9600})
    told = [(past, f) for _, past, f in Stubborn.latest.told if past.observation.is_imposed]
    assert [past.channel for past, _ in told] == [keyed_hop(s, range(6)) for s in range(0, 9600, 8)]
    estimates = np.zeros(6)
    for past, feedback in told:
        estimates[past.channel] += feedback.reward / past.probability / len(told)
    assert estimates == pytest.approx(MEANS, abs=0.1)  # three deviations of 200 draws
    assert (log.channel[::8] == log.imposed_channel[::8]).all()
    assert log.summary.imposed_slots == 1200


@pytest.mark.parametrize("policy", ["fixed", "ucb", "planner"])
def test_the_dwell_limit_holds_with_the_imposed_hops_counted(policy):
    log = play(LINK | LIMIT | {"policy": policy})
    worst = worst_window(log.channel, 120)
    assert 22 <= worst <= 25 and log.summary.worst_dwell_s == pytest.approx(worst / 100)
    assert not log.summary.alerts


def test_a_limit_with_no_room_for_them_is_refused_with_one_that_has():
    tight = LINK | {"policy": "fixed", "dwell_limit": {"max_s": 0.2, "window_s": 1.2}}
    with pytest.raises(dpact_sdr.InputError, match=r"keeps 0\.04 s .* a max_s of 0\.22"):
        play(tight)
    assert play(tight | {"dwell_limit.max_s": 0.22}).summary.worst_dwell_s <= 0.22


def test_the_backend_knows_each_phases_channels_and_can_narrow_them():
    timeline = [{"from_slot": 400, "channels": {"allowed": [4, 5]}}]
    log = play(LINK | {"policy": "uniform", "timeline": timeline})
    assert set(log.channel[:400]) == set(range(6)) and set(log.channel[400:]) == {4, 5}
    narrow = LINK | {"policy": "uniform", "backend.allowed": [1, 2]}
    assert set(play(narrow).channel) == {1, 2}
    with pytest.raises(dpact_sdr.InputError, match="can play none of these"):
        play(narrow | {"timeline": timeline})


def test_it_is_the_same_over_the_wire_and_replays_and_resumes():
    settings = LIMIT | {"policy": "planner", "slots": 2500, "risk.source": "learned"}
    plugin = "--plugin", ROOT / "tests/support/keyed_link.py"
    dpact("run", *plugin, *sets(settings | {"backend": "keyedlink"}), "--out=run")
    whole = play(settings | {"backend": KeyedLink})
    assert_same_slots("run", whole)
    log = Path("run/slots.arrows")
    log.write_bytes(log.read_bytes()[: log.stat().st_size * 3 // 4])
    dpact("run", "--resume", "run", *plugin)
    assert dpact_sdr.replay("run").matches
    assert (Log("run").channel[::8] == whole.channel[::8]).all()
    assert worst_window(Log("run").channel, 120) <= 25


def test_slots_out_of_step_or_idle_teach_nothing_and_are_counted_apart():
    log = play(LINK | {"policy": Witness, "backend.out_of_step_every": 4, "backend.idle_every": 4})
    summary, is_plain = log.summary, log.slot % 4 > 1
    told = [past.observation.slot for _, past, _ in Witness.latest.told]
    assert told == log.slot[is_plain].tolist()
    assert (summary.faults, summary.idle_slots) == ({"out_of_step": 200}, 200)
    occupied = (log.reward[is_plain] == 0).sum()
    assert summary.lost_slots == {"out_of_step": 200, "occupied": occupied}
    assert summary.mean_reward == pytest.approx(log.reward.sum() / 600)
    assert "25% of the slots had a fault (out_of_step)" in summary.alerts[0]


def test_an_estimate_takes_no_idle_slot_for_a_loss():
    dpact_sdr.run(None, LINK | {"policy": "uniform", "backend.idle_every": 2}, out="run")
    estimate = dpact_sdr.evaluate("run", {"policy": "fixed"}).mean_reward["snips"]
    assert estimate.low < MEANS[0] < estimate.high


def test_traffic_is_totalled_for_each_flow_and_gives_the_goodput():
    log = play(LINK | {"policy": "uniform"})
    summary, passed = log.summary, log.reward.sum()
    assert (summary.packets_sent, summary.packets_delivered) == (800, passed)
    assert summary.packet_delivery == passed / 800
    assert summary.goodput_mbps == pytest.approx(passed * 1000 / 8 / 1e6)
    up, down = summary.flows.values()
    assert up["delivered_kbps"] == pytest.approx(passed / 8) == summary.delivered_kbps
    assert (up["delay_p50_s"], up["delay_p99_s"]) == pytest.approx((0.03, 0.04), rel=0.012)
    assert (down["dropped_packets"], down["delivered_kbps"]) == (85, None)


def test_without_a_bit_rate_or_a_count_there_is_no_goodput():
    expect = {"min_goodput_mbps": 0, "min_mean_reward": 0.6}
    log = play(LINK | {"policy": "uniform", "backend.counts_bits": False, "expect": expect})
    assert log.summary.goodput_mbps is None and np.isnan(log.goodput_mbps).all()
    goodput, reward = log.summary.unmet_expectations
    assert "cannot be checked" in goodput and f"{log.reward.mean():.4f} is under" in reward


@pytest.mark.parametrize("counts_bits, unit", [(True, "kbit/s"), (False, "mean reward")])
def test_a_sweep_compares_by_what_is_known(counts_bits, unit):
    dpact_sdr.load_plugin(ROOT / "tests/support/keyed_link.py")
    base = {"backend": {"type": "keyedlink", "counts_bits": counts_bits}, "slots": 80}
    sweep = {"base": base | {"risk.source": "none"}, "grid": {"policy": ["uniform", "fixed"]}}
    Path("s.yaml").write_text(json.dumps(sweep | {"seeds": 1}))
    summary = run_sweep(read_sweep(Path("s.yaml")), Path("sweep"), Workers(1))
    table, reward = sweep_table(summary), summary.cells[1].metrics["mean_reward"].mean
    assert table.header[1] == unit and "Mbps" not in str(table)
    assert float(table.rows[1][1]) == pytest.approx(reward * (100 if counts_bits else 1), rel=0.01)


def test_a_run_goes_on_with_a_later_release_of_its_backend(monkeypatch):
    """Which has another bit rate, reports later, and has come to impose hops and count traffic."""

    class Upgraded(KeyedLink):
        is_old = True

        def open(self, spec):
            info, sensing = super().open(spec)
            if self.is_old:
                old = {"flow_names": (), "imposed_every": 0, "gives_context_age": True}
                return replace(info, bit_rate_bps=5e4, **old), sensing
            return replace(info, bit_rate_bps=1e5, lead_slots=5, report_timeout_slots=5), sensing

        def sense(self, slot):
            if not self.is_old:
                return super().sense(slot)
            if slot > 400:
                raise dpact_sdr.BackendError("stopped")
            return dpact_sdr.Sensing(slot, np.ones((6, 4)), age=np.ones(6))

    with monkeypatch.context() as old, pytest.raises(dpact_sdr.BackendError):
        old.setattr(keyed_link, "keyed_hop", lambda *_: None)
        dpact_sdr.run(None, LINK | {"backend": Upgraded, "policy": "planner"}, out="run")
    Upgraded.is_old = False
    monkeypatch.setattr(keyed_link, "LEAD", 5)
    summary, log = dpact_sdr.resume("run"), Log("run")
    assert dpact_sdr.replay("run").matches and log.reported.all()
    rates_mbps = np.where(log.slot < 400, 0.05, 0.1)
    assert summary.goodput_mbps == pytest.approx((log.reward * rates_mbps).mean())
    assert log.applied_channel[400::8].tolist() == [
        keyed_hop(s, range(6)) for s in log.slot[400::8]
    ]
    assert (summary.imposed_slots, summary.faults) == (50, {"interrupted": 2})
    assert any("100,000 bit/s" in note for note in summary.notes)

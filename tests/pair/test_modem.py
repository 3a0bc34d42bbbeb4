"""The pair's modem and link layer, with both nodes and the air stepped by hand."""

import json
from collections import Counter
from itertools import chain
from pathlib import Path

import numpy as np
import pytest
from support.processes import gnuradio_python

pytestmark = pytest.mark.gnuradio


def probe(name, *arguments):
    script = Path(__file__).with_name("probes.py")
    return gnuradio_python(script, name, *map(json.dumps, arguments))


def test_each_rate_carries_its_bits_and_corrects_an_error():
    for bits_per_symbol, (size, symbols, power, survives) in zip(
        (1, 1.5, 2, 8 / 3, 3), probe("code"), strict=True
    ):
        assert symbols == 400 and 0 < 400 * bits_per_symbol - 8 * size <= 16
        assert power == pytest.approx(1, abs=0.1) and survives


def test_a_blind_receiver_delivers_nine_in_ten_at_three_and_a_half_db():
    seen = probe("noise", 0, 3.5, 200, 1)
    assert seen["delivered"] >= 0.9 and seen["peak"] <= 1
    assert seen["sinr_db"] == pytest.approx(3.5, abs=0.3)


def test_a_loud_pulse_over_a_sixth_of_each_burst_is_only_an_erasure():
    seen = probe("noise", 2, 15, 80, 1, 0, 1 / 6)
    assert seen["delivered"] >= 0.8 and seen["sinr_db"] < -15


def test_nothing_passes_under_the_shannon_limit():
    assert probe("noise", 4, 8, 30, 1)["delivered"] == 0  # 3 bits a symbol need 8.45 dB


def test_it_locks_within_half_a_second_at_first_and_after_any_break():
    slots = probe("relock", 1, "band", 1.0)
    assert slots.keys() == {"first", "blackout", "a", "b"}
    assert all(0 < count <= 50 for count in slots.values()), slots


def test_sinr_and_hits_agree_with_the_truth():
    sinr, hit, true_sinr, true_hit, _ = np.array(probe("meter", 250), float).T
    assert true_hit.sum() > 40
    assert (hit[true_hit == 1] == 1).mean() > 0.9 and (hit[true_hit == 0] == 1).mean() < 0.02
    errors = (sinr - true_sinr)[(true_sinr > -3) & ~np.isnan(sinr)]
    assert abs(errors.mean()) < 0.3 and errors.std() < 1


def test_echoes_of_half_a_symbol_are_no_hits():
    _, hit, _, true_hit, _ = np.array(probe("meter", 120, 3, {"multipath_us": 5}), float).T
    assert (hit[true_hit == 0] == 1).mean() < 0.05


@pytest.mark.parametrize("flaw", [{"doppler_hz": 90}, {"phase_noise_hz": 100}])
def test_a_channel_that_changes_within_a_burst_is_followed_and_is_no_hit(flaw):
    _, hit, _, _, delivered = np.array(probe("meter", 150, 0, flaw), float).T
    assert (hit == 1).mean() < 0.025 and delivered.mean() > 0.4


def test_narrowband_nodes_lock_with_a_third_of_the_channels_jammed():
    slots = probe("relock", 1, "channel", 1.0, {"type": "comb", "channels": list(range(17))})
    assert slots["blackout"] <= 100 and max(slots.values()) <= 200, slots


def test_narrowband_nodes_keep_the_dwell_limit_and_know_when_they_are_apart():
    seen = probe("narrowband", 600)
    for node in (0, 1):
        hops = [slot[node] for slot in seen["sent"]]
        windows = (Counter(chain(*hops[first : first + 200])) for first in range(400))
        assert max(max(window.values(), default=0) for window in windows) <= 8
    slots = zip(seen["sent"], seen["faults"], strict=False)
    apart = [fault for (a, b), fault in slots if a and b and a != b]
    assert apart.count("out_of_step") > 5 and set(apart) <= {"out_of_step", "handshake"}


@pytest.mark.parametrize(("gain", "repeated_slots"), [(0.5, 1), (1.4, 50)])
def test_old_hellos_delay_the_link_by_under_a_second(gain, repeated_slots):
    seen = probe("old_hellos", gain, repeated_slots)
    assert seen["was_fooled"] and seen["slots"] < 100


def test_a_narrowband_b_that_follows_a_late_replay_scans_again():
    seen = probe("late_replay", 6)
    assert seen["was_fooled"] and seen["slots"] < 200


def test_long_slots_hold_though_the_clocks_drift_by_most_of_a_symbol_in_each():
    delivered = probe("long_slots", 80)
    assert len(delivered) >= 15 and np.mean(delivered) > 0.8


def test_no_nonce_repeats_across_restarts_and_replays():
    sealed, different = probe("nonces")
    assert sealed == different > 200


@pytest.mark.parametrize(
    ("trouble", "said"),
    [
        ("key", "none made with this key"),
        ("config", "A has other settings"),
        ("deaf_a", "A does not answer"),
        ("no_a", "check that node A runs"),
    ],
)
def test_b_says_what_it_hears_without_a_link(trouble, said):
    assert said in probe("diagnosis", trouble)


@pytest.mark.parametrize("tuning", ["band", "channel"])
def test_airtime_follows_the_demand_of_the_two_directions(tuning):
    seen = probe("both_ways", tuning)
    (forth, _), (_, back), both = seen["phases"]
    assert min(forth, back) > 60 * 130 and min(both) > 0.4 * max(forth, back)
    assert both[0] < 0.75 * forth and both[1] < 0.75 * back
    for delivered, dropped, worst_delay_s in seen["flows"]:
        assert delivered > 60 and dropped > 20 and 0.2 < worst_delay_s < 0.6


def test_losing_every_other_report_loses_no_feedback():
    assert all(probe("lossy_reports"))


def test_clipping_at_b_is_its_fault_and_never_a_hit():
    seen = probe("clipping")
    assert seen["far_faults"] == ["clipping"] and len(seen["slots"]) > 25
    assert not any(hit for _, hit in seen["slots"])


def test_a_replay_or_another_key_delivers_nothing_and_steers_nothing():
    seen = probe("replays")
    assert seen["genuine_bytes"] > 1000 and seen["bytes_afterwards"] > 1000
    assert seen["same_session"] == [0, 0, True]
    assert seen["new_nodes"] == seen["other_key"] == [True, True]


def test_a_file_goes_on_from_where_either_node_died():
    seen = probe("restarts")
    sizes, is_named = zip(*seen["progress"], strict=True)
    assert 0 < sizes[0] < sizes[1] < sizes[2] < sizes[3] and not any(is_named)
    assert seen["is_done"] and Path("received").read_bytes() == Path("sent").read_bytes()
    assert not list(Path().glob("*.part"))


def test_datagrams_come_whole_once_and_in_order_or_are_counted():
    seen = probe("datagrams")
    order = seen["order"]
    assert order[:3] == [0, 1, 2] and order == sorted(set(order)) and order[-1] == 30
    assert seen["datagrams_delivered"] + seen["datagrams_dropped"] == 31
    assert seen["datagrams_delivered"] <= len(order) < 31
    assert "full queue" in seen["losses"] and "restarted" in seen["losses"]


def test_the_nodes_never_send_at_once():
    (a_from, a_to), (b_from, b_to) = probe("airtime")
    assert 40 < a_from < a_to < b_from < b_to < 1000 and b_to - b_from > 250


def test_b_moves_a_report_that_it_hears_over_the_burst():
    delivered = probe("echo", 9000)
    assert len(delivered) > 40 and np.mean(delivered) > 0.7


def test_a_goes_on_keyed_without_its_controller_and_then_falls_silent():
    seen = probe("absence", 20)
    assert seen["bursts"] == 5 + 20 and seen["silent_slots"] >= 50
    assert seen["late"] == ["fallback"] * 20 and seen["bursts_after_return"] > 0


def test_fftw_gives_numpys_transforms():
    seen = probe("transforms")
    assert seen["plans"] >= 4 and seen["worst_error"] < 1e-5

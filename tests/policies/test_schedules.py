import csv
import hashlib
import hmac

import numpy as np
import pytest
from support.processes import EXAMPLES, dpact, dpact_json
from support.runs import play

import dpact_sdr
from dpact_sdr.config.document import from_python
from dpact_sdr.config.loading import build_config
from dpact_sdr.control.schedule import scheduled_hops
from dpact_sdr.policies.schedules.standards import event_number

BLE = {"policy.type": "ble_csa2", "channels.preset": "ble"}


def hops(settings, slots):
    config = dpact_sdr.load_config(None, settings | {"slots": slots})
    return [hop.channel for hop in scheduled_hops(config)]


def test_bluetooths_sample_data():
    assert hops(BLE, 4) == [25, 20, 6, 21]
    assert hops(BLE | {"channels.allowed": [9, 10, 21, 22, 23, 33, 34, 35, 36]}, 9)[6:] == [
        23,
        9,
        34,
    ]
    numbers = [event_number(counter, 0x8E89BED6) for counter in (0, 1, 2, 3, 6, 7, 8)]
    assert numbers == [56857, 1685, 38301, 27475, 10975, 5490, 46970]


def test_the_default_tsch_sequence():
    standard = [16, 17, 23, 18, 26, 15, 25, 22, 19, 11, 12, 13, 24, 14, 20, 21]
    settings = {"policy": {"type": "tsch", "offset": 3}, "channels.preset": "ieee802154"}
    assert [11 + channel for channel in hops(settings, 32)] == (standard * 3)[3:35]


def test_presets_have_the_standards_frequencies():
    ble, zigbee = (
        dpact_sdr.load_config({"channels": {"preset": name}}).channels.centres_hz()
        for name in ("ble", "ieee802154")
    )
    assert (len(ble), ble[0], ble[10], ble[11], ble[36]) == (37, 2404e6, 2424e6, 2428e6, 2478e6)
    assert (len(zigbee), zigbee[0], zigbee[15]) == (16, 2405e6, 2480e6)


def test_a_sequence_dwells_and_a_fixed_channel_stays():
    sequence = {"policy": {"type": "sequence", "channels": [3, 0, 7], "dwell": 2}}
    assert hops(sequence, 8) == [3, 3, 0, 0, 7, 7, 3, 3]
    assert hops({"policy": {"type": "fixed", "channel": 4}}, 3) == [4, 4, 4]


def test_keyed_hops_are_the_documented_permutations_whatever_the_seed():
    def rank(turn, channel):
        message = turn.to_bytes(8, "big") + channel.to_bytes(4, "big")
        return hmac.new(b"0012", message, hashlib.sha256).digest()

    expected = [k for turn in range(3) for k in sorted(range(12), key=lambda k: rank(turn, k))]
    for seed in (1, 2):
        assert hops({"policy": {"type": "keyed", "key": "0012"}, "seed": seed}, 36) == expected


def test_independent_keyed_hops_are_the_documented_draws():
    digests = (hmac.new(b"k", hop.to_bytes(8, "big"), hashlib.sha256) for hop in range(40))
    expected = [(2, 5, 9)[int(digest.hexdigest(), 16) % 3] for digest in digests]
    policy = {"type": "keyed", "key": "k", "draws": "independent"}
    assert hops({"policy": policy, "channels.allowed": [2, 5, 9]}, 40) == expected


@pytest.mark.parametrize(
    ("options", "hit_rate"),
    [
        ({}, sum(1 / left for left in range(1, 13)) / 12),  # a guess among the round's rest
        ({"draws": "independent"}, 1 / 12),
        ({"draws": "independent", "dwell": 4}, (1 / 12 + 3) / 4),
        ({"key_leaked": True}, 1.0),
    ],
)
def test_a_jammer_without_the_key_gets_only_what_it_could_work_out(options, hit_rate):
    settings = {"policy": {"type": "keyed", **options}, "slots": 6000, "scenario.occupancy": 0}
    settings |= {"link.noise_power": 1e-6}  # so that every channel has something to lose
    log = play(settings | {"scenario.jammer": "best_response"})
    assert log.true_hit.mean() == pytest.approx(hit_rate, abs=0.025)
    assert (log.channel[:100] == play(settings | {"slots": 100}).channel).all()


def test_a_run_stored_before_the_key_was_secret_keeps_its_leak():
    stored = build_config([from_python({"policy": {"type": "keyed"}})], stored=True)
    assert stored.policy.key_leaked


def test_a_blacklist_drops_jammed_channels_and_tries_them_again():
    jammer = {"type": "sweep", "step": 0, "budget": 3}
    log = play({"policy.type": "blacklist", "slots": 4000, "scenario.jammer": jammer})
    assert log.true_hit.mean() < 0.25 / 3
    assert log.probabilities[600, :3].sum() == 0
    assert log.true_hit[1000:].any()


@pytest.mark.parametrize(
    "file", sorted(EXAMPLES.glob("schedules/*.yaml")), ids=lambda path: path.stem
)
def test_the_printed_schedule_is_the_one_that_a_run_plays(file):
    log = play({}, file)
    assert dpact_json("schedule", file)["frequencies_hz"] == log.frequency_hz.tolist()


def test_a_schedule_exports_and_a_learner_has_none(tmp_path):
    dpact("schedule", EXAMPLES / "schedules/sequence.yaml", "--slots", 6, "--out", "hops.csv")
    rows = list(csv.DictReader((tmp_path / "hops.csv").read_text().splitlines()))
    assert [float(row["frequency_hz"]) for row in rows] == [912e6] * 5 + [903e6]
    assert "has no fixed schedule" in dpact("schedule", code=2).stderr


def test_a_timeline_changes_tau_channels_regime_and_jammer():
    log = play({"timeline.2.scenario.regime": "nonlinear"}, EXAMPLES / "timeline.yaml")
    assert not log.true_hit[:2000].any()
    assert 0.11 < log.true_expected_hit[2000:4000].max() <= 0.14 + 1e-10
    assert log.true_expected_hit[4000:].max() <= 0.09 + 1e-10
    assert not set(log.channel[6000:]) & {4, 5, 6, 7}
    assert log.true_attacked[6000:6003] == [[0], [1], [2]]
    assert np.sort(log.context[6000, :, 1]) == pytest.approx(np.linspace(0.05, 0.95, 12))


def test_a_learner_keeps_what_it_learned_across_another_policy():
    timeline = [{"from_slot": 3000, "policy": "fixed"}, {"from_slot": 3100, "policy": "lc_tsallis"}]
    settings = {"policy": "lc_tsallis", "scenario.jammer": "none", "slots": 3200}
    log = play(settings | {"timeline": timeline})
    assert set(log.channel[3000:3100]) == {0}
    assert log.reward[3100:].mean() > 0.95 > log.reward[:100].mean()

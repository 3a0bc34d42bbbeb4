"""Each emitter's power, spectrum and timing, and what a user's own may and may not do."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy import signal
from support.air import (
    GRID,
    LINK,
    RATE_HZ,
    TIME_S,
    WIDTH_HZ,
    carry,
    medium,
    power,
    stream,
    tone,
    welch_powers,
)
from support.runs import play

import dpact_sdr
from dpact_sdr import BackendError, InputError, Signal
from flowgraphs.air.link_format import LinkFormat

BURST = tone(2) * ((TIME_S >= 0.001) & (TIME_S < 0.005))
PLUGIN = """import numpy as np
from dpact_sdr import Emitter, Signal

class Mine(Emitter):
    def emit(self, start_s, duration_s, heard):
        return {}
"""


def alone(kind, link=LINK, **settings):
    """Nothing else can be heard: a receiver that is node 0 does not hear node 0."""
    return medium(None, link, 1e-12, fading="none", emitters=[{"type": kind, **settings}])


def overheard(air, slots, sent=BURST):
    received = []
    for _ in range(slots):
        air.advance([[Signal(sent, RATE_HZ, GRID.centre_hz, air.start_s)]])
        received.append(air.render(0, GRID.centre_hz, RATE_HZ))
    return np.concatenate(received)


def own(returned, **settings):
    Path("mine.py").write_text(PLUGIN.format(returned))
    dpact_sdr.load_plugin("mine.py")
    return alone("mine", **settings)


@pytest.mark.parametrize(
    "kind", ["barrage", "tone", "sweep", "pulses", "wifi", "follower", "replay", "decoy", "pair"]
)
def test_each_has_its_mean_power_and_the_truth_counts_it(kind):
    quick = {"wifi": {"burst_s": 1e-4}, "replay": {"delay_s": 0.003}}.get(kind, {})
    air, heard, true = alone(kind, replace(LINK, burst=(0.0, 1.0)), power_db=17, **quick), [], []
    overheard(air, 3)
    for _ in range(40):
        slot = air.advance([[Signal(BURST, RATE_HZ, GRID.centre_hz, air.start_s)]])
        received = air.render(0, GRID.centre_hz, RATE_HZ)
        bins = np.abs(np.fft.fft(received, norm="forward")) ** 2
        heard.append(bins[GRID.bins_around(np.arange(-500, 500))].sum(axis=1))
        true.append([10 ** (-slot.truth(channel).sinr_db / 10) for channel in range(6)])
    assert 10 * np.log10(np.sum(heard) / 40) == pytest.approx(17, abs=0.25)
    assert np.mean(true, axis=0) == pytest.approx(np.mean(heard, axis=0), rel=0.05, abs=0.2)


def test_a_barrage_is_even_over_the_channels_and_leaves_the_gaps():
    link = replace(LINK, frequencies_hz=GRID.frequencies_hz[:2] + GRID.frequencies_hz[4:])
    powers = welch_powers(stream(alone("barrage", link), 10))
    assert powers == pytest.approx([0.25, 0.25, 0, 0, 0.25, 0.25], abs=0.01)


def test_noise_a_few_bins_wide_has_its_whole_power():
    air = alone("barrage", replace(LINK, burst=(0.0, 1.0)), bandwidth_hz="1 kHz", centre_hz=915e6)
    assert carry(air)[0].truth(0).sinr_db == pytest.approx(0, abs=0.01)


def test_a_hit_is_a_rise_of_interference_by_half():
    for power_db, is_hit in ((-8.1, True), (-8.4, False)):  # a sixth of −8.24 dB is 0.025
        air = medium(emitters=[{"type": "barrage", "power_db": power_db}])
        assert carry(air)[0].truth(3).hit == is_hit


def test_a_strong_tone_is_unbroken_and_has_skirts_that_fall():
    centre_hz = GRID.frequencies_hz[0] + 33.3
    received = stream(alone("tone", power_db=60, centre_hz=centre_hz, skirt_db=45), 20)
    pure = 1e3 * np.exp(2j * np.pi * (centre_hz - GRID.centre_hz) * np.arange(160_000) / RATE_HZ)
    bins = np.abs(np.fft.fft(received - pure, norm="forward")) ** 2
    hz = np.fft.fftfreq(len(bins), 1 / RATE_HZ)
    spill = [bins[abs(hz - offset) < WIDTH_HZ / 2].sum() for offset in GRID.offsets_hz[1:]]
    assert spill == pytest.approx(-(10**1.5) * np.diff(np.arange(1.0, 7) ** -3), rel=0.05)


def test_a_sweep_rises_steadily_across_slots():
    received = stream(alone("sweep", period_s=0.0137), 6)
    hz = np.angle(received[1:] / received[:-1]) * RATE_HZ / (2 * np.pi)
    returns = np.flatnonzero(np.diff(hz[::10]) < -1e3) * 10
    assert np.diff(returns[np.diff(returns, prepend=-99) > 50]) == pytest.approx(13_700, abs=20)
    assert np.median(np.diff(hz)) * RATE_HZ == pytest.approx(750e3 / 0.0137, rel=0.01)
    assert np.percentile(hz, [1, 99]) == pytest.approx([-368e3, 368e3], abs=5e3)


def test_pulses_keep_their_own_period_and_wifi_its_duty():
    is_on = stream(alone("pulses", period_s=0.003, duty=0.2, offset_s=0.0018), 5)
    wanted = (np.arange(40_000) >= 1800) & ((np.arange(40_000) - 1800) % 3000 < 600)
    assert ((abs(is_on) > 1e-3) != wanted).sum() <= 2
    bursts = stream(alone("wifi", burst_s=2e-4, bandwidth_hz=250e3), 60)
    assert np.mean(abs(bursts) > 1e-3) == pytest.approx(0.15, abs=0.02)
    assert welch_powers(bursts) == pytest.approx([0, 0, 0.5, 0.5, 0, 0], abs=0.06)


def test_a_follower_answers_on_the_bursts_channel_after_its_reaction_time():
    air = alone("follower", reaction_s=0.0035)
    received = np.r_[overheard(air, 1), overheard(air, 1, 0 * BURST)]
    assert np.flatnonzero(abs(received) > 1e-3)[[0, -1]] == pytest.approx([4500, 8500], abs=64)
    assert welch_powers(received[4600:8400]) == pytest.approx(2 * np.eye(6)[2], abs=0.3)


def test_a_replay_is_what_was_sent_and_emitters_hear_both_nodes():
    air, received = alone("replay", delay_s=0.0105), []
    for sent in ([Signal(BURST, RATE_HZ, GRID.centre_hz, 0.0)], [], []):
        air.advance([[], sent])
        received.append(air.render(1, GRID.centre_hz, RATE_HZ))
    wanted = np.r_[np.zeros(10_500), 2**0.5 * BURST, np.zeros(5500)]
    assert power(np.concatenate(received) - wanted) < 1e-6


def test_a_decoy_sends_the_links_own_waveform_on_random_channels():
    def decoy(channel, rng):
        return [Signal(np.hanning(250).astype("F"), WIDTH_HZ, GRID.frequencies_hz[channel], 0.002)]

    slots = stream(alone("decoy", replace(LINK, decoy=decoy)), 30).reshape(30, -1)
    assert {welch_powers(slot).argmax() for slot in slots} == set(range(6))
    assert abs(slots).argmax(axis=1) == pytest.approx(2996, abs=8)


@pytest.mark.parametrize("rate_hz", [2.4e6, 1e6 / 3, 48e3])
def test_a_recording_plays_in_a_loop_at_any_rate(rate_hz):
    hz = rate_hz * 0.11
    (0.01 * np.exp(2j * np.pi * 0.11 * np.arange(5000))).astype("<c8").tofile("tone.cf32")
    centre_hz = GRID.frequencies_hz[1] + 7.7
    air = alone("recording", path="tone.cf32", sample_rate_hz=rate_hz, centre_hz=centre_hz)
    received, time_s = stream(air, 16)[8000:], np.arange(8000, 128_000) / RATE_HZ
    assert power(received - np.exp(2j * np.pi * (centre_hz - GRID.centre_hz + hz) * time_s)) < 1e-5


def test_a_strong_signal_just_outside_the_tuning_is_not_heard():
    np.exp(2j * np.pi * 0.2003 * np.arange(10_000)).astype("<c8").tofile("tone.cf32")
    air = alone("recording", path="tone.cf32", sample_rate_hz=1e6, centre_hz=915e6, power_db=60)
    for _ in range(3):
        air.advance([[]])
    assert power(air.render(1, 915e6, 250e3)) < 1e-3


def test_a_wide_plan_is_rendered_only_where_a_receiver_is_tuned():
    link = LinkFormat(tuple(2402e6 + 156_250 * k for k in range(512)), WIDTH_HZ, 0.004)
    air, received = alone("barrage", link, power_db=30), []
    for channel in range(0, 512, 16):
        air.advance([[]])
        received.append(air.render(1, link.frequencies_hz[channel], 250e3))
    hz, density = signal.welch(np.array(received), 250e3, return_onesided=False, detrend=False)
    assert density[:, abs(hz) < 55e3].mean() * WIDTH_HZ == pytest.approx(1000 / 512, rel=0.05)


def test_a_users_emitter_may_send_later_and_is_scaled_by_its_power():
    air = own("[Signal(np.hanning(99), 1e5, 915e6, 0.0153)] * (start_s == 0)", power_db=20)
    received = abs(stream(air, 3))
    assert received.argmax() == pytest.approx(15_790, abs=2)
    assert received.max() == pytest.approx(10, rel=1e-3)


@pytest.mark.parametrize(
    ("returned", "words"),
    [
        ("[Signal(np.full(9, np.nan), 1e5, 915e6, start_s)]", r"mine.py:5\) returned samples.*NaN"),
        ("[Signal(np.ones(9), 1e5, 915e6, start_s - 1e-3)]", r"mine.py:5\) returned .* the past"),
        ("[Signal(np.zeros(10**7, 'F'), 1e5, 915e6, start_s)]", r"mine.py:5\) returned too many"),
        ("[Signal(np.ones(9), 1e5, np.nan, start_s)]", "centre_hz of nan"),
        ("[Signal(np.ones(9), 0, 915e6, start_s)]", "rate of 0"),
        ("[Signal(np.ones((3, 3)), 1e5, 915e6, start_s)]", "not one row"),
        ("None", "NoneType, not a list"),
        ("1 / 0", "mine.py:6: ZeroDivisionError"),
    ],
)
def test_what_a_users_emitter_gets_wrong_is_named_with_its_line(returned, words):
    with pytest.raises(BackendError, match=words):
        carry(own(returned))


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({}, "scenario.emitters: need a simulated air"),
        ({"scenario.emitters": [{"power_db": 3}]}, "needs a type"),
        ({"scenario.emitters": [{"type": "tone", "duty": 1}]}, "emitters.0.duty: unknown key"),
        ({"scenario.emitters": [{"type": "tone", "power_db": 61}]}, "emitters.0.power_db"),
    ],
)
def test_emitters_that_cannot_be_played_are_refused(settings, words):
    with pytest.raises(InputError, match=words):
        dpact_sdr.run(None, {"scenario.emitters": ["barrage"]} | settings)


@pytest.mark.gnuradio
def test_lockstep_measures_what_the_truth_says_of_a_plugin_and_a_timeline():
    noise = "(self.rng.standard_normal(2000) / 2**0.5).view(complex)"
    own(f"[Signal({noise}, 1e6, 2405e6, start_s)]")
    phases = [{"from_slot": 120, "scenario": {"emitters": [{"type": "barrage", "power_db": 3}]}}]
    scenario = {"jammer": "none", "occupancy": 0, "fading": "none", "emitters": ["mine"]}
    run = {"backend.type": "gnuradio", "slots": 240, "policy.type": "sequence", "timeline": phases}
    log = play(run | {"scenario": scenario})
    assert (log.true_hit[:120] == (log.channel[:120] == 0)).all() and log.true_hit[120:].all()
    # The receiver's filter passes half of a channel's width.
    assert log.true_sinr_db[:120:12].mean() == pytest.approx(-10 * np.log10(0.55), abs=0.3)
    assert log.true_sinr_db[120:] == pytest.approx(-10 * np.log10(0.05 + 10**0.3 / 24), abs=0.01)
    assert np.mean(log.sinr_db - log.true_sinr_db) == pytest.approx(0, abs=0.15)

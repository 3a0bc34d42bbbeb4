"""The air's arithmetic, against scipy's spectra and the simulator's world."""

from dataclasses import replace

import numpy as np
import pytest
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

import dpact_sdr
from dpact_sdr import InputError, Signal
from flowgraphs.air.link_format import LinkFormat
from flowgraphs.phy.grid import SlotGrid
from flowgraphs.phy.meter import BlindMeter
from sim_backend.world import channel_states

WIDE = LinkFormat(tuple(2402e6 + 156_250 * k for k in range(512)), WIDTH_HZ, 0.004)


def test_fades_and_occupants_are_the_simulators():
    run = dpact_sdr.load_config({"seed": 5, "scenario": {"occupancy": 0.4}}).spec()
    air, ratios = medium(occupancy=0.4), []
    for number, state in zip(range(60), channel_states(run, 6), strict=False):
        channel = number % 6
        slot, received = carry(air, tone(channel, 30.0))
        gain = np.vdot(tone(channel), received) / GRID.slot_samples / 30.0
        assert abs(gain) == pytest.approx(state.signal[channel] ** 0.5, abs=0.005)
        ratios.append(welch_powers(received - 30.0 * gain * tone(channel)) / (0.05 + ~state.free))
        true_db = 10 * np.log10(state.signal[channel] / (0.05 + ~state.free[channel]))
        assert slot.truth(channel).sinr_db == pytest.approx(true_db)
    assert np.mean(ratios) == pytest.approx(1.0, abs=0.02)
    assert np.abs(np.array(ratios) - 1).max() < 0.2


@pytest.mark.parametrize("waveform", ["noise", "tone", "chirp", "pulsed"])
def test_a_jammer_has_its_power_on_its_channel_and_starts_late(waveform):
    air, jamming = medium({"jammer_waveform": waveform}, jammer="sweep"), []
    for number in range(18):
        slot, received = carry(air)
        assert slot.heard is None and slot.attack.channels == (number % 6,)
        assert welch_powers(received[60:740]).max() < 0.1
        assert welch_powers(received[800:]).argmax() == number % 6
        jamming.append(power(received[800:]) - 0.05 * RATE_HZ / WIDTH_HZ)
    assert np.mean(jamming) == pytest.approx(2.0, rel=0.06)


def test_a_jammer_may_run_without_a_pause_and_out_of_step():
    air = medium(
        {"jammer_pauses": False, "jammer_offset_slots": 0.4}, jammer="sweep", fading="none"
    )
    carry(air)
    for number in range(1, 6):
        slot, received = carry(air)
        for part, channel in ((received[:800], number - 1), (received[3300:], number)):
            assert welch_powers(part) == pytest.approx(0.05 + 2 * np.eye(6)[channel], rel=0.4)
        # The burst is the slot's last nine tenths, of which the earlier attack meets a third.
        for channel, share in ((number - 1, 1 / 3), (number, 2 / 3), ((number + 1) % 6, 0)):
            truth = slot.truth(channel)
            assert truth.hit == (channel in truth.attacked) == (share > 0)
            assert truth.sinr_db == pytest.approx(-10 * np.log10(0.05 + 2 * share))


def test_the_jammer_finds_hops_in_the_samples():
    follower, learner = medium(jammer="follower"), medium(jammer="window")
    for channel in (4, 0, 5, 2):
        assert carry(follower, tone(channel))[0].attack.channels == (channel,)
    hits = [carry(learner, tone(3))[0].truth(3).hit for _ in range(100)]
    assert np.mean(hits[50:]) > 0.7


@pytest.mark.parametrize("impairments", [{}, {"doppler_hz": 90, "multipath_us": 3}])
def test_both_directions_fade_alike_with_noise_of_their_own(impairments):
    air = medium(impairments)
    air.advance([[Signal(tone(1, 10.0), RATE_HZ, GRID.centre_hz, 0.0)]] * 2)
    back, there = (air.render(node, GRID.centre_hz, RATE_HZ) for node in (0, 1))
    assert welch_powers(there - back) == pytest.approx([0.1] * 6, rel=0.2)


def test_delay_and_carrier_offset():
    pulse = (tone(2) * np.exp(-(((TIME_S - 0.004) / 2e-4) ** 2))).astype(np.complex64)
    air = medium({"carrier_offset_hz": 3010, "delay_us": 8100.25}, noise=1e-12)
    received = np.concatenate([carry(air, part)[1] for part in (pulse, 0 * pulse)])
    energy = abs(received.astype(complex)) ** 2
    assert energy @ np.arange(16000) / energy.sum() == pytest.approx(4000 + 8100.25, abs=0.02)
    turn = np.angle(np.vdot(received[:-1], received[1:]))
    assert turn * RATE_HZ / (2 * np.pi) == pytest.approx(GRID.offsets_hz[2] + 13010, abs=2)


@pytest.mark.parametrize(("sent_hz", "heard_hz"), [(250e3, 250e3), (250e3, 1e6), (500e3, 187.5e3)])
def test_a_narrow_stream_is_heard_at_any_tuning_with_its_own_channels_fade(sent_hz, heard_hz):
    """A pulse 70 kHz off channel 300, with its carrier 11 kHz off too, straddles two slots."""
    air, carrier_hz = medium(link=WIDE, noise=1e-12, fading_correlation=1), WIDE.frequencies_hz[300]
    carrier_hz, tuned_hz, start_s = carrier_hz + 11_111, carrier_hz + 20_003, 0.0050013

    def pulses(time_s):
        bell = [np.exp(-(((time_s - at_s) / 1e-4) ** 2)) for at_s in (1e-3, 3.5e-3)]
        return sum(bell) * (2 + np.exp(2j * np.pi * 70e3 * time_s))

    sent = Signal(
        pulses(np.arange(1000 * sent_hz // 250e3) / sent_hz), sent_hz, carrier_hz, start_s
    )
    received, gain = [], air.upcoming.gains[300]
    for signals in ([sent], [], []):
        slot = air.advance([signals])
        assert power(air.render(1, WIDE.frequencies_hz[100], heard_hz)) < 1e-9
        received.append(air.render(1, tuned_hz, heard_hz))
    time_s = np.arange(round(3 * 0.004 * heard_hz)) / heard_hz
    wanted = gain * pulses(time_s - start_s) * np.exp(2j * np.pi * (carrier_hz - tuned_hz) * time_s)
    assert slot.heard == 300
    assert power(np.concatenate(received) - wanted) < 1e-5 * power(wanted)


def test_noise_is_counted_within_the_symbol_rate():
    air = medium(link=replace(LINK, symbol_rate_hz=WIDTH_HZ / 2), occupancy=1)
    assert welch_powers(stream(air, 10)) == pytest.approx([2 * 1.05] * 6, rel=0.05)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"sample_rate_hz": 5e5}, "at least 750000 S/s"),
        ({"slot_s": 0.0080005}, "8000.5 samples"),
        ({"guard_s": 0.008}, "guard_s"),
        ({"width_hz": 2e5}, "overlap"),
        ({"frequencies_hz": [1e6, 1e6]}, "twice"),
        ({"slot_s": float("nan")}, "slot_s"),
    ],
)
def test_a_grid_that_cannot_be_is_named(changes, words):
    usual = {"frequencies_hz": GRID.frequencies_hz, "slot_s": 0.008, "sample_rate_hz": RATE_HZ}
    with pytest.raises(InputError, match=words):
        SlotGrid(**usual | changes)


@pytest.mark.parametrize("waveform", ["tone", "chirp", "pulsed"])
def test_the_meter_finds_every_waveform_of_jamming_even_unfiltered(waveform):
    grid = SlotGrid(GRID.frequencies_hz, 0.008, RATE_HZ, guard_s=0.0016)
    air = medium(
        {"jammer_waveform": waveform}, LinkFormat.of_grid(grid), jammer="sweep", occupancy=0.15
    )
    meter, sent, rows = BlindMeter(grid, RATE_HZ), tone(2), []
    sent[:800] = sent[-800:] = 0
    down = np.exp(-2j * np.pi * grid.offsets_hz[2] * TIME_S).astype(np.complex64)
    meter.measure(carry(medium(), sent)[1] * down)  # it times the guard by its first slot
    for _ in range(480):
        slot, received = carry(air, sent)
        rows.append((meter.measure(received * down).hit, slot.truth(2).hit))
    found, hit = np.array(rows).T
    assert found[hit].mean() >= 0.95 and found[~hit].mean() < 0.02

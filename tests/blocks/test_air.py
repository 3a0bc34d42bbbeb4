"""The air's arithmetic, against scipy's spectra and the simulator's world."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

import dpact_sdr
from dpact_sdr import InputError
from dpact_sdr.core.reward import LinkBudget
from flowgraphs.air.medium import Medium
from flowgraphs.phy.grid import SlotGrid
from flowgraphs.phy.meter import BlindMeter
from flowgraphs.settings import Impairments
from sim_backend.world import channel_states

RATE_HZ, WIDTH_HZ = 1e6, 125e3
GRID = SlotGrid([915e6 + WIDTH_HZ * k for k in range(6)], 0.008, RATE_HZ)
TIME_S = np.arange(GRID.slot_samples) / RATE_HZ


def spec(**scenario):
    settings = {f"scenario.{key.replace('__', '.')}": value for key, value in scenario.items()}
    return dpact_sdr.load_config(None, settings | {"seed": 5}).spec()


def tone(channel, amplitude=1.0):
    hz = GRID.offsets_hz[channel] + 10e3
    return (amplitude * np.exp(2j * np.pi * hz * TIME_S)).astype(np.complex64)


def welch_powers(samples):
    hz, density = signal.welch(samples, RATE_HZ, nperseg=200, return_onesided=False, detrend=False)
    inner = [abs(hz - offset) < 0.4 * WIDTH_HZ for offset in GRID.offsets_hz]
    return np.array([density[bins].mean() * WIDTH_HZ for bins in inner])


def test_fades_and_occupants_are_the_simulators():
    run = spec(jammer__type="none", occupancy=0.4)
    air, ratios = Medium(GRID, run), []
    for number, state in zip(range(60), channel_states(run, 6), strict=False):
        channel = number % 6
        slot = air.next_slot(tone(channel, 30.0))
        gain = np.vdot(tone(channel), slot.received) / GRID.slot_samples / 30.0
        assert abs(gain) == pytest.approx(state.signal[channel] ** 0.5, abs=0.005)
        rest = slot.received - 30.0 * gain * tone(channel)
        ratios.append(welch_powers(rest) / (0.05 + ~state.free))
        true_db = 10 * np.log10(state.signal[channel] / (0.05 + ~state.free[channel]))
        assert slot.truth(channel).sinr_db == pytest.approx(true_db)
    assert np.mean(ratios) == pytest.approx(1.0, abs=0.02)
    assert np.abs(np.array(ratios) - 1).max() < 0.2


@pytest.mark.parametrize("waveform", ["noise", "tone", "chirp", "pulsed"])
def test_a_jammer_has_its_power_on_its_channel_and_starts_late(waveform):
    run = spec(jammer__type="sweep", occupancy=0)
    air, jamming = Medium(GRID, run, Impairments(jammer_waveform=waveform)), []
    for number in range(18):
        slot = air.next_slot(tone(0, 0.0))
        assert slot.heard is None and slot.attack.channels == (number % 6,)
        assert welch_powers(slot.received[60:740]).max() < 0.1
        late = slot.received[800:]
        assert welch_powers(late).argmax() == number % 6
        jamming.append(np.mean(abs(late) ** 2) - 0.05 * RATE_HZ / WIDTH_HZ)
    assert np.mean(jamming) == pytest.approx(2.0, rel=0.06)


def test_the_jammer_finds_hops_in_the_samples():
    follower, learner = (Medium(GRID, spec(jammer__type=kind)) for kind in ("follower", "window"))
    for channel in (4, 0, 5, 2):
        assert follower.next_slot(tone(channel)).attack.channels == (channel,)
    hits = [learner.next_slot(tone(3)).truth(3).hit for _ in range(100)]
    assert np.mean(hits[50:]) > 0.7


def test_both_directions_fade_alike_with_noise_of_their_own():
    air = Medium(GRID, spec(jammer__type="none", occupancy=0), directions=2)
    there, back = air.next_slot(tone(1, 10.0)).received, air.carry_back(tone(1, 10.0))
    assert welch_powers(there - back) == pytest.approx([0.1] * 6, rel=0.2)


def test_delay_and_carrier_offset():
    run = replace(spec(jammer__type="none", occupancy=0), link=LinkBudget(noise_power=1e-12))
    pulse = (tone(2) * np.exp(-(((TIME_S - 0.004) / 2e-4) ** 2))).astype(np.complex64)
    air = Medium(GRID, run, Impairments(carrier_offset_hz=3e3, delay_us=8100.25))
    received = np.concatenate([air.next_slot(part).received for part in (pulse, 0 * pulse)])
    energy = abs(received.astype(complex)) ** 2
    assert energy @ np.arange(16000) / energy.sum() == pytest.approx(4000 + 8100.25, abs=0.02)
    turn = np.angle(np.vdot(received[:-1], received[1:]))
    assert turn * RATE_HZ / (2 * np.pi) == pytest.approx(GRID.offsets_hz[2] + 13e3, abs=2)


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
    air = Medium(grid, spec(jammer__type="sweep"), Impairments(jammer_waveform=waveform))
    meter, sent, rows = BlindMeter(grid, RATE_HZ), tone(2), []
    sent[:800] = sent[-800:] = 0
    down = np.exp(-2j * np.pi * grid.offsets_hz[2] * TIME_S).astype(np.complex64)
    clear = Medium(grid, spec(jammer__type="none", occupancy=0))
    meter.measure(clear.next_slot(sent).received * down)  # it times the guard by its first slot
    for _ in range(480):
        slot = air.next_slot(sent)
        rows.append((meter.measure(slot.received * down).hit, slot.truth(2).hit))
    found, hit = np.array(rows).T
    assert found[hit].mean() >= 0.95 and found[~hit].mean() < 0.02

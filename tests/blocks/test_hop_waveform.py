"""The waveform between HopTx and HopRx, through channels that are written out in numpy."""

import numpy as np
import pytest
from scipy import signal

from dpact_sdr import InputError
from flowgraphs.hopping.framer import SlotFramer
from flowgraphs.hopping.layout import HopSlotLayout
from flowgraphs.hopping.receiver import HopReceiver
from flowgraphs.phy.grid import SlotGrid

GRID = SlotGrid([914.75e6 + 100e3 * k for k in range(6)], 0.01, 1e6, guard_s=0.002)
SLOT, KEY = GRID.slot_samples, b"a secret"


def gaussian(rng, count):
    return rng.standard_normal(2 * count, np.float32).view(np.complex64) / 2**0.5


def band_limited(rng, count, share):
    samples = np.fft.ifft(
        np.fft.fft(gaussian(rng, count)) * (abs(np.fft.fftfreq(count)) < share / 2)
    )
    return (samples / samples.std()).astype(np.complex64)


class Link:
    """A transmitter's slots of a noise-like modem, on random channels."""

    def __init__(self, slots, grid=GRID, rate_hz=48e3, band_hz=30e3, first=0, seed=0, key=KEY):
        self.rng = np.random.default_rng(seed)
        self.layout = layout = HopSlotLayout(grid, rate_hz)
        self.framer = SlotFramer(layout, key)
        self.channels = self.rng.integers(grid.channel_count, size=slots)
        ends = np.cumsum([layout.samples_in(first + n) for n in range(slots)])
        self.sent = band_limited(self.rng, ends[-1], band_hz / rate_hz)
        parts = zip(self.channels, np.split(self.sent, ends[:-1]), strict=True)
        self.slots = np.array(
            [self.framer.frame(first + n, *part).copy() for n, part in enumerate(parts)]
        )

    def noise(self, count, snr_db):
        grid = self.layout.grid
        return (
            gaussian(self.rng, count)
            * (grid.sample_rate_hz / grid.width_hz) ** 0.5
            / 10 ** (snr_db / 20)
        )

    def through(self, snr_db=200, delay=0.0, carrier_hz=0.0, ppm=0.0, gains=None):
        """Each slot gets a phase of its own, and then the receiver samples by its own clock."""
        gains = np.exp(2j * np.pi * self.rng.random(len(self.slots))) if gains is None else gains
        wide = np.pad((self.slots * gains[:, None]).ravel(), (0, int(delay) + 100))
        if ppm or delay % 1:
            times = (np.arange(len(wide)) - delay) * (1 + 1e-6 * ppm)
            nearest, wide = np.rint(times).astype(int), wide.astype(np.complex64)
            lags = (times - nearest).astype(np.float32)
            wide = sum(
                wide.take(nearest + k, mode="clip")
                * np.sinc(lags - k)
                * np.exp(-((lags - k) ** 2) / 24)
                for k in range(-14, 15)
            )
        else:
            wide = np.roll(wide, int(delay))
        cycles = carrier_hz / self.layout.grid.sample_rate_hz * np.arange(len(wide))
        return (wide * np.exp(2j * np.pi * cycles) + self.noise(len(wide), snr_db)).astype("F")


def receive(layout, wide, key=KEY, chunk=7919):
    receiver, slots = HopReceiver(layout, key), []
    for start in range(0, len(wide), chunk):
        receiver.push(wide[start : start + chunk])
        slots += iter(receiver.pull, None)
    receiver.end()
    slots += iter(receiver.pull, None)
    reports = [slot.report for slot in slots if slot.report]
    return np.concatenate([slot.samples for slot in slots]), reports, receiver.notes


def error_db(received, sent):
    count = min(len(received), len(sent))
    assert count > 0.97 * len(sent)
    return 20 * np.log10((received[:count] - sent[:count]).std())


@pytest.mark.parametrize(
    ("grid", "rate_hz", "band_hz"),
    [
        (GRID, 48e3, 40e3),
        (GRID, 44_123.4, 30e3),
        (GRID, 250e3, 50e3),
        (GRID, 2400, 1500),
        (SlotGrid([433e6, 433.025e6, 433.11e6], 0.02, 200e3), 48e3, 16e3),
        (SlotGrid([2401e6, 2402e6, 2403e6], 0.01, 4e6, guard_s=0.0005), 1e6, 700e3),
    ],
)
def test_what_goes_in_comes_out(grid, rate_hz, band_hz):
    link = Link(16, grid, rate_hz, band_hz)
    received, reports, notes = receive(link.layout, link.through(delay=7000))
    assert error_db(received, link.sent) < -45
    assert [(r["slot"], r["channel"]) for r in reports[:16]] == list(enumerate(link.channels))
    assert not any(r["hit"] or r["occupied"] for r in reports[:16])
    assert not notes and link.framer.misfit() is None


@pytest.mark.parametrize(("ppm", "delay"), [(50, 2 * SLOT), (-50, 1234.5), (100, 0.3)])
def test_clock_and_carrier_are_found_and_taken_out(ppm, delay):
    link = Link(20)
    received, reports, _ = receive(link.layout, link.through(50, delay, 915 * ppm, ppm))
    assert error_db(received, link.sent) < -38
    assert reports[19]["carrier_offset_hz"] == pytest.approx(915 * ppm, abs=2)
    assert reports[19]["clock_offset_ppm"] == pytest.approx(ppm, abs=1)


def test_long_slots_lock_within_a_second_and_their_stretch_is_undone():
    """The clocks drift by half a sample of the modem's in each slot."""
    grid = SlotGrid([0, 100e3], 0.1, 300e3, guard_s=0.01)
    link = Link(6, grid, 100e3, 70e3)
    wide, receiver = link.through(60, 500, ppm=50), HopReceiver(link.layout, KEY)
    receiver.push(wide[:150_000])
    assert receiver.pull().report["slot"] == 0
    assert error_db(receive(link.layout, wide)[0], link.sent) < -40


@pytest.mark.parametrize("snr_db", [6, 20])
def test_noise_costs_little_more_than_the_squeeze(snr_db):
    link = Link(80)
    received, _, _ = receive(link.layout, link.through(snr_db, 300, -20e3))
    unhopped_db = 10 * np.log10(48e3 / GRID.width_hz) - snr_db
    squeeze_db = 10 * np.log10(link.layout.squeezed_length / 480)
    assert error_db(received, link.sent) < unhopped_db + squeeze_db + 0.5


def test_a_lost_slot_keeps_its_length_and_names_its_jammer():
    link, lost = Link(30), [9, 10, 11, 20]
    gains = np.ones(30, complex)
    gains[lost] = 0
    wide = link.through(30, gains=gains)
    times = np.arange(20 * SLOT + SLOT // 8, 21 * SLOT)
    wide[times] += 3 * np.exp(2j * np.pi * (GRID.offsets_hz[2] + 9e3) / 1e6 * times)
    received, reports, _ = receive(link.layout, wide)
    errors = (
        abs(received[: 29 * 480] - link.sent[: 29 * 480]).reshape(29, 480)[:, :460].mean(axis=1)
    )
    assert np.flatnonzero(errors > 0.1).tolist() == lost
    assert not received[9 * 480 : 11 * 480].any()
    assert [r["slot"] for r in reports if "channel" not in r] == lost
    assert np.flatnonzero(reports[20]["hit_by_channel"]).tolist() == [2]
    assert not reports[9]["hit_by_channel"].any() and reports[9]["sinr_db_by_channel"].max() < -8


@pytest.mark.parametrize("first", [1027, 300_001, 4 * 10**9 + 2])
def test_a_receiver_that_starts_late_reads_the_slots_number(first):
    link = Link(24, first=first)
    _, reports, _ = receive(link.layout, link.through(10, carrier_hz=44e3)[SLOT // 3 :])
    found = {r["slot"] - first: r.get("channel") for r in reports}
    assert [found[n] for n in range(1, 24)] == link.channels[1:].tolist()


@pytest.mark.parametrize(("pause", "first"), [(0, 4096), (3456, 0), (140 * SLOT + 17, 0)])
def test_a_transmitter_that_restarts_is_found_again(pause, first):
    before, after = Link(20, first=first), Link(40, seed=1)
    wide = [before.through(20)[:-100], before.noise(pause, 20), after.through(20, carrier_hz=900)]
    received, reports, notes = receive(after.layout, wide := np.concatenate(wide))
    assert [r["channel"] for r in reports[-22:]] == after.channels[-22:].tolist()
    assert reports[-1]["slot"] == 39 and "found it again" in notes[-1]
    assert abs(len(received) / 480 - len(wide) / SLOT) < (25 if pause > SLOT else 1)


def test_a_carrier_that_jumps_and_a_few_dropped_samples_are_followed():
    link = Link(50)
    wide = np.delete(link.through(20), slice(10 * SLOT, 10 * SLOT + 3))
    wide[20 * SLOT :] *= np.exp(2j * np.pi * 1000 / 1e6 * np.arange(len(wide) - 20 * SLOT))
    received, _, notes = receive(link.layout, wide)
    assert error_db(received[30 * 480 :], link.sent[30 * 480 :]) < -20 and not notes


def test_a_louder_copy_of_an_earlier_slot_is_not_followed():
    link = Link(40)
    wide = link.through(25)
    for n in range(12, 40):
        moved_hz = 100e3 * ((link.channels[n] + 3) % 6 - link.channels[n - 4])
        copy = link.slots[n - 4] * np.exp(2j * np.pi * moved_hz / 1e6 * np.arange(SLOT))
        wide[n * SLOT : (n + 1) * SLOT] += 3 * copy
    assert error_db(receive(link.layout, wide)[0], link.sent) < -23


def test_it_locks_between_strong_pulses():
    link = Link(12)
    is_on = np.arange(len(wide := link.through(20))) % 3700 < 370
    _, reports, _ = receive(link.layout, wide + is_on * link.noise(len(wide), -40))
    heads = (link.layout.marker_symbols[0] * link.layout.symbol_samples).astype(int)
    spared = {n for n in range(12) if not is_on[n * SLOT + heads].any()}
    assert {r["slot"] for r in reports if "channel" in r} >= spared and len(spared) > 6


def test_sinr_hits_and_occupants():
    link, slots = Link(300), 300
    rng, taps = link.rng, signal.firwin(401, 50e3, fs=1e6).astype(np.float32)
    hit, occupied = rng.random(slots) < 0.3, rng.random(slots) < 0.2
    true_db = rng.uniform(0, 20, slots)
    others = 0.05 + occupied + 2 * hit
    wide = link.slots * np.sqrt(others * 10 ** (true_db / 10))[:, None]
    for n in np.flatnonzero(hit | occupied):
        added = signal.fftconvolve(link.noise(SLOT + 400, 0), taps, "valid")
        added *= np.sqrt(occupied[n] + 2 * hit[n] * (np.arange(SLOT) >= SLOT // 10))
        wide[n] += added * np.exp(
            2j * np.pi * GRID.offsets_hz[link.channels[n]] / 1e6 * np.arange(SLOT)
        )
    _, reports, _ = receive(link.layout, (wide.ravel() + link.noise(wide.size, 13)).astype("F"))
    found = {key: np.array([r[key] for r in reports]) for key in ("sinr_db", "hit", "occupied")}
    errors_db = found["sinr_db"] - true_db
    assert abs(errors_db.mean()) < 0.2 and (abs(errors_db) < 1).mean() > 0.9
    assert found["hit"][hit].mean() > 0.95 and found["hit"][~hit].mean() < 0.02
    assert (found["occupied"] == occupied).mean() > 0.98


@pytest.mark.parametrize(
    ("rate_hz", "key", "words"), [(48e3, b"other", "finds no marker"), (50e3, KEY, "modem_rate_hz")]
)
def test_ends_that_disagree_give_silence_and_say_why(rate_hz, key, words):
    grid = SlotGrid([0, 10e3], 0.06, 60e3)
    link = Link(48, grid, band_hz=4e3)
    received, reports, notes = receive(HopSlotLayout(grid, rate_hz), link.through(20), key)
    assert not received.any() and len(received) == 48 * 0.06 * rate_hz
    assert not reports and words in notes[0]


def test_a_modem_that_is_too_wide_is_told_so():
    link = Link(10, rate_hz=200e3, band_hz=100e3)
    assert link.layout.widest_hz == pytest.approx(65e3, rel=0.05)
    assert "cuts off 3" in link.framer.misfit()


@pytest.mark.parametrize(
    ("slot_s", "guard_s", "rate_hz", "words"),
    [
        (0.001, 0, 48e3, "slot_s must be at least 0.002"),
        (0.01, 0.009, 48e3, "no room"),
        (0.01, 0, 2e6, "modem_rate_hz must be from 1600"),
    ],
)
def test_a_layout_that_cannot_work_is_refused(slot_s, guard_s, rate_hz, words):
    with pytest.raises(InputError, match=words):
        HopSlotLayout(SlotGrid(GRID.frequencies_hz, slot_s, 1e6, guard_s=guard_s), rate_hz)

"""The blind meter, on signals whose SINR is known by construction."""

import math

import numpy as np
import pytest

from flowgraphs.endpoint.packet_audit import PacketAudit
from flowgraphs.phy.grid import SlotGrid
from flowgraphs.phy.meter import BlindMeter

SAMPLES, NOISE = 1000, 0.05


def slots(guard, width, count=600):
    """Gaussian signals, of which no moment tells signal from noise, in this share of a channel."""
    rng = np.random.default_rng(2)

    def gaussian():
        return rng.standard_normal(2 * SAMPLES).view(complex) / np.sqrt(2)

    for _ in range(count):
        signal = np.fft.ifft(np.fft.fft(gaussian()) * (abs(np.fft.fftfreq(SAMPLES)) < width / 2))
        sinr_db, hit, others = rng.uniform(0, 20), rng.random() < 0.3, NOISE + (rng.random() < 0.2)
        burst = slice(guard // 2, SAMPLES - guard // 2)
        samples = others**0.5 * gaussian()
        samples[SAMPLES // 10 :] += hit * 2**0.5 * gaussian()[SAMPLES // 10 :]
        power = (others + 2 * hit) * 10 ** (sinr_db / 10)
        samples[burst] += signal[burst] * power**0.5 / signal[burst].std()
        yield samples.astype(np.complex64), sinr_db, hit


@pytest.mark.parametrize(("guard", "width"), [(200, 0.8), (0, 0.5)])
def test_sinr_and_hits(guard, width):
    meter = BlindMeter(SlotGrid([0, 125e3], 0.008, 1e6, guard_s=guard / 125e3), 125e3)
    rows = [(*meter.measure(samples), *truth) for samples, *truth in slots(guard, width)]
    sinr, found, true_db, hit = np.array(rows).T
    error_db = 10 * np.log10(sinr) - true_db
    assert abs(error_db.mean()) < 0.2 and (abs(error_db) < 1).mean() > 0.9
    assert found[hit == 1].mean() > 0.95 and found[hit == 0].mean() < 0.02


@pytest.mark.parametrize("delay", [-30, 12, 45])
def test_a_delay_that_nothing_declared_is_found(delay):
    meter = BlindMeter(SlotGrid([0, 125e3], 0.008, 1e6, guard_s=0.0016), 125e3)
    samples, true_db, hit = zip(*slots(200, 0.8, 200), strict=True)
    late = np.roll(np.concatenate(samples), delay).reshape(-1, SAMPLES)
    sinr, found = np.array([meter.measure(slot) for slot in late]).T
    assert abs(meter.delay - delay) <= 4
    assert (found == hit).mean() > 0.95 and (abs(10 * np.log10(sinr) - true_db) < 1).mean() > 0.85


def test_a_guard_that_is_far_out_of_place_gives_no_figure():
    meter = BlindMeter(SlotGrid([0, 125e3], 0.008, 1e6, guard_s=0.0016), 125e3)
    readings = [meter.measure(np.roll(samples, 300)) for samples, *_ in slots(200, 0.8, 40)]
    assert readings[3:] == [None] * 37 and abs(meter.delay - 300) < 20


@pytest.mark.parametrize("late", [130, 437, 700, -250])
@pytest.mark.parametrize("stays", [0, 0.9])
def test_the_delay_is_right_though_part_of_each_slot_is_on_another_channel(late, stays):
    meter = BlindMeter(SlotGrid([0, 125e3], 0.008, 1e6, guard_s=0.0016), 125e3)
    rng = np.random.default_rng(0)
    for _ in range(16):
        burst = np.roll(np.pad(np.ones(800), 100), late)
        if rng.random() >= stays:
            burst[slice(late) if late > 0 else slice(late, None)] = 0
        noise = 0.2 * rng.standard_normal(2 * SAMPLES).view(complex)
        reading = meter.measure((burst + noise).astype(np.complex64))
    error = meter.delay - late
    assert reading is None and abs(math.remainder(error, SAMPLES) if stays else error) < 15


@pytest.mark.parametrize("guard", [100, 200])
@pytest.mark.parametrize("busy_share", [0, 0.1, 0.5])
def test_idle_slots_are_not_misaligned_even_when_jammed(guard, busy_share):
    meter = BlindMeter(SlotGrid([0, 125e3], 0.008, 1e6, guard_s=guard / 125e3), 125e3)
    rng = np.random.default_rng(0)
    for slot in range(300):
        samples = 0.16 * rng.standard_normal(2 * SAMPLES).view(complex)
        samples[guard // 2 : -guard // 2] += rng.random() < busy_share
        samples[SAMPLES // 10 :] += (slot % 6 == 0) * rng.standard_normal(1800).view(complex)
        assert meter.measure(samples.astype(np.complex64)) is not None


def test_a_noiseless_burst_is_no_hit_and_silence_has_no_signal():
    meter = BlindMeter(SlotGrid([0, 125e3], 0.008, 1e6, guard_s=0.0016), 125e3)
    silence = meter.measure(np.zeros(SAMPLES, np.complex64))
    burst = meter.measure(np.pad(np.ones(800, np.complex64), 100))
    assert silence.sinr < 0.01 and not silence.hit
    assert 1e4 < burst.sinr < 1e30 and not burst.hit


@pytest.mark.parametrize(
    ("lag", "least_db", "words"), [(0, 9, None), (1, 9, "a slot late"), (0, 99, "No packet")]
)
def test_packets_that_do_not_fit_their_slots_are_doubted(lag, least_db, words):
    sinr_db, audit = (
        13 + 10 * np.log10(np.random.default_rng(0).exponential(size=300)),
        PacketAudit(),
    )
    delivered = (np.roll(sinr_db, lag) > least_db).tolist()
    doubts = [audit.check(db, delivered=ok) for db, ok in zip(sinr_db, delivered, strict=True)]
    assert words in doubts[-1] if words else not any(doubts)


def test_frames_that_span_slots_are_named():
    audit = PacketAudit()
    notes = [audit.check(20.0, delivered=slot % 4 == 0) for slot in range(100)]
    assert "span slots" in notes[-1]

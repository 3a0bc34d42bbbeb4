"""Shifting, slicing, sensing and the queue of hops, which need no GNU Radio."""

import hmac
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from flowgraphs.endpoint.channel_view import ChannelView
from flowgraphs.endpoint.hops import HopQueue
from flowgraphs.phy.shifter import Shifter
from flowgraphs.phy.slicer import Slicer
from flowgraphs.phy.spectrum import ChannelPowers, NoiseFloor

CUTS = st.lists(st.integers(0, 3000), max_size=8).map(lambda cuts: [0, *sorted(cuts), 3000])


def noise(*shape, seed=0):
    parts = np.random.default_rng(seed).standard_normal((*shape, 2)) / np.sqrt(2)
    return (parts[..., 0] + 1j * parts[..., 1]).astype(np.complex64)


@given(CUTS, st.integers(-499_999, 499_999), st.integers(0, 10**13))
def test_a_shift_is_exact_however_far_into_the_stream_and_however_it_is_cut(cuts, hz, start):
    samples, shifter = noise(3000), Shifter(1e6, 700)
    parts = [shifter.shift(samples[a:b], float(hz), start + a) for a, b in pairwise(cuts)]
    turns = np.array([(start + n) * hz % 10**6 for n in range(3000)]) / 1e6
    assert np.allclose(np.concatenate(parts), samples * np.exp(2j * np.pi * turns), atol=1e-5)
    assert np.array_equal(np.concatenate(parts), shifter.shift(samples, float(hz), start))


@given(CUTS)
def test_slices_do_not_depend_on_the_chunks(cuts):
    samples, slicer = noise(3000), Slicer(700)
    pieces = [piece for a, b in pairwise(cuts) for piece in slicer.cut(samples[a:b])]
    assert np.array_equal(pieces, samples[:2800].reshape(4, 700))


def test_channel_powers_of_white_noise_and_of_a_strong_neighbour():
    meter = ChannelPowers([-125e3, 0.0, 125e3], 125e3, 1e6, 800)
    assert meter.measure(noise(400, 800)).mean(axis=0) == pytest.approx([0.125] * 3, rel=0.02)
    tone = np.exp(2j * np.pi * 0.0207 * np.arange(800)).astype(np.complex64)
    below, own, above = meter.measure(tone)
    assert own == pytest.approx(1 / 0.88, rel=0.02) and max(below, above) < 1e-5


def test_the_floor_is_found_under_a_busy_band_and_a_noiseless_band_is_free():
    rng, floor = np.random.default_rng(1), NoiseFloor()
    for _ in range(50):
        busy = rng.random(12) < 0.5
        powers = (0.05 + busy) * rng.gamma(80, 1 / 80, 12)
        floor.update(powers)
    assert floor.power == pytest.approx(0.05, rel=0.05)
    assert (floor.is_free(powers) == ~busy).all()
    floor, powers = NoiseFloor(), np.array([0, 1e-14, 1e-9, 1.0])
    floor.update(powers)
    assert floor.is_free(powers).tolist() == [True, True, True, False]


def test_a_view_keeps_the_age_of_each_row():
    view = ChannelView(4)
    view.update(3, np.array([1.0, 50.0, np.nan, 1.0]))
    view.update(5, np.array([1.0, np.nan, np.nan, 1.0]))
    sensing = view.sensing(7)
    assert sensing.age.tolist() == [2, 4, np.inf, 2]
    assert sensing.context[:, 3].tolist() == [1, 0, 0.5, 1]


def test_a_missing_hop_falls_back_on_the_keyed_schedule():
    def rank(channel):  # round 1, as docs/schedules give it
        return hmac.digest(b"k", (1).to_bytes(8, "big") + channel.to_bytes(4, "big"), "sha256")

    queue = HopQueue([0, 2, 5, 7], b"k")
    for slot in range(4):
        assert queue.offer(slot, 3) and queue.is_ready
        assert queue.take() == (slot, 3, False)
    hops = [queue.take() for _ in range(4)]
    assert [hop.channel for hop in hops] == sorted([0, 2, 5, 7], key=rank)
    assert all(hop.is_fallback and queue.played(hop.slot) == hop for hop in hops)
    assert not queue.offer(7, 3) and not queue.is_ready and queue.played(8) is None
    report = queue.fallback_report(7, 3)
    assert (report.channel, report.fault, report.applied_channel) == (
        3,
        "fallback",
        hops[3].channel,
    )

"""Fading and the receiver's flaws, against closed forms."""

from itertools import islice

import numpy as np
import pytest
from scipy import signal, special, stats
from support.air import GRID, RATE_HZ, WIDTH_HZ, carry, medium, power, stream, tone

import dpact_sdr
from dpact_sdr import Signal
from flowgraphs.air.link_format import LinkFormat
from sim_backend.world import channel_states

SLOW = LinkFormat(tuple(915e6 + 4e3 * k for k in range(4)), 4e3, 0.01)


def simulated_gains(slots, **scenario):
    spec = dpact_sdr.load_config({"scenario": scenario}).spec()
    return np.array([state.signal for state in islice(channel_states(spec, 12), slots)])


def gains_through(air, slots, channel):
    """What a carrier of 1 becomes, at 4,000 samples a second."""
    centre_hz, gains, truths = SLOW.frequencies_hz[channel], [], []
    for _ in range(slots):
        slot = air.advance([[Signal(np.ones(40, np.complex64), 4e3, centre_hz, air.start_s)]])
        gains.append(air.render(1, centre_hz, 4e3))
        truths.append(10 ** (slot.truth(channel).sinr_db / 10) * 1e-12)
    return np.array(gains), np.array(truths)


def test_without_fading_every_gain_is_one():
    assert (simulated_gains(300, fading="none") == 1).all()
    air = medium(noise=1e-12, fading="none")
    assert np.abs(stream(air, 3, tone(2)) - np.tile(tone(2), 3)).max() < 1e-4


@pytest.mark.parametrize("correlation", [0, 0.5])
def test_powers_are_half_correlated_one_fading_bandwidth_apart(correlation):
    gains = simulated_gains(12_000, fading_bandwidth_hz=3e6, fading_correlation=correlation)
    measured = [np.diagonal(np.corrcoef(gains.T), apart).mean() for apart in range(12)]
    assert measured == pytest.approx(1 / (1 + (np.arange(12) / 3) ** 2), abs=0.035)
    assert gains.mean() == pytest.approx(1, abs=0.03)


def test_a_direct_path_gives_rices_distribution():
    amplitudes, k = np.sqrt(simulated_gains(1000, rician_k=4)).ravel(), 4
    rice = stats.rice((2 * k) ** 0.5, scale=(2 * (k + 1)) ** -0.5)
    assert stats.kstest(amplitudes, rice.cdf).statistic < 0.015


def test_doppler_has_jakes_autocorrelation_within_and_across_slots():
    gains, truths = gains_through(medium({"doppler_hz": 90}, SLOW, noise=1e-12), 1200, 1)
    assert truths == pytest.approx((abs(gains) ** 2).mean(axis=1), rel=0.1, abs=0.01)
    gains, lags = gains.ravel(), np.arange(0, 200, 5)
    measured = [np.mean(gains[lag:] * gains[: len(gains) - lag].conj()) for lag in lags]
    assert measured == pytest.approx(special.j0(2 * np.pi * 90 * lags / 4e3), abs=0.04)
    assert stats.kstest(abs(gains) ** 2, "expon").statistic < 0.03


def test_doppler_keeps_the_fading_bandwidth_and_the_direct_path():
    def gains(channel, **scenario):
        air = medium({"doppler_hz": 90}, SLOW, noise=1e-12, **scenario)
        return gains_through(air, 300, channel)[0].ravel()

    first, second = (gains(channel, fading_bandwidth_hz=8e3) for channel in (0, 2))
    assert abs(np.mean(first * second.conj())) ** 2 == pytest.approx(0.5, abs=0.12)
    # The variance of a Rician power is (1 + 2K) / (1 + K)².
    assert np.var(abs(gains(0, rician_k=9)) ** 2) == pytest.approx(0.19, rel=0.2)


def test_a_whole_band_fades_as_its_channels_do_alone():
    wide, narrow = (medium({"doppler_hz": 200}, noise=1e-12) for _ in range(2))
    centre_hz = GRID.frequencies_hz[4] + 10e3
    narrow.advance([[Signal(np.ones(1000, np.complex64), WIDTH_HZ, centre_hz, 0.0)]])
    alone, in_band = narrow.render(1, centre_hz, WIDTH_HZ), carry(wide, tone(4))[1] / tone(4)
    assert power(alone - alone.mean()) > 0.05
    assert power((in_band[::8] - alone)[20:-20]) < 1e-4


def test_phase_noise_has_a_lorentzian_line_of_its_width():
    air = medium({"phase_noise_hz": 500}, noise=1e-12, fading="none")
    carrier = stream(air, 150, tone(2)) / np.tile(tone(2), 150)
    hz, density = signal.welch(
        carrier, RATE_HZ, nperseg=2**15, return_onesided=False, detrend=False
    )
    for half_hz in (250, 1000, 10_000):
        within = density[abs(hz) < half_hz].sum() / density.sum()
        assert within == pytest.approx(2 / np.pi * np.arctan(half_hz / 250), abs=0.03)
    assert np.abs(np.angle(carrier[1:] / carrier[:-1])).max() < 0.4  # no step between slots


def test_an_iq_image_mirrors_a_signal():
    received = carry(medium({"image_rejection_db": 25}, noise=1e-12, fading="none"), tone(4))[1]
    assert power(received - tone(4) - 10 ** (-25 / 20) * tone(4).conj()) < 1e-9


def test_a_converter_rounds_and_clips():
    flaws = {"adc_bits": 8, "adc_full_scale_db": 2}
    sent = np.exp(2j * np.pi * 2**-6.5 * np.arange(8000)).astype(np.complex64)
    error = carry(medium(flaws, noise=1e-12, fading="none"), sent)[1] - sent
    assert -10 * np.log10(power(error)) == pytest.approx(6.02 * 8 + 1.76 - 2, abs=0.3)
    loud = carry(medium(flaws, noise=1e-12, fading="none"), 3 * sent)[1]
    assert len(set(loud.real)) == 256 and abs(loud.real).max() == pytest.approx(10**0.1)

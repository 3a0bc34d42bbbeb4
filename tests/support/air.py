"""The simulated air, driven directly."""

import numpy as np
from scipy import signal

import dpact_sdr
from dpact_sdr import Signal
from flowgraphs.air.link_format import LinkFormat
from flowgraphs.air.medium import Medium
from flowgraphs.phy.grid import SlotGrid
from flowgraphs.settings import Impairments

RATE_HZ, WIDTH_HZ = 1e6, 125e3
GRID = SlotGrid([915e6 + WIDTH_HZ * k for k in range(6)], 0.008, RATE_HZ)
TIME_S = np.arange(GRID.slot_samples) / RATE_HZ
LINK = LinkFormat.of_grid(GRID)


def medium(impairments=None, link=LINK, noise=0.05, seed=5, **scenario):
    """Without a jammer or other users, unless they are asked for."""
    scenario = {"jammer": "none", "occupancy": 0} | scenario
    config = {"seed": seed, "scenario": scenario, "link": {"noise_power": noise}}
    return Medium(link, dpact_sdr.load_config(config).spec(), Impairments(**impairments or {}))


def tone(channel, amplitude=1.0):
    hz = GRID.offsets_hz[channel] + 10e3
    return (amplitude * np.exp(2j * np.pi * hz * TIME_S)).astype(np.complex64)


def carry(air, samples=None):
    """One slot over the grid's whole band: its truth, and what node 1 hears."""
    sent = [] if samples is None else [Signal(samples, RATE_HZ, GRID.centre_hz, air.start_s)]
    return air.advance([sent]), air.render(1, GRID.centre_hz, RATE_HZ)


def stream(air, slots, samples=None):
    return np.concatenate([carry(air, samples)[1] for _ in range(slots)])


def welch_powers(samples, share=0.8):
    """Each channel's power, from the density in a share of its width."""
    hz, density = signal.welch(samples, RATE_HZ, nperseg=200, return_onesided=False, detrend=False)
    inner = [abs(hz - offset) < share / 2 * WIDTH_HZ for offset in GRID.offsets_hz]
    return np.array([density[bins].mean() * WIDTH_HZ for bins in inner])


def power(samples):
    return np.mean(np.abs(samples.astype(complex)) ** 2)

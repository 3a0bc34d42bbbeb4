"""Finds the bursts in signals, as an energy detector on every channel would."""

from collections.abc import Iterable, Iterator
from itertools import groupby
from typing import NamedTuple

import numpy as np
from scipy import fft

from dpact_sdr.core.emitter import Signal
from flowgraphs.air.link_format import LinkFormat
from flowgraphs.phy.samples import mean_power

BINS_PER_CHANNEL = 8
"""Of the detector's FFT, which thus lasts for 8 / width."""
_ON_SHARE = 0.25
"""Of a signal's loudest moment."""


class DetectedBurst(NamedTuple):
    channel: int
    start_s: float
    stop_s: float
    power: float


def energy(signals: Iterable[Signal]) -> float:
    """Power times seconds."""
    return sum(
        float(np.vdot(signal.samples, signal.samples).real) / signal.sample_rate_hz
        for signal in signals
    )


def find_bursts(link: LinkFormat, signals: Iterable[Signal]) -> Iterator[DetectedBurst]:
    """Times when one channel holds most of a signal. A sounding of many channels is no burst."""
    for signal in signals:
        rate_hz = signal.sample_rate_hz
        size = max(round(BINS_PER_CHANNEL * rate_hz / link.width_hz), 1)
        blocks = signal.samples[: len(signal.samples) // size * size].reshape(-1, size)
        if not blocks.any():
            continue
        bins_hz = signal.centre_hz + (np.arange(size) - size // 2) * rate_hz / size
        owners = link.nearest_channels(link.bin_of(0.0) + bins_hz * link.slot_s)
        starts = np.flatnonzero(np.diff(owners, prepend=-1))
        spectra = fft.fftshift(np.abs(fft.fft(blocks, norm="forward")) ** 2, axes=1)
        by_channel, totals = np.add.reduceat(spectra, starts, axis=1), mean_power(blocks)
        loudest = by_channel.max(axis=1)
        is_on = (loudest > 0.5 * totals) & (loudest > _ON_SHARE * loudest.max())
        first, block_s = 0, size / rate_hz
        for channel, run in groupby(np.where(is_on, owners[starts][by_channel.argmax(axis=1)], -1)):
            count = len(list(run))
            if channel >= 0:
                start_s, power = signal.start_s + first * block_s, totals[first:][:count].mean()
                yield DetectedBurst(int(channel), start_s, start_s + count * block_s, float(power))
            first += count

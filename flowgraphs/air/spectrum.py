"""One slot of a stream as a run of the air's bins, and how signals get there."""

import cmath
import math
from collections.abc import Iterable
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import fft

from dpact_sdr.core.emitter import Signal
from flowgraphs.air.link_format import LinkFormat
from flowgraphs.phy.fftw import by_fftw
from flowgraphs.phy.samples import Samples, phasor

_FRACTION_DIGITS = 3
"""Starts are kept to a thousandth of a sample."""


class Spectrum(NamedTuple):
    """Bins in the order of an FFT, scaled so that their powers sum to the mean power."""

    centre_bin: int
    values: Samples

    def add(self, other: "Spectrum") -> None:
        """What lies outside these bins is filtered out."""
        apart = other.centre_bin - self.centre_bin
        for ours, theirs in shared_bins(len(self.values), len(other.values), apart):
            self.values[ours] += other.values[theirs]


@lru_cache(maxsize=4096)
def shared_bins(ours: int, theirs: int, apart: int) -> list[tuple[slice, slice]]:
    """Where two FFTs of these lengths overlap, when the second's centre is some bins higher."""
    low = max(-(ours // 2), apart - theirs // 2)
    high = min(ours - ours // 2, apart + theirs - theirs // 2)
    if ours == theirs and not apart:
        return [(slice(0, ours), slice(0, ours))]
    # An FFT holds its negative bins after the others, so a run is cut at either centre.
    cuts = sorted(cut for cut in {low, high, 0, apart} if low <= cut <= high)
    return [
        (
            slice(a % ours, a % ours + b - a),
            slice((a - apart) % theirs, (a - apart) % theirs + b - a),
        )
        for a, b in pairwise(cuts)
    ]


@lru_cache(maxsize=32)
def _ramp(count: int, cycles: float) -> Samples:
    return phasor(np.arange(count, dtype=np.float32) * np.float32(2 * math.pi * cycles / count))


def mixed(samples: Samples, cycles: float, first_cycles: float) -> Samples:
    """Times a carrier that starts at a phase, and turns by a few cycles over their length."""
    if abs(cycles) > 1e-7:
        samples = samples * _ramp(len(samples), round(cycles, 7))
    if abs(turn := math.remainder(first_cycles, 1.0)) > 1e-7:
        samples = samples * np.complex64(cmath.exp(2j * math.pi * turn))
    return samples


def delayed(values: Samples, fraction: float) -> Samples:
    """The spectrum of a stream that is a fraction of a sample later."""
    return values * _delay(len(values), round(fraction, 6)) if abs(fraction) > 1e-6 else values


@lru_cache(maxsize=16)
def _delay(count: int, fraction: float) -> Samples:
    return phasor((fft.fftfreq(count) * (-2 * math.pi * fraction)).astype(np.float32))


def gather(
    signals: Iterable[Signal], start_s: float, duration_s: float
) -> dict[tuple[float, float, float], Samples]:
    """What lies in a span of time, summed by rate, centre and lateness in parts of a sample.

    A stream may be a view of a signal's own samples.
    """
    parts: dict[tuple[float, float, float], list[tuple[int, Samples]]] = {}
    for signal in signals:
        count = math.ceil(duration_s * signal.sample_rate_hz - 1e-6)
        place = round((signal.start_s - start_s) * signal.sample_rate_hz, _FRACTION_DIGITS)
        first = math.floor(place + 0.5)
        within = signal.samples[max(-first, 0) : max(count - first, 0)]
        if len(within):
            key = signal.sample_rate_hz, signal.centre_hz, round(place - first, _FRACTION_DIGITS)
            parts.setdefault(key, []).append((max(first, 0), within))
    streams = {}
    for key, pieces in parts.items():
        count = math.ceil(duration_s * key[0] - 1e-6)
        if len(pieces) == 1 and len(whole := pieces[0][1]) == count:
            streams[key] = whole.astype(np.complex64, copy=False)
            continue
        streams[key] = np.zeros(count, np.complex64)
        for first, within in pieces:
            streams[key][first : first + len(within)] += within
    return streams


def slot_spectra(link: LinkFormat, signals: Iterable[Signal], slot: int) -> list[Spectrum]:
    spectra = []
    for key, samples in gather(signals, slot * link.slot_s, link.slot_s).items():
        rate_hz, centre_hz, fraction = key
        samples = samples[: link.slot_samples(rate_hz)]
        centre_bin = round(exact := link.bin_of(centre_hz))
        samples = mixed(samples, exact - centre_bin, (exact - centre_bin) * slot)
        spectra.append(Spectrum(centre_bin, delayed(by_fftw(fft.fft, samples), fraction)))
    return spectra


def channel_powers(link: LinkFormat, spectrum: Spectrum) -> dict[int, float]:
    """The mean power within each channel that the spectrum reaches."""
    powers: dict[int, float] = {}
    for channel, run in channel_runs(link, spectrum.centre_bin, len(spectrum.values)):
        within = spectrum.values[run].view(np.float32)
        powers[channel] = powers.get(channel, 0.0) + float(within.dot(within))
    return powers


@lru_cache(maxsize=2048)
def channel_runs(link: LinkFormat, centre_bin: int, count: int) -> list[tuple[int, slice]]:
    """Where each channel lies among a spectrum's bins, in one run or two."""
    return [
        (channel, run)
        for channel in link.channels_in(centre_bin - count // 2, count).tolist()
        for run, _ in shared_bins(
            count, link.width_bins, link.centre_bins.item(channel) - centre_bin
        )
    ]

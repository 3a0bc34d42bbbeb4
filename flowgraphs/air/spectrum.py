"""One slot of a stream as a run of the air's bins, and how signals get there."""

import cmath
import math
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import fft

from dpact_sdr.core.emitter import Signal
from flowgraphs.air.link_format import LinkFormat
from flowgraphs.phy.samples import Samples, phasor

_FRACTION_DIGITS = 3
"""Starts are kept to a thousandth of a sample."""


class Spectrum(NamedTuple):
    """Ascending bins, scaled so that their powers sum to the mean power."""

    first_bin: int
    values: Samples

    @classmethod
    def from_fft(cls, centre_bin: int, values: Samples) -> "Spectrum":
        half = len(values) // 2
        split = len(values) - half
        return cls(centre_bin - half, np.concatenate((values[split:], values[:split])))

    def to_samples(self) -> Samples:
        half = len(self.values) // 2
        in_order = np.concatenate((self.values[half:], self.values[:half]))
        return fft.ifft(in_order, norm="forward", overwrite_x=True)

    def part(self, first_bin: int, count: int) -> Samples:
        """A view of those of these bins that it has."""
        start = first_bin - self.first_bin
        return self.values[max(start, 0) : max(start + count, 0)]

    def add(self, other: "Spectrum") -> None:
        """What lies outside these bins is filtered out."""
        if len(shared := self.part(other.first_bin, len(other.values))):
            shared += other.part(self.first_bin, len(self.values))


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
    """The ascending spectrum of a stream that is a fraction of a sample later."""
    return mixed(values, -fraction, fraction * (len(values) // 2) / len(values))


def gather(
    signals: Iterable[Signal], start_s: float, duration_s: float
) -> dict[tuple[float, float, float], Samples]:
    """What lies in a span of time, summed by rate, centre and lateness in parts of a sample."""
    streams: dict[tuple[float, float, float], Samples] = {}
    for signal in signals:
        count = math.ceil(duration_s * signal.sample_rate_hz - 1e-6)
        place = round((signal.start_s - start_s) * signal.sample_rate_hz, _FRACTION_DIGITS)
        first = math.floor(place + 0.5)
        within = signal.samples[max(-first, 0) : max(count - first, 0)]
        if len(within):
            key = signal.sample_rate_hz, signal.centre_hz, round(place - first, _FRACTION_DIGITS)
            if key not in streams:
                streams[key] = np.zeros(count, np.complex64)
            streams[key][max(first, 0) :][: len(within)] += within
    return streams


def slot_spectra(link: LinkFormat, signals: Iterable[Signal], slot: int) -> list[Spectrum]:
    spectra = []
    for key, samples in gather(signals, slot * link.slot_s, link.slot_s).items():
        rate_hz, centre_hz, fraction = key
        samples = samples[: link.slot_samples(rate_hz)]
        centre_bin = round(exact := link.bin_of(centre_hz))
        samples = mixed(samples, exact - centre_bin, (exact - centre_bin) * slot)
        first_bin, values = Spectrum.from_fft(centre_bin, fft.fft(samples, norm="forward"))
        spectra.append(Spectrum(first_bin, delayed(values, fraction)))
    return spectra


def channel_powers(link: LinkFormat, spectrum: Spectrum) -> dict[int, float]:
    """The mean power within each channel that the spectrum reaches."""
    powers = {}
    for channel in link.channels_in(spectrum.first_bin, len(spectrum.values)).tolist():
        parts = spectrum.part(link.first_bins.item(channel), link.width_bins).view(np.float32)
        powers[channel] = float(parts.dot(parts))
    return powers

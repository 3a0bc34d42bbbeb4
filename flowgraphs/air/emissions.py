"""What emitters have put on the air, rendered only where a receiver is tuned.

Noise and carriers are kept as descriptions, so their cost does not grow with their bandwidth.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import fft

from dpact_sdr.core.emitter import Signal
from flowgraphs.air.link_format import LinkFormat, Span
from flowgraphs.air.spectrum import Spectrum, delayed, gather, mixed
from flowgraphs.phy.clock_error import stretched_fft
from flowgraphs.phy.noise import Noise
from flowgraphs.phy.samples import Samples, phasor


@dataclass(frozen=True, eq=False)
class NoiseShape:
    """Flat bands that share a power of `core`, with skirts.

    A skirt holds `skirt` times a band's share on each side. Its density falls as (1 + d / width)⁻⁴
    at a distance d from the edge.
    """

    centres_hz: tuple[float, ...]
    """Ascending."""
    width_hz: float
    skirt: float
    core: float = 1.0

    def powers(self, bins_hz: np.ndarray, bin_hz: float) -> np.ndarray:
        """The power in bins of this width about these frequencies."""
        centres, width_hz = np.array(self.centres_hz), self.width_hz
        edges_hz = np.add.outer(centres, [-width_hz / 2, width_hz / 2]).ravel()
        bands_below = (np.arange(len(edges_hz)) + 1) // 2
        low, high = (np.interp(bins_hz + s * bin_hz, edges_hz, bands_below) for s in (-0.5, 0.5))
        nearest = centres[((centres[1:] + centres[:-1]) / 2).searchsorted(bins_hz)]
        beyond = np.abs(bins_hz - nearest) / width_hz - 0.5
        inner, outer = (np.maximum(beyond + s * bin_hz / width_hz, 0.0) for s in (-0.5, 0.5))
        skirts = self.skirt * ((1 + inner) ** -3 - (1 + outer) ** -3)
        return (self.core * np.maximum(high - low, 0.0) + skirts) / len(centres)


class NoiseBurst(NamedTuple):
    start_s: float
    stop_s: float
    power: float
    shape: NoiseShape


class Carrier(NamedTuple):
    """A tone, whose frequency may rise at a steady rate."""

    start_s: float
    stop_s: float
    power: float
    start_hz: float
    slope_hz_per_s: float = 0.0
    start_cycles: float = 0.0
    """Its phase at the start, against a carrier of `start_hz` that has run since 0 s."""

    def within(self, low_hz: float, high_hz: float) -> tuple[float, float]:
        """When it is between two frequencies."""
        if not self.slope_hz_per_s:
            return self.start_s, self.stop_s if low_hz <= self.start_hz < high_hz else self.start_s
        enters, leaves = ((hz - self.start_hz) / self.slope_hz_per_s for hz in (low_hz, high_hz))
        return self.start_s + max(enters, 0.0), min(self.start_s + leaves, self.stop_s)


class SlotEmissions:
    """All that the emitters have on the air in one slot, at its level at a receiver."""

    def __init__(
        self,
        link: LinkFormat,
        slot: int,
        signals: Sequence[Signal],
        noises: Sequence[NoiseBurst],
        carriers: Sequence[Carrier],
    ) -> None:
        self._link, self._start_s = link, slot * link.slot_s
        self._signals, self._noises, self._carriers = signals, noises, carriers

    def add_to(self, samples: Samples, centre_bin: int, noise: Noise) -> None:
        """To a slot of a receiver's samples."""
        link, count = self._link, len(samples)
        centre_hz, rate_hz = link.frequency_of(centre_bin), count / link.slot_s

        def between(start_s: float, stop_s: float) -> slice:
            start, stop = ((time_s - self._start_s) * rate_hz for time_s in (start_s, stop_s))
            return slice(*(min(max(math.ceil(each - 1e-3), 0), count) for each in (start, stop)))

        drawn: dict[NoiseShape, Samples] = {}
        for start_s, stop_s, power, shape in self._noises:
            if (part := between(start_s, stop_s)).start < part.stop:
                if shape not in drawn:
                    amplitudes = _amplitudes(shape, centre_hz, count, link.slot_s)
                    drawn[shape] = fft.ifft(noise.draw(count) * amplitudes, norm="forward")
                samples[part] += drawn[shape][part] * np.float32(power**0.5)
        for carrier in self._carriers:
            part = between(*carrier.within(centre_hz - rate_hz / 2, centre_hz + rate_hz / 2))
            if part.start < part.stop:
                since_s = np.arange(part.start, part.stop) / rate_hz
                since_s += self._start_s - carrier.start_s
                offset_hz = carrier.start_hz - centre_hz
                cycles = (offset_hz + carrier.slope_hz_per_s / 2 * since_s) * since_s
                cycles += carrier.start_cycles + offset_hz * carrier.start_s % 1.0
                radians = (2 * np.pi * (cycles - np.rint(cycles))).astype(np.float32)
                samples[part] += phasor(radians) * np.float32(carrier.power**0.5)
        self._add_signals(samples, centre_hz)

    def power_on(self, channel: int, span: Span) -> float:
        """The mean power within the link's noise bandwidth, over a part of the slot."""
        link, centre_hz = self._link, self._link.frequencies_hz[channel]
        first_s, last_s = (self._start_s + share * link.slot_s for share in span)
        half_hz, count = link.noise_bandwidth_hz / 2, round(link.noise_bandwidth_hz * link.slot_s)

        def share_of(start_s: float, stop_s: float) -> float:
            return max(min(stop_s, last_s) - max(start_s, first_s), 0.0) / (last_s - first_s)

        total = 0.0
        for start_s, stop_s, power, shape in self._noises:
            if share := share_of(start_s, stop_s):
                total += share * power * _power_within(shape, centre_hz, count, link.slot_s)
        for carrier in self._carriers:
            within = carrier.within(centre_hz - half_hz, centre_hz + half_hz)
            total += carrier.power * share_of(*within)
        if self._signals:
            self._add_signals(samples := np.zeros(count, np.complex64), centre_hz)
            during = samples[int(span[0] * count) : math.ceil(span[1] * count)]
            total += float(np.vdot(during, during).real) / len(during)
        return total

    def _add_signals(self, samples: Samples, centre_hz: float) -> None:
        """Resample by FFT, over a window with tapered margins.

        Without them a strong signal outside the tuning would click at each end of the slot.
        """
        slot_s, count = self._link.slot_s, len(samples)
        by_rate: dict[float, list[Signal]] = {}
        for signal in self._signals:
            if 2 * abs(signal.centre_hz - centre_hz) < signal.sample_rate_hz + count / slot_s:
                by_rate.setdefault(signal.sample_rate_hz, []).append(signal)
        for rate_hz, signals in by_rate.items():
            padded, theirs = _padded_lengths(count, rate_hz * slot_s)
            margin, window_s = (padded - count) // 2, slot_s * padded / count
            start_s = self._start_s - slot_s * margin / count
            for (_, own_hz, fraction), untapered in gather(signals, start_s, window_s).items():
                stream = untapered * _taper(len(untapered), margin / padded)
                if abs(theirs - len(stream)) < 1e-6:
                    values = fft.fft(stream)
                else:
                    values = stretched_fft(len(stream), theirs / len(stream))(stream)
                shift = round(exact := (own_hz - centre_hz) * window_s)
                heard = Spectrum(0, np.zeros(padded, np.complex64))
                heard.add(Spectrum(shift, delayed(values * np.float32(1 / theirs), fraction)))
                whole = fft.ifft(heard.values, norm="forward")
                whole = mixed(whole, exact - shift, (own_hz - centre_hz) * start_s)
                samples += whole[margin : margin + count]


@lru_cache(maxsize=64)
def _padded_lengths(ours: int, theirs: float) -> tuple[int, float]:
    """A slot with a tenth or more on each side, in whole samples at both rates where it can be."""
    parts = math.gcd(ours, round(theirs)) if abs(theirs - round(theirs)) < 1e-7 else ours
    padded = fft.next_fast_len(parts + 2 * math.ceil(parts / 10), real=True)
    return ours * padded // parts, theirs * padded / parts


@lru_cache(maxsize=16)
def _taper(count: int, margin_share: float) -> Samples:
    from_end = np.minimum(np.arange(count), count - np.arange(count)) / (count * margin_share)
    return (np.sin(np.pi / 2 * np.minimum(from_end, 1.0)) ** 2).astype(np.complex64)


@lru_cache(maxsize=1024)
def _amplitudes(shape: NoiseShape, centre_hz: float, count: int, slot_s: float) -> np.ndarray:
    bins_hz = centre_hz + fft.fftfreq(count, slot_s / count)
    return np.sqrt(shape.powers(bins_hz, 1 / slot_s)).astype(np.float32)


@lru_cache(maxsize=4096)
def _power_within(shape: NoiseShape, centre_hz: float, count: int, slot_s: float) -> float:
    bins_hz = centre_hz + (np.arange(count) - (count - 1) / 2) / slot_s
    return float(shape.powers(bins_hz, 1 / slot_s).sum())

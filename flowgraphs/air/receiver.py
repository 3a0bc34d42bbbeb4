"""One node's receiver: what falls within its tuning, its noise, and its flaws."""

import math
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np
from scipy import fft

from dpact_sdr.core.slots import Floats
from flowgraphs.air.emissions import SlotEmissions
from flowgraphs.air.link_format import LinkFormat, Span
from flowgraphs.air.spectrum import Spectrum, channel_runs, delayed, mixed
from flowgraphs.phy.fftw import by_fftw
from flowgraphs.phy.jamming import jamming
from flowgraphs.phy.noise import Noise
from flowgraphs.phy.samples import Samples, phasor
from flowgraphs.settings import USUAL_FULL_SCALE_DB, Impairments


class Interference(NamedTuple):
    """Other users or the scenario's jammer, each filling a channel for a part of a slot."""

    powers: Mapping[int, float]
    """By channel, within the link's noise bandwidth."""
    span: Span
    waveform: str = "noise"


class AirReceiver:
    def __init__(
        self,
        link: LinkFormat,
        impairments: Impairments,
        offset_hz: float,
        burst_power: float,
        rng: np.random.Generator,
    ) -> None:
        """Signals appear `offset_hz` too high. `burst_power` is a burst's mean at this receiver."""
        self._link, self._flaws, self._offset_hz, self._rng = link, impairments, offset_hz, rng
        self._noise = Noise(rng)
        full_scale_db = impairments.adc_full_scale_db
        if full_scale_db is None and impairments.adc_bits is not None:
            full_scale_db = USUAL_FULL_SCALE_DB
        self._full_scale = None
        if full_scale_db is not None:
            self._full_scale = (burst_power * 10 ** (full_scale_db / 10)) ** 0.5
        # A slot may be heard at several tunings. Each goes on from where the slot before ended.
        self._slot: int | None = None
        self._in_flight = self._next_in_flight = np.zeros(0, np.complex64)
        self._phase = self._next_phase = 0.0

    def hear(
        self,
        slot: int,
        centre_hz: float,
        sample_rate_hz: float,
        noise_power: float,
        signals: Iterable[Spectrum],
        interference: Iterable[Interference] = (),
        emissions: SlotEmissions | None = None,
        steady: Floats | None = None,
    ) -> Samples:
        """One slot's samples. Powers are those within the link's noise bandwidth.

        `steady` is the Gaussian interference on each channel that lasts the whole slot.
        """
        link, count = self._link, self._link.slot_samples(sample_rate_hz)
        if slot != self._slot:
            self._slot, self._in_flight, self._phase = slot, self._next_in_flight, self._next_phase
        centre_bin = round(exact := link.bin_of(centre_hz - self._offset_hz))
        per_bin = noise_power / (link.noise_bandwidth_hz * link.slot_s)
        spectrum = Spectrum(centre_bin, self._noise.draw(count, power=per_bin))
        runs = channel_runs(link, centre_bin, count)
        for channel, run in runs:
            if (
                steady is not None and (power := steady.item(channel)) > 0
            ):  # noise plus noise is louder noise
                spectrum.values[run] *= np.float32(math.sqrt(1 + power / noise_power))
        for signal in signals:
            spectrum.add(signal)
        for powers, span, waveform in interference:
            for channel in dict(runs):
                if (power := powers.get(channel, 0.0)) > 0:
                    spectrum.add(self._interferer(channel, power, span, waveform))
        delay = self._flaws.delay_us * 1e-6 * sample_rate_hz
        samples = by_fftw(fft.ifft, delayed(spectrum.values, delay - round(delay)))
        if emissions is not None:
            emissions.add_to(samples, centre_bin, self._noise)
        if whole := round(delay):
            held = self._in_flight if len(self._in_flight) == whole else np.zeros(whole, "F")
            joined = np.concatenate((held, samples))
            samples, self._next_in_flight = joined[:count], joined[count:]
        samples = mixed(samples, centre_bin - exact, (centre_bin - exact) * slot)
        return self._spoil(samples, sample_rate_hz)

    def _interferer(self, channel: int, power: float, span: Span, waveform: str) -> Spectrum:
        link, width = self._link, self._link.width_bins
        share = link.noise_bandwidth_hz / link.width_hz
        start, stop = round(width * span[0]), round(width * span[1])
        burst = np.zeros(width, np.complex64)
        if start < stop:
            burst[start:stop] = jamming(waveform, stop - start, share, self._noise, self._rng)
        values = fft.fft(burst) * np.float32(power**0.5 / width)
        return Spectrum(link.centre_bins.item(channel), values)

    def _spoil(self, samples: Samples, sample_rate_hz: float) -> Samples:
        """The oscillator, the mixer and the converter, in that order."""
        flaws, count = self._flaws, len(samples)
        if flaws.phase_noise_hz:
            # A random walk whose variance grows by 2π·linewidth a second has a Lorentzian line.
            variance = 2 * math.pi * flaws.phase_noise_hz / sample_rate_hz
            steps = self._noise.draw(count // 2 + 1, power=2 * variance).view(np.float32)[:count]
            steps[0] += self._phase
            radians = steps.cumsum()
            self._next_phase = float(radians[-1]) % (2 * math.pi)
            samples = samples * phasor(radians)
        if flaws.image_rejection_db is not None:
            samples = samples + np.float32(10 ** (-flaws.image_rejection_db / 20)) * samples.conj()
        if (limit := self._full_scale) is not None:
            parts = samples.view(np.float32).clip(-limit, limit)
            if flaws.adc_bits is not None:
                step = limit / 2 ** (flaws.adc_bits - 1)
                parts = np.minimum(np.rint(parts / step) * step, limit - step)
            samples = parts.view(np.complex64)
        return samples

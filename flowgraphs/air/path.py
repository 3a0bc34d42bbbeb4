"""One direction through the air: what is added on the way to a receiver, and its samples."""

import numpy as np
from scipy import fft

from dpact_sdr.core.slots import Floats
from flowgraphs.phy.grid import SlotGrid
from flowgraphs.phy.jamming import jamming
from flowgraphs.phy.noise import Noise
from flowgraphs.phy.samples import Samples, phasor
from flowgraphs.phy.shifter import Shifter
from flowgraphs.settings import Impairments

Span = tuple[float, float]
"""A start and a stop, as shares of a slot."""


class Path:
    """Works on a slot's FFT, scaled so that its bins sum to the slot's mean power."""

    def __init__(
        self, grid: SlotGrid, impairments: Impairments, rng: np.random.Generator, sign: int
    ) -> None:
        self._grid, self._rng, self._noise = grid, rng, Noise(rng, grid.slot_samples)
        self._offset_hz, self._position = sign * impairments.carrier_offset_hz, 0
        self._shifter = Shifter(grid.sample_rate_hz, grid.slot_samples)
        delay = impairments.delay_us * 1e-6 * grid.sample_rate_hz
        self._in_flight = np.zeros(round(delay), np.complex64)
        cycles = np.fft.fftfreq(grid.slot_samples) * (delay - round(delay))
        self._fine_delay = phasor(-2 * np.pi * cycles) if delay else None

    def noise(self, power: float) -> Samples:
        """The spectrum of white noise that has this power within the symbol rate."""
        grid = self._grid
        return self._noise.draw(grid.slot_samples, power=power / grid.symbol_rate_hz / grid.slot_s)

    def interfere(self, spectrum: Samples, powers: Floats, span: Span, waveform: str) -> None:
        """Add a burst to each channel that has a power."""
        bins = self._grid.channel_bins
        width, share = bins.shape[1], self._grid.symbol_rate_hz / self._grid.width_hz
        start, stop = round(width * span[0]), round(width * span[1])
        for channel in np.flatnonzero(powers > 0).tolist() if start < stop else ():
            burst = np.zeros(width, np.complex64)
            burst[start:stop] = jamming(waveform, stop - start, share, self._noise, self._rng)
            spectrum[bins[channel]] += fft.fft(burst) * np.float32(powers[channel] ** 0.5 / width)

    def receive(self, spectrum: Samples) -> Samples:
        """The receiver's samples, late and off frequency. The spectrum is overwritten."""
        if self._fine_delay is not None:
            spectrum *= self._fine_delay
        received = fft.ifft(spectrum, norm="forward", overwrite_x=True)
        if len(self._in_flight):
            joined = np.concatenate((self._in_flight, received))
            received, self._in_flight = joined[: len(received)], joined[len(received) :]
        if self._offset_hz:
            received = self._shifter.shift(received, self._offset_hz, self._position)
            self._position += len(received)
        return received

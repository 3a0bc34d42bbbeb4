"""The sounding that A sends on every channel, and what B makes of it and of the quiet before."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from dpact_sdr.core.slots import Floats, Mask
from flowgraphs.modem.sequences import KeyedSequences
from flowgraphs.modem.slot_format import PEAK, SOUNDING, SlotFormat, span
from flowgraphs.phy.samples import Samples, mean_power, phasor
from flowgraphs.phy.spectrum import NoiseFloor

_QPSK_PEAK = 1.8
"""No shaped QPSK of unit power reaches this amplitude."""


@dataclass(slots=True)
class View:
    """The channels at the start of a slot."""

    snr: Floats
    """What a burst would have over the noise floor; linear."""
    busy: Mask


class Sounding:
    """All channels share the power of one burst, so that a radio needs no headroom for it."""

    def __init__(self, layout: SlotFormat, sequences: KeyedSequences) -> None:
        self._layout, self._sequences = layout, sequences
        channels, count = sorted(layout.allowed), len(layout.allowed)
        # Quadratic phases keep the channels from all peaking at once.
        turns = phasor(np.pi * np.arange(count) ** 2 / count)
        comb = np.zeros(layout.samples, np.complex64)
        comb[layout.centre_bins[channels]] = turns
        peak = _QPSK_PEAK * float(np.abs(fft.ifft(comb, norm="forward")).max())
        self._amplitude = min(count**-0.5, PEAK / peak)
        self._gains = turns[:, None] * np.float32(self._amplitude / PEAK)
        self._bins = layout.bins[channels] % layout.samples

    def spectrum(self, slot: int) -> Samples:
        spectrum = np.zeros(self._layout.samples, np.complex64)
        shaped = self._layout.pulse.place(self._sequence(slot), SOUNDING.start)
        spectrum[self._bins] = self._gains * shaped  # neighbours share only a bin of no power
        return spectrum

    def measure(self, rows: Samples, slot: int, quiet: Floats, floor: NoiseFloor) -> View:
        """From a slot's symbols (channel, symbol), and each channel's power in the quiet part."""
        received, length = rows[:, SOUNDING], span(SOUNDING)
        gains = np.abs(received @ self._sequence(slot).conj() / length) ** 2
        noise = (mean_power(received) - gains) / (length - 1)
        sounded = np.maximum(gains - noise, 0.0) / self._amplitude**2
        return View(sounded / floor.power, ~floor.is_free(quiet))

    def _sequence(self, slot: int) -> Samples:
        return self._sequences.symbols(b"sounding", slot, span(SOUNDING))

"""The sounding that A sends on every channel, and what B makes of it and of the quiet before."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from dpact_sdr.core.slots import Floats, Mask
from flowgraphs.modem.sequences import PUBLIC
from flowgraphs.modem.slot_format import PEAK, QUIET, SOUNDING, SlotFormat
from flowgraphs.phy.samples import Samples, mean_power, phasor
from flowgraphs.phy.spectrum import NoiseFloor


@dataclass(slots=True)
class View:
    """The channels at the start of a slot."""

    snr: Floats
    """What a burst would have over the noise floor; linear."""
    busy: Mask
    quiet_power: Floats
    """No less than the floor."""


class Sounding:
    """All channels share the power of one burst, so that a radio needs no headroom for it."""

    def __init__(self, layout: SlotFormat) -> None:
        self._sequence = PUBLIC.symbols(b"sounding", 0, SOUNDING.stop - SOUNDING.start)
        count = len(layout.allowed)
        # Quadratic phases keep the channels from all peaking at once.
        turns = phasor(np.pi * np.arange(count) ** 2 / count)
        self.spectrum = np.zeros(layout.samples, np.complex64)
        shaped = layout.pulse.place(self._sequence, SOUNDING.start)
        for channel, turn in zip(sorted(layout.allowed), turns, strict=True):
            self.spectrum[layout.bins[channel]] += turn * shaped
        peak = float(np.abs(fft.ifft(self.spectrum, norm="forward")).max())
        self._amplitude = min(count**-0.5, PEAK / peak)
        self.spectrum *= np.float32(self._amplitude)
        self._floor = NoiseFloor()

    def measure(self, slot_symbols: Samples) -> View:
        quiet = mean_power(slot_symbols[:, QUIET]).astype(np.float64)
        floor = self._floor.update(quiet)
        length = len(self._sequence)
        gains = slot_symbols[:, SOUNDING] @ self._sequence.conj() / length
        sounded = np.maximum(np.abs(gains) ** 2 - quiet / length, 0.0) / self._amplitude**2
        return View(sounded / floor, ~self._floor.is_free(quiet), np.maximum(quiet, floor))

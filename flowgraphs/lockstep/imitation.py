"""Lockstep's frame as the air knows it, and as emitters that imitate it send it."""

from functools import partial

import numpy as np
from scipy import fft

from dpact_sdr.core.emitter import Signal
from flowgraphs.air.link_format import LinkFormat
from flowgraphs.lockstep.frame import BURST, DATA, PAYLOAD_BYTES, VARIANTS, Frame
from flowgraphs.lockstep.modulator import modulate
from flowgraphs.phy.band import PULSE, SYMBOLS, Band


def link_format(band: Band) -> LinkFormat:
    burst = BURST.start / SYMBOLS, BURST.stop / SYMBOLS
    return LinkFormat(
        band.frequencies_hz,
        band.width_hz,
        band.slot_s,
        band.symbol_rate_hz,
        burst=burst,
        jamming=burst,
        decoy=partial(_decoy, band),
        stranger=partial(_stranger, band),
        reference_hz=band.centre_hz,
    )


def _decoy(band: Band, channel: int, rng: np.random.Generator) -> list[Signal]:
    """Lockstep has no key. A decoy has only to guess which of the known sequences is in use."""
    symbols = Frame(int(rng.integers(VARIANTS)), band).burst
    symbols[DATA] = 0
    spectrum = np.zeros(2 * SYMBOLS, np.complex64)
    spectrum[PULSE.bins] = PULSE.place(symbols, BURST.start)
    samples = fft.ifft(spectrum, norm="forward")
    return [Signal(samples, band.width_hz, band.frequencies_hz[channel], 0.0)]


def _stranger(band: Band, channel: int, rng: np.random.Generator) -> list[Signal]:
    frame = Frame(int(rng.integers(VARIANTS)), band, channel, rng.bytes(PAYLOAD_BYTES))
    samples = fft.ifft(modulate(frame), norm="forward")
    return [Signal(samples, band.sample_rate_hz, band.centre_hz, 0.0)]

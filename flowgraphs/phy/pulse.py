"""Root-raised-cosine filtering by fast convolution over a whole frame.

A frame's spectrum has SYMBOLS bins per symbol rate. Unlike a streaming FFT filter this holds no
samples back, and unlike a polyphase bank it takes any channel plan.
"""

import numpy as np
from scipy import fft

from flowgraphs.phy.frame import SYMBOLS, Samples

ROLL_OFF = 0.35
HALF_WIDTH_BINS = int(SYMBOLS * (1 + ROLL_OFF) / 2)
BINS = np.arange(-HALF_WIDTH_BINS, HALF_WIDTH_BINS + 1)
"""A channel's bins, counted from its centre."""

_EXCESS = np.clip((np.abs(BINS) / SYMBOLS - (1 - ROLL_OFF) / 2) / ROLL_OFF, 0.0, 1.0)
RESPONSE = np.cos(0.5 * np.pi * _EXCESS).astype(np.float32)
_ALIASES = BINS % SYMBOLS
_SHAPING = RESPONSE / SYMBOLS
_RADIANS_PER_SYMBOL = (-2 * np.pi * BINS / SYMBOLS).astype(np.float32)


def shape(symbols: Samples) -> Samples:
    """Symbols (…, SYMBOLS) to the spectrum (…, BINS) of a signal with the same power."""
    return fft.fft(symbols).take(_ALIASES, axis=-1) * _SHAPING


def place(sequence: Samples, start: int) -> Samples:
    """The spectrum of a frame that holds only this sequence."""
    symbols = np.zeros((*sequence.shape[:-1], SYMBOLS), np.complex64)
    symbols[..., start : start + sequence.shape[-1]] = sequence
    return shape(symbols)


def sample(filtered: Samples) -> Samples:
    """Matched-filtered spectra (…, BINS) to one sample for each symbol."""
    folded = np.zeros((*filtered.shape[:-1], SYMBOLS), np.complex64)
    folded[..., : HALF_WIDTH_BINS + 1] = filtered[..., HALF_WIDTH_BINS:]
    folded[..., -HALF_WIDTH_BINS:] += filtered[..., :HALF_WIDTH_BINS]
    return fft.ifft(folded, norm="forward", overwrite_x=True)


def phasor(radians: np.ndarray) -> Samples:
    """e^(j·radians), several times quicker than a complex `exp`."""
    result = np.empty(radians.shape, np.complex64)
    result.real, result.imag = np.cos(radians), np.sin(radians)
    return result


def delay(symbols: float) -> Samples:
    """The factor on a channel's spectrum that delays it."""
    return phasor(_RADIANS_PER_SYMBOL * np.float32(symbols))


def power(values: Samples) -> np.ndarray:
    """The mean of |values|² along the last axis."""
    parts = values.view(np.float32)
    return np.einsum("...i,...i->...", parts, parts) / values.shape[-1]

"""Finds a frame's delay and carrier offset from its known symbols."""

import math

import numpy as np
from scipy import fft

from flowgraphs.phy import pulse
from flowgraphs.phy.frame import (
    BURST,
    KNOWN,
    KNOWN_SYMBOLS,
    MAX_DELAY_SYMBOLS,
    PREAMBLE_SYMBOLS,
    SOUNDING,
    SOUNDING_SEQUENCES,
    SOUNDING_SYMBOLS,
    SYMBOLS,
    Frame,
    Samples,
)
from flowgraphs.phy.modulator import SOUNDING_SPECTRA

MAX_OFFSET_BINS = 30
ACQUISITION_SHIFTS_BINS = sorted(range(-32, 33, 4), key=abs)
LAGS_PER_SYMBOL = 2

_LAGS = np.arange(-4 * LAGS_PER_SYMBOL, (MAX_DELAY_SYMBOLS + 4) * LAGS_PER_SYMBOL + 1)
_TIMING_ROWS = 6
_SOUNDING_FILTERS = SOUNDING_SPECTRA.conj()
_PREAMBLE_FILTERS = pulse.place(KNOWN_SYMBOLS[:, :PREAMBLE_SYMBOLS], BURST.start).conj()
_OFFSET_STEP_BINS = 0.25
_OFFSETS_BINS = np.arange(-6.0, 6.01, _OFFSET_STEP_BINS)
_RADIANS = (-2 * np.pi * np.arange(SYMBOLS) / SYMBOLS).astype(np.float32)
_SOUNDING_TONES = pulse.phasor(np.outer(_RADIANS[:SOUNDING_SYMBOLS], _OFFSETS_BINS))
_PILOT_TONES = pulse.phasor(np.outer(_RADIANS[KNOWN], _OFFSETS_BINS))
_TINY = 1e-30


def correlate_sounding(filtered: Samples, variant: int) -> Samples:
    """Each channel against the sounding, at every half-symbol lag round the frame."""
    return _correlate(filtered * _SOUNDING_FILTERS[variant])


def _correlate(products: Samples) -> Samples:
    return fft.ifft(products, LAGS_PER_SYMBOL * SYMBOLS, norm="forward")


def _peak(scores: np.ndarray) -> tuple[float, float]:
    """The peak's position, by a parabola through the logarithms, and its height."""
    index = min(max(int(scores.argmax()), 1), len(scores) - 2)
    left, top, right = (math.log(value + _TINY) for value in scores[index - 1 : index + 2].tolist())
    bend = left - 2 * top + right
    nudge = 0.5 * (left - right) / bend if bend < 0 else 0.0
    return index + min(max(nudge, -1.0), 1.0), float(scores[index])


class Synchroniser:
    """Each frame is synchronised afresh; only the coarse carrier offset is remembered."""

    def __init__(self) -> None:
        self._shift_bins = 0
        self._usual_score: float | None = None
        self.delay_symbols = 0.0
        self.offset_bins = 0.0

    def symbols(self, frame: Frame, wide: Samples) -> Samples:
        """From a frame's FFT, every channel's symbols, on time and on frequency."""
        score, shift, delay, filtered = self._timing(frame, wide, self._shift_bins)
        if self._usual_score is None or score < 0.3 * self._usual_score:
            trials = (self._timing(frame, wide, shift) for shift in ACQUISITION_SHIFTS_BINS)
            score, shift, delay, filtered = max(trials, key=lambda trial: trial[0])
        self._usual_score = 0.95 * (self._usual_score or score) + 0.05 * score
        symbols = pulse.sample(filtered * pulse.delay(-delay))
        residual = self._residual_offset(frame, symbols)
        self.delay_symbols, self.offset_bins = delay, shift + residual
        if score >= 0.3 * self._usual_score:
            self._shift_bins = round(self.offset_bins)
        symbols *= pulse.phasor(_RADIANS * np.float32(residual))
        return symbols

    def _timing(self, frame: Frame, wide: Samples, shift: int) -> tuple[float, int, float, Samples]:
        filtered = frame.band.channelise(wide, shift)
        rows = filtered[:: math.ceil(len(filtered) / _TIMING_ROWS)]
        products = rows * _SOUNDING_FILTERS[frame.variant]
        if frame.row is not None:
            products = np.vstack((products, filtered[frame.row] * _PREAMBLE_FILTERS[frame.variant]))
        # Each row counts alike, so that a strong interferer cannot outvote the others.
        strengths = np.abs(_correlate(products)[:, _LAGS]) ** 2
        position, score = _peak((1.0 / (pulse.power(products) + _TINY)) @ strengths)
        return score, shift, (position + _LAGS[0]) / LAGS_PER_SYMBOL, filtered

    def _residual_offset(self, frame: Frame, symbols: Samples) -> float:
        stripped = symbols[:, SOUNDING] * SOUNDING_SEQUENCES[frame.variant].conj()
        weights = 1.0 / (pulse.power(stripped) + _TINY)
        scores = weights @ np.abs(stripped @ _SOUNDING_TONES) ** 2
        if frame.row is not None:
            pilots = symbols[frame.row, BURST][KNOWN] * KNOWN_SYMBOLS[frame.variant].conj()
            scores = scores + np.abs(pilots @ _PILOT_TONES) ** 2 / (pulse.power(pilots) + _TINY)
        return float(_OFFSETS_BINS[0] + _OFFSET_STEP_BINS * _peak(scores)[0])

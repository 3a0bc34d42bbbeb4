"""Least squares for each marker's gain and, to first order, its delay and frequency."""

import cmath
import math
from typing import NamedTuple

import numpy as np

from flowgraphs.hopping.layout import HopSlotLayout
from flowgraphs.hopping.tracking import MarkerErrors, NoisyValue
from flowgraphs.phy.samples import Samples

_FITTED = 3
_BEST_SINR = 1e6
_FIT_ERROR, _LEAST_SYMBOLS, _LEAST_COARSE_BINS, _LEAST_FINE_BINS = 0.2, 0.002, 0.05, 0.001
"""Even without noise, a first-order fit errs by a share of its result, and by these amounts."""
_TINY = 1e-30


class MarkerFit(NamedTuple):
    """Each tuple has the head's value, and then the tail's."""

    frequency_bins: float
    """Where the markers were looked for."""
    sent: Samples
    gains: tuple[complex, complex]
    residuals: tuple[float, float]
    """The power of all else in a marker's symbol."""
    coherences: tuple[float, float]
    """The share of the received power that lies along the marker."""
    freedom: int
    errors: MarkerErrors


class _OneMarker(NamedTuple):
    gain: complex
    residual: float
    coherence: float
    phase_variance: float
    evidence: tuple[complex, complex]
    """Of delay and of frequency: the estimate times its weight, plus j times the weight."""


class MarkerFitter:
    def __init__(self, layout: HopSlotLayout) -> None:
        self._layout, length = layout, layout.marker_length
        places = np.arange(length)
        lags = places - places[:, None]
        bend = 2 * layout.pulse.roll_off * lags
        slopes = (-1.0) ** lags * np.cos(0.5 * np.pi * bend) / (1 - bend**2)
        ramp = 2j * np.pi * (places - places.mean()) / layout.pulse.symbols
        # Symbols times these are themselves, their raised-cosine pulses' slope, and a phase ramp.
        self._bases = np.hstack(
            [np.eye(length), slopes / np.where(lags, lags, np.inf), np.diag(ramp)]
        )
        self._rows = np.empty((2, (_FITTED + 1) * length), np.complex128)
        self._radians = 2j * np.pi * layout.marker_times.astype(np.float64)

    def fit(self, received: Samples, sent: Samples, frequency_bins: float) -> MarkerFit:
        """`received`, shape (2, length), was read at the whole bin nearest to the frequency."""
        layout, rows, length = self._layout, self._rows, self._layout.marker_length
        rows[:, :-length] = sent @ self._bases
        rows[:, -length:] = received * np.exp(
            (round(frequency_bins) - frequency_bins) * self._radians
        )
        stacked = rows.reshape(2, -1, length)
        head, tail = map(self._solve, (stacked.conj() @ stacked.transpose(0, 2, 1)).tolist())
        radians = 2 * math.pi * layout.marker_spacing
        delay = head.evidence[0] + tail.evidence[0]
        errors = MarkerErrors(
            _pooled(delay, -layout.symbol_samples, _LEAST_SYMBOLS),
            _pooled(head.evidence[1] + tail.evidence[1], 1.0, _LEAST_COARSE_BINS),
            NoisyValue(
                cmath.phase(tail.gain * head.gain.conjugate()) / radians,
                (head.phase_variance + tail.phase_variance) / radians**2 + _LEAST_FINE_BINS**2,
            ),
            layout.marker_spacing * (tail.evidence[0].imag / (delay.imag + _TINY) - 0.5),
        )
        gains, residuals = (head.gain, tail.gain), (head.residual, tail.residual)
        coherences = head.coherence, tail.coherence
        return MarkerFit(
            frequency_bins, sent, gains, residuals, coherences, length - _FITTED, errors
        )

    def _solve(self, products: list[list[complex]]) -> _OneMarker:
        """The normal equations by elimination, which at this size is quicker without numpy.

        The letters are the marker, its slope, its ramp and what was received.
        """
        (mm, ms, mr, my), (_, ss, sr, sy), (_, _, rr, ry), (*_, yy) = products
        sm, rm = ms.conjugate() / mm, mr.conjugate() / mm
        ss, sr, sy, rr, ry = ss - sm * ms, sr - sm * mr, sy - sm * my, rr - rm * mr, ry - rm * my
        rs = sr.conjugate() / ss
        rr, ry = rr - rs * sr, ry - rs * sy
        ramp = ry / rr
        slope = (sy - sr * ramp) / ss
        gain = (my - ms * slope - mr * ramp) / mm
        along = abs(my) ** 2 / mm.real
        left = yy.real - along - abs(sy) ** 2 / ss.real - abs(ry) ** 2 / rr.real
        power = abs(gain) ** 2
        residual = max(left / (self._layout.marker_length - _FITTED), power / _BEST_SINR, _TINY)
        evidence = (
            complex((slope * gain.conjugate()).real, power) * 2 * ss.real / residual,
            complex((ramp * gain.conjugate()).real, power) * 2 * rr.real / residual,
        )
        phase_variance = residual / (2 * mm.real * power + _TINY)
        return _OneMarker(gain, residual, along / (yy.real + _TINY), phase_variance, evidence)


def _pooled(evidence: complex, unit: float, least: float) -> NoisyValue:
    weight = evidence.imag + _TINY
    mean = evidence.real / weight
    return NoisyValue(unit * mean, unit**2 * (1 / weight + (_FIT_ERROR * mean) ** 2 + least**2))

"""Estimators that any receiver needs."""

import math

import numpy as np

from flowgraphs.phy.link_quality import measured_sinr
from flowgraphs.phy.samples import Samples, mean_power

_TINY = 1e-30


def peak(scores: np.ndarray) -> tuple[float, float]:
    """The peak's position, by a parabola through the logarithms, and its height."""
    index = min(max(int(scores.argmax()), 1), len(scores) - 2)
    left, top, right = (math.log(value + _TINY) for value in scores[index - 1 : index + 2].tolist())
    bend = left - 2 * top + right
    nudge = 0.5 * (left - right) / bend if bend < 0 else 0.0
    return index + min(max(nudge, -1.0), 1.0), float(scores[index])


def fit_response(received: Samples, sent: Samples) -> tuple[float, float, float]:
    """The signal's power, the power left over, and the SINR, from symbols that are known.

    `sent` is (P symbols, T taps): a column for each shift of them. With S fitted and v left over,
    SINR = S/v · (P − T − 1)/(P − T) − T/P is unbiased.
    """
    count, taps = sent.shape
    matched = sent.conj().T
    fitted = sent @ np.linalg.solve(matched @ sent, matched @ received)
    free = count - taps
    signal = float(mean_power(fitted))
    residual = float(mean_power(received - fitted)) * count / free + _TINY
    unbiased = signal * (free - 1) / free - residual * taps / count
    return signal, residual, measured_sinr(unbiased, residual)

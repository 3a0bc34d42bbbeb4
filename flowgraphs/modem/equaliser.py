"""Undoes multipath of up to about a symbol, from a preamble or from scattered pilots."""

import numpy as np
from scipy import fft

from flowgraphs.phy.samples import Samples

_REACH = 2
"""Taps on each side of the main one."""
_ECHO_RATIO = 7.0
"""Of a tap's power to that of its error. Noise alone gets there in one burst of 200."""
_LEAST_NOISE = 1e-3
"""As a share of the signal: an echo under this does no harm to any rate."""
_LAGS = np.arange(-_REACH, _REACH + 1)
_CHANCE_GAIN = 12.0
"""Of squared error, in pilots' worth. Four idle taps gain this much in one burst of 400."""


def equalised_on_pilots(
    received: Samples, at: np.ndarray, wanted: Samples, weights: np.ndarray
) -> Samples | None:
    """The least-squares filter's output, or None if it does no better than chance.

    `wanted` is what `received[at]` would be with no noise and no echo.
    """
    root = np.sqrt(weights)
    near, wanted = received.take(at[:, None] + _LAGS, mode="clip") * root[:, None], wanted * root
    matched = near.conj().T
    gram, cross = matched @ near, matched @ wanted
    whole, main = float(np.vdot(wanted, wanted).real), gram.item(_REACH, _REACH).real
    if not main > 0:
        return None
    gram.flat[:: len(gram) + 1] += np.float32(0.1 * _LEAST_NOISE * main)
    taps = np.linalg.solve(gram, cross)
    left = max(whole - float(np.vdot(cross, taps).real), _LEAST_NOISE * whole)
    gained = whole - abs(cross.item(_REACH)) ** 2 / main - left
    if gained * (len(at) - len(taps)) < _CHANCE_GAIN * left:
        return None
    return np.convolve(received, taps[::-1] / np.linalg.norm(taps), "same")


class Equaliser:
    """From a preamble, which shows the echoes themselves."""

    def __init__(self, preamble: Samples, length: int) -> None:
        self._rows = len(preamble) - _REACH
        padded = np.pad(preamble, _REACH)
        shifts = np.arange(self._rows)[:, None] + 2 * _REACH - np.arange(2 * _REACH + 1)
        self._sent = padded[shifts]
        self._solver = np.linalg.pinv(self._sent)
        self._size = fft.next_fast_len(length + 16 * _REACH)

    def apply(self, received: Samples) -> Samples:
        """With the least squared error, and scaled to pass noise at its own power."""
        preamble = received[: self._rows]
        taps = self._solver @ preamble
        errors, strengths = preamble - self._sent @ taps, np.abs(taps) ** 2
        noise = float(np.vdot(errors, errors).real) / (self._rows - len(taps))
        noise = max(noise, _LEAST_NOISE * strengths.item(_REACH))
        kept = strengths > _ECHO_RATIO * noise / self._rows
        kept[_REACH] = True
        if np.count_nonzero(kept) == 1:
            return received
        response = fft.fft(taps * kept, self._size)
        inverse = response.conj() / (np.abs(response) ** 2 + np.float32(noise))
        inverse /= np.sqrt(np.mean(np.abs(inverse) ** 2))
        equalised = fft.ifft(fft.fft(received, self._size) * inverse)
        return np.roll(equalised, _REACH)[: len(received)]

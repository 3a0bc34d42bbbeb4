"""Finds a known preamble at any time, with the carrier well out of tune."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from flowgraphs.phy.estimation import peak
from flowgraphs.phy.samples import Samples, mean_power

_TONES_PER_SYMBOL = 8
_TINY = 1e-30


@dataclass(slots=True)
class PreambleDetection:
    row: int
    symbol: float
    """Where in the row the preamble starts."""
    cycles_per_symbol: float
    """The carrier's offset."""
    coherence: float


class PreambleSearch:
    """Products of neighbouring symbols do not depend on the offset, so those are correlated.

    Args:
        preamble: Symbols of unit magnitude.
        least_coherence: The preamble's least share of the power, which is a half at 0 dB. With 32
            symbols, noise reaches the default in about one search of 100.
    """

    def __init__(self, preamble: Samples, least_coherence: float = 0.45) -> None:
        self._preamble, self._span = preamble, 2 * len(preamble)
        self._least_coherence = least_coherence
        self._filters: dict[int, Samples] = {}

    def find(self, rows: Samples, count: int, starts: int | None = None) -> list[PreambleDetection]:
        """Check the `count` likeliest places, and return those that hold it, the clearest first.

        Args:
            rows: Shape (rows, samples), matched-filtered, at two samples a symbol. A row may be
                a channel or a trial of the carrier's offset.
            count: More than one lets a preamble be found beside a louder copy of itself.
            starts: Only a preamble that starts within this many symbols is looked for.
        """
        span = self._span
        # Unit power keeps fourth powers within single precision at any level.
        rows = rows / np.sqrt(mean_power(rows)[:, None] + np.float32(_TINY))
        steps = rows[:, 2:] * rows[:, :-2].conj()
        size = rows.shape[1]
        matches = np.abs(fft.ifft(fft.fft(steps, size) * self._filter(size))) ** 2
        powers = steps.real**2 + steps.imag**2
        running = np.cumsum(powers, axis=1, dtype=np.float64)
        energies = (running[:, span:] - running[:, :-span]).astype(np.float32) + powers[:, :-span]
        # The floor is above the FFT's rounding, which would make a noiseless gap look coherent.
        energies += 1e-10 * energies.mean(axis=1, keepdims=True) + np.float32(_TINY)
        scores = (matches[:, : energies.shape[1]] / energies)[:, : starts and 2 * starts]
        scores, found = np.ascontiguousarray(scores), []
        for _ in range(count):
            row, lag = divmod(int(scores.argmax()), scores.shape[1])
            scores[row, max(lag - span // 4, 0) : lag + span // 4] = 0.0
            found.append(self._check(rows[row], matches[row], row, max(lag, 1)))
        clear = [each for each in found if each.coherence > self._least_coherence]
        return sorted(clear, key=lambda each: -each.coherence)

    def _filter(self, size: int) -> Samples:
        if size not in self._filters:
            steps = np.zeros(size, np.complex64)
            steps[: self._span - 2 : 2] = self._preamble[1:] * self._preamble[:-1].conj()
            self._filters[size] = fft.fft(steps).conj()
        return self._filters[size]

    def _check(self, row: Samples, matches: np.ndarray, index: int, lag: int) -> PreambleDetection:
        stripped = row[lag : lag + self._span : 2] * self._preamble.conj()
        tones = _TONES_PER_SYMBOL * len(stripped)
        tone, height = peak(np.roll(np.abs(fft.fft(stripped, tones)), tones // 2))
        coherence = (height / len(stripped)) ** 2 / (float(mean_power(stripped)) + _TINY)
        symbol = (lag - 1 + peak(matches[lag - 1 : lag + 2])[0]) / 2
        return PreambleDetection(index, symbol, tone / tones - 0.5, coherence)

"""Finds a preamble at any time, on any channel, with the carrier well out of tune."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import fft

from flowgraphs.modem.slot_format import SlotFormat
from flowgraphs.phy.estimation import peak
from flowgraphs.phy.samples import Samples, mean_power

_MAX_CLOCK_ERROR = 100e-6
_TRIALS_PER_CHANNEL = 4
"""Carrier offsets tried across a channel's width. The matched filter tolerates the gaps."""
_LEAST_COHERENCE = 0.45
"""The preamble's share of the power: half at 0 dB. Noise gets there in one search of 100."""
_ROWS_CHECKED = 3
_TONES = 256
_TINY = 1e-30


@dataclass(slots=True)
class PreambleDetection:
    symbol: float
    """Where in the window the preamble starts."""
    channel: int
    offset_bins: float
    coherence: float


def widest_offset_hz(layout: SlotFormat) -> float:
    return max(_MAX_CLOCK_ERROR * layout.centre_hz, layout.width_hz / 2)


def trial_offsets_bins(layout: SlotFormat) -> list[int]:
    """Nearest first. On an even grid, a burst a whole channel off is found on its neighbour."""
    step = layout.width_hz * layout.slot_s / _TRIALS_PER_CHANNEL
    gaps = np.diff(np.sort(layout.centre_bins))
    reach = gaps[0] / 2 if np.ptp(gaps) <= 1 else widest_offset_hz(layout) * layout.slot_s
    # An odd number in all, so that each meets the hellos that come in every other slot.
    count = math.ceil(reach / step - 0.01)
    return [round(step * index) for index in sorted(range(-count, count + 1), key=abs)]


class PreambleSearch:
    """Products of neighbouring symbols do not depend on the offset, so those are correlated."""

    def __init__(self, layout: SlotFormat, preamble: Samples) -> None:
        self._layout, self._preamble = layout, preamble
        self._span = 2 * len(preamble)
        steps = np.zeros(2 * layout.symbols, np.complex64)
        steps[: self._span - 2 : 2] = preamble[1:] * preamble[:-1].conj()
        self._filter = fft.fft(steps).conj()

    def look(self, wide: Samples, offset_bins: int) -> PreambleDetection | None:
        """The likeliest preamble in the FFT of one slot's worth of samples."""
        layout, span = self._layout, self._span
        filtered = wide.take(layout.bins + offset_bins, mode="wrap") * layout.pulse.response
        # Unit power keeps fourth powers within single precision at any level.
        filtered /= np.sqrt(mean_power(filtered)[:, None] * layout.symbols + np.float32(_TINY))
        samples = layout.pulse.sample(filtered, per_symbol=2)
        steps = samples[:, 2:] * samples[:, :-2].conj()
        matches = np.abs(fft.ifft(fft.fft(steps, len(self._filter)) * self._filter)) ** 2
        running = np.cumsum(np.abs(steps) ** 2, axis=1)
        energies = running[:, span:] - running[:, :-span]
        # The floor keeps a noiseless gap from looking coherent.
        energies += 1e-3 * energies.mean(axis=1, keepdims=True) + np.float32(_TINY)
        scores = matches[:, : energies.shape[1]] / energies
        rows = np.argsort(-scores.max(axis=1))[:_ROWS_CHECKED].tolist()
        sightings = (self._check(samples[row], matches[row], scores[row], row) for row in rows)
        best = max(sightings, key=lambda sighting: sighting.coherence)
        best.offset_bins += offset_bins
        return best if best.coherence > _LEAST_COHERENCE else None

    def _check(
        self, samples: Samples, matches: np.ndarray, scores: np.ndarray, channel: int
    ) -> PreambleDetection:
        lag = max(int(scores.argmax()), 1)
        stripped = samples[lag : lag + self._span : 2] * self._preamble.conj()
        tone, height = peak(fft.fftshift(np.abs(fft.fft(stripped, _TONES))))
        coherence = (height / len(stripped)) ** 2 / (float(mean_power(stripped)) + _TINY)
        symbol = (lag - 1 + peak(matches[lag - 1 : lag + 2])[0]) / 2
        return PreambleDetection(
            symbol, channel, (tone / _TONES - 0.5) * self._layout.symbols, coherence
        )

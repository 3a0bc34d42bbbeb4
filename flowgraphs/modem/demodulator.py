"""The latest samples of an endless stream, and the bursts that lie in them."""

import numpy as np
from scipy import fft

from flowgraphs.modem.bursts import BurstEstimate, BurstFormat, Pilots
from flowgraphs.modem.slot_format import SlotFormat
from flowgraphs.phy.samples import Samples

_KEPT_SLOTS = 4
_RETIME_SYMBOLS = 0.06
"""A burst further than this from its expected time is sampled again: it would lose 16-QAM."""


class Demodulator:
    """Samples are numbered from the stream's first. Up to two slots may be added at a time."""

    def __init__(self, layout: SlotFormat) -> None:
        self.layout = layout
        self._samples = np.zeros(2 * _KEPT_SLOTS * layout.samples, np.complex64)
        # Silence comes first, for a slot that began before the stream did.
        self._first, self.end = -_KEPT_SLOTS * layout.samples, 0
        self._matching = layout.pulse.response / np.float32(layout.samples)
        self._slope = (1j * layout.pulse.radians_per_symbol).astype(np.complex64)

    def append(self, samples: Samples) -> None:
        used = self.end - self._first
        if used + len(samples) > len(self._samples):
            kept = _KEPT_SLOTS * self.layout.samples
            self._samples[:kept] = self._samples[used - kept : used]
            self._first, used = self.end - kept, kept
        self._samples[used : used + len(samples)] = samples
        self.end += len(samples)

    def spectrum(self, start: int, count: int) -> Samples:
        """Of a slot's length from this sample, with silence after the first `count`."""
        index = max(start - self._first, 0)
        return fft.fft(self._samples[index : index + count], self.layout.samples)

    def filter(self, spectrum: Samples, bins: np.ndarray, late_symbols: float = 0.0) -> Samples:
        """The matched filter's output (…, bins), in frequency, advanced in time."""
        matching = self._matching
        if late_symbols:
            matching = matching * self.layout.pulse.delay(-late_symbols)
        return spectrum.take(bins, mode="wrap") * matching

    def fit(
        self, filtered: Samples, start: int, burst: BurstFormat, pilots: Pilots, rate: int
    ) -> BurstEstimate:
        """The burst that starts at this symbol of one filtered row."""

        def attempt(row: Samples) -> BurstEstimate:
            both = self.layout.pulse.sample(np.stack((row, row * self._slope)))
            received, slopes = both[:, start : start + burst.length]
            return burst.fit(received, slopes, pilots, rate)

        fit = attempt(filtered)
        doubt = (fit.residual_power / (fit.signal_power * fit.pilot_count + 1e-30)) ** 0.5
        if abs(fit.late_symbols) > max(_RETIME_SYMBOLS, doubt):
            late = min(max(fit.late_symbols, -0.5), 0.5)
            fit = attempt(filtered * self.layout.pulse.delay(-late))
            fit.late_symbols += late
        return fit

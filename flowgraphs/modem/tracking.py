"""Follows the other node's bursts through an endless stream: their time, channel and carrier.

Only a burst that proves authentic and fresh moves the timing or the tuning.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import cycle
from typing import Generic, Protocol, TypeVar

import numpy as np
from scipy import fft

from flowgraphs.modem.acquisition import PreambleDetection, PreambleSearch, trial_offsets_bins
from flowgraphs.modem.bursts import BurstEstimate, BurstFormat
from flowgraphs.modem.slot_format import PREAMBLE_SYMBOLS, SlotFormat
from flowgraphs.phy.samples import Samples

LOST_AFTER_SLOTS = 8
"""With no authentic burst for this long, the search starts again beside the old timing."""
_TIMING_MEMORY = 24
"""The timing is a line fitted to about this many bursts, or to all since the search."""
_TUNING_GAIN = 0.5
_RETIME_SYMBOLS = 0.06
"""A burst further than this from its expected time is sampled again: it would lose 16-QAM."""
_MAX_CLOCK_ERROR = 300e-6
_LEAST_COHERENCE = 0.17
"""Of the known symbols, about −7 dB. Under it, the best channel may be noise."""
_KEPT_SLOTS = 4
_TAIL_SYMBOLS = 8


class Message(Protocol):
    @property
    def channel(self) -> int | None:
        """Where it says that it was sent, which settles an offset of a whole channel."""


M = TypeVar("M", bound=Message)


@dataclass(slots=True)
class ReceivedSlot(Generic[M]):
    """One slot of the other node's, whether or not anything was heard in it."""

    start: float
    """Its first sample in the stream."""
    symbols: Samples
    """(channel, symbol)"""
    coherences: np.ndarray
    channel: int | None
    """Where a burst stood out."""
    fit: BurstEstimate | None
    message: M | None


class BurstReceiver(Generic[M]):
    def __init__(
        self, layout: SlotFormat, burst: BurstFormat, unseal: Callable[[bytes], M | None]
    ) -> None:
        self._layout, self._burst, self._unseal = layout, burst, unseal
        self._search = PreambleSearch(layout, burst.preamble)
        self._trials = cycle(trial_offsets_bins(layout))
        self._samples = np.zeros(2 * _KEPT_SLOTS * layout.samples, np.complex64)
        # Two slots of silence come first, for a slot that began before the stream did.
        self._first, self._end = -2 * layout.samples, 0
        self._searched = self._timed_bursts = 0
        self._sighted: tuple[float, PreambleDetection] | None = None
        # Stopping short of the slot's end spares waiting for one more block of samples.
        last_symbol = min(burst.place.stop + _TAIL_SYMBOLS, layout.symbols - 1)
        self._needed = round(last_symbol * layout.samples_per_symbol)
        self._hint_bins = 0
        """Where a preamble was last sighted. It only orders the search."""
        self._matching = layout.pulse.response / np.float32(layout.samples)
        self._slope = (1j * layout.pulse.radians_per_symbol).astype(np.complex64)
        self.start: float | None = None
        """Where the next slot is expected in the stream; None until one has been heard."""
        self.period = float(layout.samples)
        self.offset_bins = 0.0
        self.missed_slots = LOST_AFTER_SLOTS
        """Since the last authentic burst."""

    def feed(self, samples: Samples) -> Iterator[ReceivedSlot[M]]:
        """Take up to two slots of samples. Act on each arrival before asking for the next."""
        self._append(samples)
        size = self._layout.samples
        while True:
            if self.start is not None and self.start + self._needed + 1 <= self._end:
                yield self._track(self.start)
            elif self.missed_slots < LOST_AFTER_SLOTS:
                self._searched, self._sighted = self._end, None
                self._hint_bins = round(self.offset_bins)
                return
            elif self._sighted is not None:
                if self._sighted[0] + self._needed + 1 > self._end:
                    return
                self._confirm(*self._sighted)
            elif self._searched + size <= self._end:
                self._look()
            else:
                return

    def _append(self, samples: Samples) -> None:
        used = self._end - self._first
        if used + len(samples) > len(self._samples):
            kept = _KEPT_SLOTS * self._layout.samples
            self._samples[:kept] = self._samples[used - kept : used]
            self._first, used = self._end - kept, kept
        self._samples[used : used + len(samples)] = samples
        self._end += len(samples)

    def _spectrum(self, start: int, count: int) -> Samples:
        index = start - self._first
        return fft.fft(self._samples[index : index + count], self._layout.samples)

    def _look(self) -> None:
        layout = self._layout
        wide = self._spectrum(self._searched, layout.samples)
        trials = {self._hint_bins, next(self._trials)}
        sightings = [seen for trial in trials if (seen := self._search.look(wide, trial))]
        if sightings:
            best = max(sightings, key=lambda sighting: sighting.coherence)
            self._hint_bins = round(best.offset_bins)
            symbols = best.symbol - self._burst.place.start
            self._sighted = self._searched + symbols * layout.samples_per_symbol, best
        # Windows overlap, so that no preamble keeps falling between two.
        overlap = round((PREAMBLE_SYMBOLS + _TAIL_SYMBOLS) * layout.samples_per_symbol)
        self._searched += layout.samples - overlap

    def _confirm(self, start: float, sighting: PreambleDetection) -> None:
        """Adopt a sighting's timing and tuning if the burst is authentic."""
        self._sighted, layout = None, self._layout
        first, channel, offset = round(start), sighting.channel, sighting.offset_bins
        wide = self._spectrum(first, self._needed)
        fit = self._retimed_fit(self._filter(wide, layout.bins[channel], start - first, offset))
        if (message := self._unseal(self._burst.decode(fit))) is None:
            return
        start += fit.late_symbols * layout.samples_per_symbol
        offset = round(offset) + fit.cycles_per_symbol * layout.symbols
        if message.channel is not None:
            offset += int(layout.centre_bins[channel] - layout.centre_bins[message.channel])
        self.start, self.offset_bins, self._timed_bursts = start, offset, 0

    def _filter(self, wide: Samples, bins: np.ndarray, late: float, offset_bins: float) -> Samples:
        advance = self._layout.pulse.delay(-late / self._layout.samples_per_symbol)
        return wide.take(bins + round(offset_bins), mode="wrap") * (self._matching * advance)

    def _fit(self, filtered: Samples) -> BurstEstimate:
        both = self._layout.pulse.sample(np.stack((filtered, filtered * self._slope)))
        return self._burst.fit(both[0], both[1])

    def _retimed_fit(self, filtered: Samples) -> BurstEstimate:
        fit = self._fit(filtered)
        if abs(fit.late_symbols) > _RETIME_SYMBOLS:
            late = min(max(fit.late_symbols, -0.5), 0.5)
            fit = self._fit(filtered * self._layout.pulse.delay(-late))
            fit.late_symbols += late
        return fit

    def _track(self, start: float) -> ReceivedSlot[M]:
        layout, first = self._layout, round(start)
        wide = self._spectrum(first, self._needed)
        filtered = self._filter(wide, layout.bins, start - first, self.offset_bins)
        symbols = layout.pulse.sample(filtered)
        coherences = self._burst.coherences(symbols)
        arrival: ReceivedSlot[M] = ReceivedSlot(start, symbols, coherences, None, None, None)
        self.start, self.missed_slots = start + self.period, self.missed_slots + 1
        if coherences[channel := int(coherences.argmax())] > _LEAST_COHERENCE:
            arrival.channel, arrival.fit = channel, self._retimed_fit(filtered[channel])
            arrival.message = self._unseal(self._burst.decode(arrival.fit))
            if arrival.message is not None:
                self._follow(arrival.fit, self.start)
        return arrival

    def _follow(self, fit: BurstEstimate, next_start: float) -> None:
        layout = self._layout
        late = fit.late_symbols * layout.samples_per_symbol
        self._timed_bursts = n = min(self._timed_bursts + 1, _TIMING_MEMORY)
        self.start = next_start + late * 2 * (2 * n - 1) / (n * (n + 1))
        # The first two bursts say too little of the period to replace what is known of it.
        drift = (
            self.period - layout.samples + late * (n > 2) * 6 / (n * (n + 1) * self.missed_slots)
        )
        limit = _MAX_CLOCK_ERROR * layout.samples
        self.period = layout.samples + min(max(drift, -limit), limit)
        measured = round(self.offset_bins) + fit.cycles_per_symbol * layout.symbols
        self.offset_bins += _TUNING_GAIN * (measured - self.offset_bins)
        self.missed_slots = 0

"""Follows the other node's bursts from slot to slot: their time, channel and carrier.

Only a burst that proves authentic moves the timing or the tuning.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from flowgraphs.modem.beacon_search import Beacon
from flowgraphs.modem.bursts import BurstEstimate, burst_format
from flowgraphs.modem.demodulator import Demodulator
from flowgraphs.modem.slot_format import span
from flowgraphs.modem.timing import MAX_CLOCK_ERROR, CarrierTracker, SlotClock
from flowgraphs.modem.waveform import A, Waveform
from flowgraphs.phy.samples import Samples

_TAIL_SYMBOLS = 8
_LEAST_TIMED_SYMBOLS = 10_000
"""Two beacons this far apart give the clocks' difference to about 10 ppm."""
_ATTEMPTS = 2
"""A copy of the burst on another channel, from a repeater, may stand out more than it does."""

M = TypeVar("M")


@dataclass(slots=True)
class ReceivedSlot(Generic[M]):
    """One slot of the other node's, whether or not anything was heard in it."""

    slot: int
    symbols: Samples
    """(row, symbol)"""
    scores: np.ndarray
    """How far the pilots stood out in each row."""
    row: int | None = None
    """Where a burst was found."""
    split: int = 0
    fit: BurstEstimate | None = None
    message: M | None = None


class BurstTracker:
    def __init__(self, waveform: Waveform, demodulator: Demodulator) -> None:
        self._waveform, self._demodulator = waveform, demodulator
        self._layout = layout = waveform.layout
        self.clock = SlotClock(layout.samples)
        self._first_beacon = 0, 0.0
        """The slot and start of the first that agrees with the latest."""
        tunings_hz = [layout.tuning_hz(k) for k in range(len(layout.frequencies_hz))]
        self.carrier = CarrierTracker(max(tunings_hz) - min(tunings_hz))

    def adopt(self, beacon: Beacon, slot: int, channel: int) -> None:
        """Take the time and tuning of an authentic beacon, and go on from the slot after it."""
        layout = self._layout
        into_slot = self._waveform.beacon_start(slot) * layout.samples_per_symbol
        if self._waveform.sender == A:  # B answers on A's clock
            self._learn_period(slot, beacon.start - into_slot)
        self.clock.set(slot + 1, beacon.start - into_slot + self.clock.period)
        rows_apart = layout.centre_bins[beacon.row] - layout.centre_bins[layout.row(channel)]
        offset_hz = beacon.offset_hz + int(rows_apart) / layout.slot_s
        self.carrier.set(offset_hz, layout.tuning_hz(channel))

    def _learn_period(self, slot: int, start: float) -> None:
        """In a long slot the clocks drift too far for the first bursts to show by how much."""
        layout, (first_slot, first_start) = self._layout, self._first_beacon
        period = (start - first_start) / max(slot - first_slot, 1)
        if abs(period / layout.samples - 1) > MAX_CLOCK_ERROR:
            self._first_beacon = slot, start
        elif (slot - first_slot) * layout.symbols >= _LEAST_TIMED_SYMBOLS:
            self.clock.period = period

    def has_slot(self, splits: Sequence[int]) -> bool:
        """Whether the next slot's burst has arrived, under any of these splits."""
        needed = self.clock.start + self._needed(splits) + 1
        return self.clock.is_set and needed <= self._demodulator.end

    def receive(
        self, splits: Sequence[int], channel: int, unseal: Callable[[bytes, int], M | None]
    ) -> ReceivedSlot[M]:
        """The next slot. `channel` gives the tuning, and `unseal` takes a packet and its row."""
        layout, waveform, clock = self._layout, self._waveform, self.clock
        first, tuned_hz = round(clock.start), layout.tuning_hz(channel)
        offset_bins = round(self.carrier.offset_hz(tuned_hz) * layout.slot_s)
        spectrum = self._demodulator.spectrum(first, self._needed(splits))
        late_symbols = (clock.start - first) / layout.samples_per_symbol
        filtered = self._demodulator.filter(spectrum, layout.bins + offset_bins, late_symbols)
        symbols = layout.pulse.sample(filtered)
        places = [layout.splits[split][waveform.sender] for split in splits]
        bursts = [burst_format(span(place)) for place in places]
        pilots = [each.pilots(waveform.sequences, waveform.label, clock.slot) for each in bursts]
        trials = zip(places, bursts, pilots, strict=True)
        scores = np.array([burst.detect(symbols[:, at], known) for at, burst, known in trials])
        heard: ReceivedSlot[M] = ReceivedSlot(clock.slot, symbols, scores.max(axis=(0, 2)))
        for attempt in range(_ATTEMPTS):
            index, row, rate = map(int, np.unravel_index(scores.argmax(), scores.shape))
            if scores[index, row, rate] < 1.0:
                break
            scores[index, row] = 0.0
            start, burst = places[index].start, bursts[index]
            fit = self._demodulator.fit(filtered[row], start, burst, pilots[index], rate)
            heard.message = unseal(burst.decode(fit), row)
            if attempt == 0 or heard.message is not None:
                heard.row, heard.split, heard.fit = row, splits[index], fit
            if heard.message is not None:
                clock.correct(fit.late_symbols * layout.samples_per_symbol)
                offset_hz = (offset_bins + fit.cycles_per_symbol * layout.symbols) / layout.slot_s
                self.carrier.correct(offset_hz, tuned_hz)
                break
        clock.advance()
        return heard

    def _needed(self, splits: Sequence[int]) -> int:
        """Stopping short of the slot's end spares waiting for one more block of samples."""
        layout = self._layout
        stop = max(layout.splits[split][self._waveform.sender].stop for split in splits)
        return round(min(stop + _TAIL_SYMBOLS, layout.symbols - 1) * layout.samples_per_symbol)

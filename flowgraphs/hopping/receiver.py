"""HopRx apart from GNU Radio: wide samples in, and the modem's samples and reports out."""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy.special import gammainccinv

from flowgraphs.hopping.acquisition import MarkerAcquisition
from flowgraphs.hopping.history import SampleHistory
from flowgraphs.hopping.layout import HopSlotLayout
from flowgraphs.hopping.marker_fit import MarkerFit
from flowgraphs.hopping.markers import FRAME_SLOTS, Markers, least_coherence
from flowgraphs.hopping.quality import MarkerMeter
from flowgraphs.hopping.slot_reader import SlotReader, coherences
from flowgraphs.hopping.tracking import MarkerTracker
from flowgraphs.phy.samples import Samples, mean_power

_HELD_SLOTS = 24
"""While searching, output is held back this far, so that the slots it took to lock are not lost."""
_DOUBTFUL_SLOTS = 6
"""After this many without a marker, it also searches, in case the transmitter has restarted."""
_COASTING_S, _LEAST_COASTING_SLOTS = 1.0, 16
"""For this long without a marker, it trusts its clock and reports slots as lost."""
_KEPT_SLOTS, _KEPT_WHILE_SEARCHING = 0.05, 2.0
_FALSE_ALARMS = 1e-4
_LEAST_UNREADABLE = 3


class DehoppedSlot(NamedTuple):
    samples: Samples
    """A slot's share of the modem's samples, which are zeros if it was lost."""
    report: dict[str, Any] | None
    """None while the receiver is not in step."""


class HopReceiver:
    """`push` samples, and `pull` slots until it gives None. `notes` collects news for the user."""

    def __init__(self, layout: HopSlotLayout, key: bytes) -> None:
        self._layout, self._markers, self._history = layout, Markers(layout, key), SampleHistory()
        self._reader = SlotReader(layout, self._history)
        self._meter = MarkerMeter(layout, self._history)
        self._acquisition = MarkerAcquisition(layout, self._markers, self._history, self._reader)
        self._slot_samples, length = layout.grid.slot_samples, layout.marker_length
        guesses = layout.grid.channel_count
        # For noise, −(length − 1)·ln(1 − coherence) is exponential; two of them sum to a gamma.
        self._least_score = gammainccinv(2, _FALSE_ALARMS / guesses) / (length - 1)
        self._least_head = least_coherence(length, guesses, _FALSE_ALARMS)
        self._patience = max(math.ceil(_COASTING_S / layout.grid.slot_s), _LEAST_COASTING_SLOTS)
        self._clock: MarkerTracker | None = None
        self._given = 0.0
        """Output has been given for the stream up to this sample."""
        self._unconfirmed = self._silent_slots = 0
        self._overlap = np.zeros(layout.overlap, np.complex64)
        self._is_reporting = self._has_locked = self._has_ended = False
        self.notes: list[str] = []

    @property
    def missing(self) -> int:
        """How many more samples it needs before `pull` can get any further."""
        if self._clock is None:
            return max(self._acquisition.needed - self._history.stop, 0)
        return max(self._reader.window_stop(self._clock.middle) - self._history.stop, 0)

    def push(self, samples: Samples) -> None:
        self._history.append(samples)

    def end(self) -> None:
        """No more samples will come, so `pull` gives all that is left."""
        self._has_ended = True

    def pull(self) -> DehoppedSlot | None:
        if self._clock is None or self._unconfirmed >= _DOUBTFUL_SLOTS:
            self._search()
        stop = self._history.stop
        if (clock := self._clock) is None:
            held = 1 if self._has_ended else _HELD_SLOTS + 1
            return self._silence() if stop - self._given >= held * self._slot_samples else None
        if self.missing and not (self._has_ended and clock.middle < stop):
            return None
        return self._receive(clock)

    def _search(self) -> None:
        search = self._acquisition
        limit = min(self._history.stop, self._given + (_HELD_SLOTS + 2) * self._slot_samples)
        found = None
        while found is None and search.needed <= limit:
            found = search.step()
        if found is None and self._has_ended:
            found = search.best_so_far()
        if found is not None:
            self._lock(found)

    def _lock(self, clock: MarkerTracker) -> None:
        """Go back to the first slot that no output has been given for."""
        back = math.floor((clock.middle - self._given) / self._slot_samples)
        clock.advance(-min(back, clock.slot))
        if self._has_locked:
            self.notes.append(
                "HopRx lost step and found it again, as when HopTx restarts or samples are dropped."
            )
        self._is_reporting = clock.slot == 0
        self._clock, self._has_locked, self._unconfirmed, self._silent_slots = clock, True, 0, 0
        self._acquisition.restart(self._history.stop)
        self._acquisition.unreadable = 0

    def _receive(self, clock: MarkerTracker) -> DehoppedSlot:
        layout, number = self._layout, clock.slot
        reader, silences = self._reader, self._meter.listen(clock)
        reader.load(clock.middle)
        # Most often the link is on the channel that is loudest beside its silences.
        channel = int((reader.channel_powers(clock.carrier_bins) - silences.max(axis=0)).argmax())
        fit: MarkerFit | None = self._fit(clock, channel)
        if fit is None or min(fit.coherences) < self._least_head:
            markers = reader.markers(clock.frequencies_bins())
            shares = coherences(markers, self._markers.of_slot(number))
            scores = -np.log(np.maximum(1 - shares, 1e-6)).sum(axis=1)
            channel = int(scores.argmax())
            fit = self._fit(clock, channel) if scores[channel] > self._least_score else None
        if fit is not None:
            block = reader.payload(fit, clock.update(channel, fit.errors), clock)
            report = self._meter.measure(silences, channel, fit)
            self._is_reporting = True
        else:
            block = np.zeros(layout.overlap + layout.samples_in(number), np.complex64)
            report = self._meter.measure_lost(silences, (shares * mean_power(markers)).mean(axis=1))
        report["slot"] = number
        report["carrier_offset_hz"] = clock.carrier_bins / layout.grid.slot_s
        report["clock_offset_ppm"] = -1e6 * clock.drift
        # Only these heads depend on the slot's whole number.
        is_confirmed = fit and number % FRAME_SLOTS and fit.coherences[0] > self._least_head
        self._move_on(clock, is_confirmed=bool(is_confirmed))
        samples = self._join(block)[layout.overlap if number == 0 else 0 :]
        return DehoppedSlot(samples, report if self._is_reporting else None)

    def _fit(self, clock: MarkerTracker, channel: int) -> MarkerFit:
        frequency_bins = clock.frequency_bins(self._layout.centre_bins.item(channel))
        return self._reader.fit(frequency_bins, self._markers.of_slot(clock.slot, channel))

    def _move_on(self, clock: MarkerTracker, *, is_confirmed: bool) -> None:
        self._given = clock.middle + self._slot_samples / 2
        clock.advance()
        self._unconfirmed = 0 if is_confirmed else self._unconfirmed + 1
        if self._unconfirmed == _DOUBTFUL_SLOTS:
            self._acquisition.restart(round(self._given))
        if self._unconfirmed >= self._patience:
            self._clock = None
            self.notes.append(
                f"HopRx heard no marker for {self._patience} slots, and is searching again."
            )
        self._forget()

    def _silence(self) -> DehoppedSlot:
        layout = self._layout
        self._given += self._slot_samples
        self._silent_slots += 1
        self._forget()
        if self._silent_slots % self._patience == 0:
            self.notes.append(
                "HopRx hears markers with its key, but cannot read them. Give both ends the same "
                "grid and modem_rate_hz."
                if self._acquisition.unreadable >= _LEAST_UNREADABLE
                else "HopRx finds no marker. Check that HopTx is running and reaches it above any "
                "jamming, and that both have the same key and grid."
            )
        length = layout.overlap + layout.samples_in(self._silent_slots)
        return DehoppedSlot(self._join(np.zeros(length, np.complex64)), None)

    def _join(self, block: Samples) -> Samples:
        """Add the overlap that was kept from the slot before, and keep this slot's."""
        overlap = self._layout.overlap
        block[:overlap] += self._overlap
        self._overlap = block[-overlap:]
        return block[:-overlap]

    def _forget(self) -> None:
        is_searching = self._clock is None or self._unconfirmed >= _DOUBTFUL_SLOTS
        kept_slots = _KEPT_WHILE_SEARCHING if is_searching else _KEPT_SLOTS
        self._history.forget_before(self._given - kept_slots * self._slot_samples)

"""Finds a transmitter's slots from nothing: their time, carrier, channel and number."""

import numpy as np
from scipy import fft

from flowgraphs.hopping.history import SampleHistory
from flowgraphs.hopping.layout import HopSlotLayout
from flowgraphs.hopping.markers import FRAME_SLOTS, MODULI, Markers, least_coherence, least_frame
from flowgraphs.hopping.slot_reader import SlotReader
from flowgraphs.hopping.tracking import MarkerTracker
from flowgraphs.modem.acquisition import PreambleSearch
from flowgraphs.phy.samples import Samples, mean_power

_WIDEST_OFFSET = 120e-6
"""Of the carrier: two oscillators that are each 50 ppm off, and a margin."""
_ROWS_PER_SYMBOL_RATE = 3
"""Frequencies are searched this densely. The matched filter tolerates the gaps."""
_FALSE_ALARMS = 1e-3
"""Of each test. A false lock needs three in a row."""
_LEAST_SLOTS, _MOST_SLOTS = 4, 12
"""How long a preamble is followed, to read the slot's number and settle the carrier."""
_MOST_SETTLING_S = 0.4
"""In long slots the carrier may wander too far from one to the next to settle at all."""
_CLEAR_COHERENCE = 0.8
_TAPER_SYMBOLS, _PLACES_CHECKED = 6, 4
_DYNAMIC_RANGE = 1e-6
"""Rows this much weaker than the strongest hold only its leakage."""
_TINY = 1e-30


class MarkerAcquisition:
    """Call `step` whenever the history reaches `needed`, until it returns a tracker."""

    def __init__(
        self, layout: HopSlotLayout, markers: Markers, history: SampleHistory, reader: SlotReader
    ) -> None:
        self._layout, self._markers, self._history = layout, markers, history
        self._reader = reader
        grid, length = layout.grid, layout.marker_length
        widest_hz = max(_WIDEST_OFFSET * max(map(abs, grid.frequencies_hz)), grid.width_hz)
        self._widest_bins = min(widest_hz * grid.slot_s, grid.slot_samples / 2)
        step = layout.pulse.symbols // _ROWS_PER_SYMBOL_RATE
        rows = np.arange(-grid.slot_samples // 2, grid.slot_samples // 2, step)
        distances = np.abs(rows[:, None] - layout.centre_bins).min(axis=1)
        self._rows = rows[distances <= self._widest_bins + step]
        places = 2 * len(self._rows) * layout.pulse.symbols * length
        least = least_coherence(length, places, 10 * _FALSE_ALARMS)
        self._search = PreambleSearch(markers.preamble, least)
        # Windows are tapered, for a cut through a burst would click in every row.
        edge = _TAPER_SYMBOLS * layout.symbol_samples
        inside = np.minimum(np.arange(grid.slot_samples), np.arange(grid.slot_samples)[::-1])
        self._taper = np.sin(0.5 * np.pi * np.minimum(inside / edge, 1), dtype=np.float32) ** 2
        self._stride = grid.slot_samples - round(length * layout.symbol_samples + 3 * edge)
        self.unreadable = 0
        """How many clear preambles had no tail that fits."""
        self.restart(0)

    def restart(self, sample: int) -> None:
        self._position = sample
        self._sighting: tuple[float, float] | None = None
        """A slot's middle and frequency, once its preamble is found."""
        self._clock: MarkerTracker | None = None
        self._remainders: dict[int, int] = {}
        self._followed, self._is_numbered = 0, False

    @property
    def needed(self) -> int:
        """The next step reads one slot's length of samples, up to this one."""
        if self._clock is not None:
            return self._reader.window_stop(self._clock.middle)
        if self._sighting is not None:
            return self._reader.window_stop(self._sighting[0])
        return self._position + self._layout.grid.slot_samples

    def step(self) -> MarkerTracker | None:
        if self._clock is not None:
            return self._follow(self._clock)
        if self._sighting is not None:
            self._identify(*self._sighting)
        else:
            self._find_preamble()
        return None

    def best_so_far(self) -> MarkerTracker | None:
        """For a stream that ends before the carrier has settled."""
        return self._clock if self._is_numbered else None

    def _find_preamble(self) -> None:
        layout, pulse, start = self._layout, self._layout.pulse, self._position
        self._position += self._stride
        window = self._history.window(start, layout.grid.slot_samples)
        if not window.any():
            return
        bins = fft.fft(window * self._taper, norm="forward")
        rows = bins.take(self._rows[:, None] + pulse.bins, mode="wrap") * pulse.response
        powers = mean_power(rows)
        heard = np.flatnonzero(powers >= _DYNAMIC_RANGE * powers.max())
        best = self._search.find(pulse.sample(rows[heard], per_symbol=2), _PLACES_CHECKED)
        for found in best[:1]:
            symbols = found.symbol - layout.marker_symbols[0, 0] + pulse.symbols / 2
            frequency = self._rows[heard[found.row]] + found.cycles_per_symbol * pulse.symbols
            self._sighting = start + symbols * layout.symbol_samples, frequency
            self._was_clear = found.coherence > _CLEAR_COHERENCE

    def _identify(self, middle: float, frequency_bins: float) -> None:
        """The tail says which channel this is, and so how far the carrier is off."""
        layout, self._sighting = self._layout, None
        wrap = layout.grid.slot_samples
        offsets = (frequency_bins - layout.centre_bins + wrap / 2) % wrap - wrap / 2
        near = np.flatnonzero(np.abs(offsets) <= self._widest_bins + layout.pulse.symbols)
        self._reader.load(middle)
        tail = self._reader.markers(np.array([frequency_bins]))[0, 1]
        if not len(near) or (read := self._read_tail(tail[None], near, 0)) is None:
            self.unreadable += self._was_clear
            return
        channel, self._remainders[0] = read
        self._clock = MarkerTracker(layout, FRAME_SLOTS * read[1], middle, offsets[channel])

    def _follow(self, clock: MarkerTracker) -> MarkerTracker | None:
        layout = self._layout
        self._reader.load(clock.middle)
        markers = self._reader.markers(frequencies_bins := clock.frequencies_bins())
        frame, place = divmod(self._followed, FRAME_SLOTS)
        read = self._read_tail(markers[:, 1], np.arange(layout.grid.channel_count), place)
        if read is not None:
            channel, remainder = read
            if not self._is_numbered:
                self._remainders[place] = (remainder - frame) % MODULI[place]
                clock.slot = FRAME_SLOTS * least_frame(self._remainders) + self._followed
            sent = self._markers.of_slot(clock.slot, channel)
            fit = self._reader.fit(frequencies_bins.item(channel), sent)
            least = least_coherence(layout.marker_length, 1, _FALSE_ALARMS / _MOST_SLOTS)
            self._is_numbered |= place > 0 and fit.coherences[0] > least
            if fit.coherences[1] > least:
                clock.update(channel, fit.errors)
        clock.advance()
        self._followed += 1
        is_late = self._followed * layout.grid.slot_s >= _MOST_SETTLING_S
        is_settled = self._followed >= _LEAST_SLOTS and (clock.is_settled or is_late)
        if self._is_numbered and (is_settled or self._followed == _MOST_SLOTS):
            return clock
        if self._followed == _MOST_SLOTS:
            self.restart(self._reader.window_start(clock.middle))
        return None

    def _read_tail(
        self, tails: Samples, channels: np.ndarray, place: int
    ) -> tuple[int, int] | None:
        """The channel and remainder that fit best, if any does. `tails` has a row, or one each."""
        length, table = self._layout.marker_length, self._markers.tails[place]
        plain = tails * self._markers.channel_codes[channels].conj()
        scores = np.abs(plain @ table.conj().T / length) ** 2 / (mean_power(plain)[:, None] + _TINY)
        row, remainder = divmod(int(scores.argmax()), len(table))
        if scores[row, remainder] <= least_coherence(length, scores.size, _FALSE_ALARMS):
            return None
        return int(channels[row]), remainder

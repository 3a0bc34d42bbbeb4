"""Searches a stream for the other node's beacons, at any time, channel and carrier offset."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import cycle

import numpy as np

from flowgraphs.modem.acquisition import PreambleDetection, PreambleSearch
from flowgraphs.modem.demodulator import Demodulator
from flowgraphs.modem.slot_format import BEACON_SYMBOLS, PREAMBLE_SYMBOLS, SlotFormat
from flowgraphs.modem.waveform import Waveform
from flowgraphs.phy.samples import Samples

_TRIALS_PER_CHANNEL = 4
"""Carrier offsets tried across a channel's width. The matched filter tolerates the gaps."""
_CANDIDATES = 6
"""Checked in each window, so that louder replays of a beacon do not hide the true one."""
_MARGIN_SYMBOLS = 6
_BLOCK_SYMBOLS = 32


@dataclass(slots=True)
class Beacon:
    """A packet that followed the right preamble. Whether it is authentic is not yet known."""

    packet: bytes
    row: int
    start: float
    """The sample at which its preamble starts."""
    offset_hz: float
    """From that row's centre. On an even grid it may be another row's, further out of tune."""


def trial_offsets_bins(layout: SlotFormat) -> list[int]:
    """Nearest first."""
    step = layout.width_hz * layout.slot_s / _TRIALS_PER_CHANNEL
    gaps, reach = np.diff(np.sort(layout.centre_bins)), layout.widest_offset_hz * layout.slot_s
    if len(gaps) and np.ptp(gaps) <= 1:
        reach = min(gaps[0] / 2, reach)
    count = math.ceil(reach / step - 0.01)
    return [round(step * index) for index in sorted(range(-count, count + 1), key=abs)]


class BeaconSearch:
    def __init__(self, waveform: Waveform, demodulator: Demodulator) -> None:
        self._waveform, self._demodulator, self._layout = waveform, demodulator, waveform.layout
        self._preambles = PreambleSearch(waveform.preamble)
        self._offsets = trial_offsets_bins(self._layout)
        self._trials = cycle([trial for offset in self._offsets for trial in (None, offset)])
        """One in each window, by turns with the hint, so that a search keeps up with the air."""
        self._starts = self._layout.symbols - BEACON_SYMBOLS - _MARGIN_SYMBOLS
        self._searched = self._hint_bins = 0
        self.burst_ratio = 0.0
        """In the last window, the most by which a burst of a beacon's length stood out."""

    def skip(self, offset_hz: float) -> None:
        """Leave unsearched all but the latest samples. The offset is tried first from now on."""
        self._searched = max(self._searched, self._demodulator.end - self._layout.samples)
        self._hint_bins = round(offset_hz * self._layout.slot_s)

    def beacons(self, known_hz: float | None = None) -> Iterator[Beacon]:
        """With `known_hz`, only carrier offsets near that one are tried."""
        layout, demodulator = self._layout, self._demodulator
        while (first := self._searched) + layout.samples <= demodulator.end:
            # Windows overlap, so that every beacon lies whole in one.
            self._searched += round((self._starts - _MARGIN_SYMBOLS) * layout.samples_per_symbol)
            spectrum = demodulator.spectrum(first, layout.samples)
            offsets = np.array(self._next_offsets_bins(known_hz))
            bins = (offsets[:, None, None] + layout.bins).reshape(-1, layout.bins.shape[1])
            rows = layout.pulse.sample(demodulator.filter(spectrum, bins), per_symbol=2)
            self._measure_bursts(rows)
            taken: list[Beacon] = []
            for found in self._preambles.find(rows, _CANDIDATES, self._starts):
                trial, row = divmod(found.row, len(layout.bins))
                offset = round(offsets[trial] + found.cycles_per_symbol * layout.symbols)
                start = first + found.symbol * layout.samples_per_symbol
                beacon = Beacon(b"", row, start, offset / layout.slot_s)
                if not any(self._is_same(beacon, other) for other in taken):
                    self._hint_bins = self._hint_bins if taken else offset
                    taken.append(beacon)
                    yield self._read(beacon, spectrum, found, offset)

    def _next_offsets_bins(self, known_hz: float | None) -> list[int]:
        if known_hz is not None:
            return [round(known_hz * self._layout.slot_s)]
        if not self._layout.hears_band:  # it may get one beacon in a whole round of hops
            return self._offsets
        trial = next(self._trials)
        return [self._hint_bins if trial is None else trial]

    def _is_same(self, one: Beacon, other: Beacon) -> bool:
        layout = self._layout
        apart_hz = (layout.centre_bins[one.row] - layout.centre_bins[other.row]) / layout.slot_s
        is_near = abs(apart_hz + one.offset_hz - other.offset_hz) < layout.width_hz / 8
        return is_near and abs(one.start - other.start) < 2 * layout.samples_per_symbol

    def _read(
        self, beacon: Beacon, spectrum: Samples, found: PreambleDetection, offset_bins: int
    ) -> Beacon:
        layout, waveform = self._layout, self._waveform
        whole, part = divmod(found.symbol, 1.0)
        filtered = self._demodulator.filter(spectrum, layout.bins[beacon.row] + offset_bins, part)
        start = max(int(whole), -1) + PREAMBLE_SYMBOLS
        fit = self._demodulator.fit(filtered, start, waveform.beacon, waveform.beacon_pilots, 0)
        beacon.packet = waveform.beacon.decode(fit)
        beacon.offset_hz += fit.cycles_per_symbol * layout.symbols / layout.slot_s
        return beacon

    def _measure_bursts(self, rows: Samples) -> None:
        size = 2 * _BLOCK_SYMBOLS
        parts = rows[:, : rows.shape[1] // size * size].view(np.float32)
        parts = parts.reshape(len(rows), -1, 2 * size)
        powers = np.einsum("ijk,ijk->ij", parts, parts) + 1e-30
        during = np.minimum(powers[:, 2:-5], powers[:, 5:-2])
        self.burst_ratio = float((during / np.maximum(powers[:, :-7], powers[:, 7:])).max())

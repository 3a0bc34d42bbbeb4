"""A table of received powers, by channel or by frequency, with the sweeps down or across it.

RF Explorer, tinySA, bench analysers and the RSSI scans of packet radios all write such tables.
"""

from array import array
from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property
from itertools import islice, pairwise
from pathlib import Path
from typing import Any

import numpy as np

from dpact_sdr.core.backend import RunSpec
from dpact_sdr.core.channels import IEEE802154_HZ, ChannelPlan
from dpact_sdr.core.errors import InputError, SettingError
from dpact_sdr.core.limits import MAX_CHANNELS
from dpact_sdr.core.slots import Floats
from sim_backend.traces.formats.channel_labels import ChannelLabel, frequencies_of, read_label
from sim_backend.traces.formats.power_layout import find_power_layout, is_summary
from sim_backend.traces.formats.table_columns import TableRows
from sim_backend.traces.playback import Playback
from sim_backend.traces.settings import TraceSettings
from sim_backend.traces.spectrum.grid import SpectrumRow
from sim_backend.traces.spectrum.sweeps import SweepFile

_MOST_HELD_CELLS = 2**25
"""A table with a row for each channel cannot be streamed, and is held in memory."""
_MOST_OFF_GRID = 0.1
"""Of a bin. Tools round the frequencies that they print."""
_MOST_LISTED = 64
_JUDGED_SWEEPS = 1000
_NO_READING_DB = (0.0, 127.0)
"""What radios report for want of a reading."""
_LOUDEST_BESIDE_NO_READING_DB = -15.0


class PowerTable(SweepFile):
    format = "power_table"

    @classmethod
    def recognises(cls, path: Path, settings: TraceSettings) -> bool:
        return settings.rules >= 3 and find_power_layout(path, settings.values) is not None

    def __init__(self, path: Path, settings: TraceSettings) -> None:
        super().__init__(path, settings)
        layout = find_power_layout(path, settings.values)
        assert layout is not None
        if not layout.is_power:
            raise InputError(
                f"{path}: has a row for each channel. If its numbers are received powers, set "
                "backend.values: dbm; if they are SINR, transpose it to a row for each slot"
            )
        self._table, self._held = TableRows(path, layout.columns), None
        if layout.label_place is None:
            labels = _labels_of_columns(layout.columns.labels)
            self._way = "a column for each channel and a row for each sweep"
        else:
            labels, self._held = self._read_by_channel(layout.label_place)
            self._way = f"each row's channel in column {layout.label_place + 1}"
            if not layout.heading:
                self._way += " (if those are times, add a header that names the channels)"
        measured = self._measured_places(len(labels))
        self._empty_count, labels = len(labels) - len(measured), [labels[k] for k in measured]
        if len(labels) < 2:
            raise InputError(f"{path}: under 2 channels with a value, so nothing to hop on")
        stated_hz, self._assumed = frequencies_of(labels, layout.heading)
        order = np.argsort(stated_hz or [label.number for label in labels], kind="stable")
        self._labels, self._order = [labels[k] for k in order], np.array(measured)[order]
        self._is_nominal = stated_hz is None
        if stated_hz is None and len(labels) > MAX_CHANNELS:
            raise InputError(f"{path}: over {MAX_CHANNELS:,} channels; label them by frequency")
        self._centres_hz = sorted(stated_hz or ChannelPlan().centres_hz(len(labels)))
        if twice := [low for low, high in pairwise(self._centres_hz) if low == high]:
            raise InputError(f"{path}: two channels are both at {twice[0] / 1e6:.10g} MHz")
        if self._is_nominal or set(self._centres_hz) <= set(IEEE802154_HZ.values()):
            self.channel_plan_hz = tuple(self._centres_hz)

    def play(self, spec: RunSpec) -> Playback:
        if self._is_nominal:  # its channels are the plan's, in order
            self.channel_plan_hz = spec.channels.centres_hz(count := len(self._labels))
            if len(self.channel_plan_hz) > count:
                raise SettingError("channels", f"the table has only {count} channels")
            self._centres_hz = list(self.channel_plan_hz)
        return super().play(spec)

    def written_rows(self) -> Iterator[SpectrumRow]:
        by_frequency = np.argsort(self._centres_hz)
        bands = _even_bands(np.array(self._centres_hz)[by_frequency])
        order = self._order[by_frequency]
        for levels in self._sweeps_as_written():
            levels = levels[order]
            if self._has_no_reading_marks:
                levels[np.isin(levels, _NO_READING_DB)] = np.nan
            for low_hz, step_hz, bins in bands:
                yield SpectrumRow(low_hz, step_hz, levels[bins])
            self.skipped = self._table.skipped
        self.skipped = self._table.skipped

    def details(self) -> dict[str, Any]:
        listed = [f"{label.number:.12g}" for label in self._labels]
        channels = {"channels": listed} if len(listed) <= _MOST_LISTED else {}
        return {"first_hz": self._centres_hz[0], **channels, **super().details()}

    def notes(self) -> list[str]:
        marks = "Cells of exactly 0 or 127 are far over all others, and are taken for no reading."
        return [
            " ".join([f"The table holds received powers, with {self._way}.", *self._assumed]),
            *[marks] * self._has_no_reading_marks,
            *[f"Channels left out for having no value: {self._empty_count}."]
            * (self._empty_count > 0),
            *super().notes(),
        ]

    def _sweeps_as_written(self) -> Iterator[Floats]:
        if self._held is not None:
            return iter(self._held)
        return (levels for row, levels in self._table.numbers() if not is_summary(row.cells[0]))

    def _measured_places(self, count: int) -> list[int]:
        is_measured = np.zeros(count, bool)
        for levels in self._sweeps_as_written():
            if (is_measured := is_measured | np.isfinite(levels)).all():
                break
        return np.flatnonzero(is_measured).tolist()

    @cached_property
    def _has_no_reading_marks(self) -> bool:
        levels = np.concatenate([[], *islice(self._sweeps_as_written(), _JUDGED_SWEEPS)])
        is_mark = np.isin(levels, _NO_READING_DB)
        loudest_db = np.fmax.reduce(levels[~is_mark], initial=-np.inf)
        return bool(is_mark.any() and loudest_db < _LOUDEST_BESIDE_NO_READING_DB)

    def _read_by_channel(self, place: int) -> tuple[list[ChannelLabel], Floats]:
        """The labels, and levels of shape (sweeps, channels). A channel's nth is in sweep n."""
        levels: dict[ChannelLabel, array[float]] = defaultdict(lambda: array("d"))
        most = 0
        for row, numbers in self._table.numbers():
            if (label := read_label(text := "".join(row.cells[place : place + 1]))) is None:
                raise InputError(f"{self.path}:{row.number}: {text[:30]!r} is not a channel")
            levels[label].extend(numbers)
            if (most := max(most, len(levels[label]))) * len(levels) > _MOST_HELD_CELLS:
                raise InputError(
                    f"{self.path}:{row.number}: over {_MOST_HELD_CELLS:,} levels; a table of any "
                    "length is read if it has a column for each channel"
                )
        held = np.full((most, len(levels)), np.nan)
        for column, own in zip(held.T, levels.values(), strict=True):
            column[: len(own)] = own
        return list(levels), held


def _labels_of_columns(names: list[str]) -> list[ChannelLabel]:
    """Columns without a number in each name are counted from 0."""
    labels = [label for label in map(read_label, names) if label]
    is_numbered = len(labels) == len(names) and any(label.number for label in labels)
    return labels if is_numbered else [ChannelLabel(k, "", "") for k in range(len(names))]


def _even_bands(centres_hz: Floats) -> list[tuple[float, float, slice]]:
    """The lower edge, the bin width and the bins of each evenly spaced stretch."""
    steps_hz = np.diff(centres_hz)
    grid_hz, step_hz = np.linspace(centres_hz[0], centres_hz[-1], len(centres_hz), retstep=True)
    cuts = []
    if np.abs(centres_hz - grid_hz).max() > _MOST_OFF_GRID * step_hz:
        step_hz = steps_hz.min()
        cuts = (np.flatnonzero(steps_hz > step_hz * (1 + 1e-6)) + 1).tolist()
    return [
        (float(centres_hz[first] - step_hz / 2), float(step_hz), slice(first, end))
        for first, end in pairwise([0, *cuts, len(centres_hz)])
    ]

"""A table with a column for each channel and a row for each slot: 0 and 1, or SINR."""

import math
from collections.abc import Iterator
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from dpact_sdr.core.backend import RunSpec
from dpact_sdr.core.errors import InputError, SettingError
from dpact_sdr.core.reward import SINR_FLOOR_DB, LinkBudget, from_db
from dpact_sdr.core.slots import Floats
from sim_backend.traces.formats.table_columns import LOWEST_SINR_DB, TableRows, find_columns
from sim_backend.traces.playback import (
    ChannelSnapshot,
    Playback,
    choose_channels,
    measurements_needed,
)
from sim_backend.traces.settings import TraceSettings
from sim_backend.traces.trace_file import TraceFile

_JUDGED_ROWS = 1000
_HIGHEST_SINR_DB = 100.0
_WIDE_COLUMNS = 100
_MEANINGS = {
    "free": "1 is a free channel and 0 a lost slot; if it is the reverse, set backend.values: busy",
    "busy": "1 is a busy channel and 0 a free one; if it is the reverse, set backend.values: free",
    "db": "its cells are SINR in dB; if they are ratios, set backend.values: linear",
}


class ChannelTable(TraceFile):
    format = "table"
    own_settings = ("values",)

    @classmethod
    def recognises(cls, path: Path, settings: TraceSettings) -> bool:
        return find_columns(path, settings) is not None

    def __init__(self, path: Path, settings: TraceSettings) -> None:
        super().__init__(path, settings)
        columns = find_columns(path, settings)
        assert columns is not None
        self._columns, self._table, self._missing = columns, TableRows(path, columns), 0
        if settings.values == "dbm":
            raise InputError(f"{path}: looks like a log or a scan, not powers on each channel")
        self._values = settings.values or self._judge()

    def describe(self) -> dict[str, Any]:
        rows, first = self._survey(None)
        return {
            "format": self.format,
            "rows": rows,
            "channels": [self._columns.labels[k] for k in np.flatnonzero(~np.isnan(first))],
            "values": self._values,
            "missing": self._missing,
            "skipped_lines": self._table.skipped,
            "notes": self._notes(first),
        }

    def play(self, spec: RunSpec) -> Playback:
        hold = self.settings.slots_per_measurement or 1
        rows, first = self._survey(max(measurements_needed(spec, hold), _JUDGED_ROWS))
        measured, named_hz = np.flatnonzero(~np.isnan(first)), self._columns.frequencies_hz
        if named_hz:
            frequencies_hz, chosen = choose_channels([named_hz[k] for k in measured], spec.channels)
        else:
            frequencies_hz = spec.channels.centres_hz(len(measured))
            if len(frequencies_hz) > len(measured):
                raise SettingError("channels", f"the table has only {len(measured)} channels")
            chosen = list(range(len(frequencies_hz)))
        notes = self._notes(first)
        if len(chosen) < len(measured):
            notes.append(f"The plan uses {len(chosen)} of the table's {len(measured)} channels.")
        measurements = partial(
            self._measurements, spec.link, rows, first, measured[chosen].tolist()
        )
        return Playback(frequencies_hz, measurements, rows, hold, notes)

    def _measurements(
        self, link: LinkBudget, rows: int, first: Floats, chosen: list[int]
    ) -> Iterator[ChannelSnapshot]:
        """A missing cell keeps its channel's last value."""
        signal, first = np.full(len(chosen), link.tx_power), first[chosen]
        held, clear = np.full(len(chosen), np.nan), np.full(len(chosen), link.noise_power)
        for _, row in islice(self._checked_rows(), rows):
            held = np.where(np.isnan(row[chosen]), held, row[chosen])
            now, is_unknown = np.where(np.isnan(held), first, held), np.isnan(held)
            if self._values in ("free", "busy"):
                noise, delivery = clear, now if self._values == "free" else 1.0 - now
                snr, seen = signal / clear * (delivery > 0), delivery
            else:
                snr = (
                    10.0 ** (np.minimum(now, -SINR_FLOOR_DB) / 10.0)
                    if self._values == "db"
                    else now
                )
                snr = np.clip(snr, from_db(SINR_FLOOR_DB), from_db(-SINR_FLOOR_DB))
                noise, delivery = signal / snr, np.ones(len(chosen))
                seen = 1.0 * (snr >= from_db(link.outage_db))
            yield ChannelSnapshot(signal, noise, delivery, np.where(is_unknown, np.nan, snr), seen)

    def _judge(self) -> str:
        """What the cells are, or an error where they could be several things."""
        values = np.concatenate(
            [[], *(row for _, row in islice(self._table.numbers(), _JUDGED_ROWS))]
        )
        values, hint = values[np.isfinite(values)], self._columns.hint
        if hint != "db" and np.isin(values, (0, 1)).all():
            return "busy" if hint == "busy" else "free"
        if not len(values) or (hint == "db" and np.median(values) >= LOWEST_SINR_DB):
            return "db"
        span = f"{self.path}: a table of values from {values.min():g} to {values.max():g}"
        if hint == "power" or np.median(values) < LOWEST_SINR_DB:
            raise InputError(
                f"{span} looks like received power; if it is, set backend.values: dbm. "
                "If the SINR is really that low, set backend.values: db"
            )
        if np.abs(values).max() <= 1 or values.max() > _HIGHEST_SINR_DB or hint in ("busy", "free"):
            raise InputError(
                f"{span} is neither 0 and 1 nor plainly SINR in dB; set backend.values to db or "
                "linear for SINR, to dbm for received power in any decibels, or to free or busy "
                "for a chance from 0 to 1"
            )
        return "db"

    def _survey(self, most_rows: int | None) -> tuple[int, Floats]:
        """The number of rows, and each channel's first value."""
        rows, first, self._missing = 0, np.full(len(self._columns.places), np.nan), 0
        for _, row in islice(self._checked_rows(), most_rows):
            rows, first = rows + 1, np.where(np.isnan(first), row, first)
            self._missing += int(np.isnan(row).sum())
        if np.count_nonzero(~np.isnan(first)) < 2:
            raise InputError(f"{self.path}: under 2 channels with a value, so nothing to hop on")
        is_wide = len(first) > max(_WIDE_COLUMNS, 4 * rows) and self._columns.header is None
        if is_wide and not self.settings.values:
            raise InputError(
                f"{self.path}: {rows} rows of {len(first):,} columns look like a row for each "
                "channel; transpose it, or set backend.values if each column is a channel"
            )
        return rows, first

    def _notes(self, first: Floats) -> list[str]:
        notes = [] if self.settings.values else [f"In the table, {_MEANINGS[self._values]}."]
        if never := [self._columns.labels[k] for k in np.flatnonzero(np.isnan(first))]:
            notes.append(f"Columns without any value are no channels: {', '.join(never[:10])}.")
        if self._missing:
            notes.append(f"{self._missing:,} missing cells keep their channel's last value.")
        if self._table.skipped:
            notes.append(
                f"Skipped {self._table.skipped:,} lines of the trace that are not whole rows."
            )
        return notes + self._columns.notes

    def _checked_rows(self) -> Iterator[tuple[int, Floats]]:
        least, most = {"db": (-math.inf, math.inf), "linear": (0, math.inf)}.get(
            self._values, (0, 1)
        )
        for (number, _, _), row in self._table.numbers():
            if len(wrong := row[(row < least) | (row > most)]):
                cause = f"{wrong[0]:g} cannot be a cell of a table whose values are {self._values}"
                raise InputError(f"{self.path}:{number}: {cause} (backend.values)")
            yield number, row

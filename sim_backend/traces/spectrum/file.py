"""What every recording of power over frequency has, whatever its format."""

from abc import abstractmethod
from collections.abc import Iterator
from functools import partial
from itertools import islice
from typing import Any

import numpy as np

from dpact_sdr.core.backend import RunSpec
from dpact_sdr.core.errors import InputError
from sim_backend.traces.playback import Playback, measurements_needed
from sim_backend.traces.spectrum.averager import plan_channels
from sim_backend.traces.spectrum.floor import FLOOR_SWEEPS
from sim_backend.traces.spectrum.grid import MAX_BINS, SpectrumRow, Sweep, group_sweeps
from sim_backend.traces.spectrum.interference import RecordedInterference
from sim_backend.traces.spectrum.survey import Survey
from sim_backend.traces.trace_file import TraceFile


class SpectrumFile(TraceFile):
    channel_plan_hz: tuple[float, ...] | None = None
    """Where the file itself names its channels."""

    @abstractmethod
    def rows(self) -> Iterator[SpectrumRow]:
        """From the start of the file, streamed."""

    @abstractmethod
    def details(self) -> dict[str, Any]:
        """What else `dpact inspect` shows, after a pass over the rows."""

    @abstractmethod
    def notes(self) -> list[str]:
        """What a user should know of how the file is read, after a pass over the rows."""

    def skimmed_rows(self) -> Iterator[SpectrumRow]:
        """The same rows for a first look, in which their levels may be rougher."""
        return self.rows()

    def describe(self) -> dict[str, Any]:
        survey = self._survey(self.rows())
        grid = survey.grid
        return {
            "format": self.format,
            "sweeps": survey.sweeps,
            "bins": len(grid.lows_hz),
            "missing": survey.missing,
            "cells_in_absent_rows": survey.absent,
            "low_hz": float(grid.lows_hz[0]),
            "high_hz": float(grid.highs_hz.max()),
            "bin_hz": float(np.median(grid.highs_hz - grid.lows_hz)),
            "lowest_db": survey.lowest_db,
            "highest_db": survey.highest_db,
            **self.details(),
            "notes": self.notes() + _width_notes(survey),
        }

    def play(self, spec: RunSpec) -> Playback:
        settings, hold = self.settings, self.settings.slots_per_measurement or 1
        survey = self._survey(
            self.skimmed_rows(), max(measurements_needed(spec, hold), FLOOR_SWEEPS)
        )
        notes, holds = self.notes() + _width_notes(survey), settings.rules > 1
        is_measured = ~np.isnan(survey.first_levels_db()) | (not holds)
        averager = plan_channels(survey.grid, is_measured, spec, settings, self.channel_plan_hz)
        interference = RecordedInterference(
            lambda: self._sweeps(self.rows()), survey, averager, settings
        )
        floor_db, doubt = settings.noise_floor_db, ""
        if floor_db is None:
            floor = interference.noise_floor()
            if (floor_db := floor.level_db) is None:
                raise InputError(
                    f"{self.path}: no finite value in its first {FLOOR_SWEEPS:,} sweeps"
                )
            doubt = " " + floor.doubt()
        notes.append(
            f"The {self.format} trace is played over a noise floor of {floor_db:.1f} dB.{doubt}"
        )
        if missing := survey.missing + survey.absent:
            rule = "keep their bin's last level" if holds else "count as the loudest level so far"
            notes.append(f"{missing:,} missing cells {rule}.")
        if never := np.count_nonzero(~is_measured):
            notes.append(f"{never:,} bins were never measured, and are in no channel.")
        measurements = partial(interference.measurements, spec.link, floor_db)
        return Playback(averager.centres_hz, measurements, survey.sweeps, hold, notes)

    def _survey(self, rows: Iterator[SpectrumRow], most_sweeps: int | None = None) -> Survey:
        survey = Survey(islice(self._sweeps(rows), most_sweeps), merges=self.settings.rules > 1)
        if survey.lowest_db > survey.highest_db:
            raise InputError(f"{self.path}: no finite value, so nothing to hop on")
        return survey

    def _sweeps(self, rows: Iterator[SpectrumRow]) -> Iterator[Sweep]:
        def counted() -> Iterator[SpectrumRow]:
            layouts, bins = set(), 0
            for row in rows:
                if row.layout not in layouts:
                    layouts.add(row.layout)
                    if (bins := bins + len(row.levels_db)) > MAX_BINS:
                        raise InputError(f"{self.path}: over {MAX_BINS:,} bins in a sweep")
                yield row

        if self.settings.rules == 1:
            return _on_their_first_bins(counted())
        return group_sweeps(counted())


def _on_their_first_bins(rows: Iterator[SpectrumRow]) -> Iterator[Sweep]:
    """Revision 1 knows a row by its lower edge alone. One of another length counts as missing."""
    first_rows: dict[float, SpectrumRow] = {}
    sweep: dict[float, SpectrumRow] = {}
    for row in rows:
        if row.low_hz in sweep:
            yield list(sweep.values())
            sweep = {}
        first = first_rows.setdefault(row.low_hz, row)
        is_alike = len(row.levels_db) == len(first.levels_db)
        levels_db = row.levels_db if is_alike else np.full(len(first.levels_db), np.nan)
        sweep[row.low_hz] = first._replace(levels_db=levels_db)
    if sweep:
        yield list(sweep.values())


def _width_notes(survey: Survey) -> list[str]:
    first, *others = (f"{hz / 1e3:.6g} kHz" for hz in survey.widths_hz)
    change = f"The bin width changes from {first} to {', '.join(others[:3])}"
    return [f"{change}; all sweeps are put on the first one's bins and scale."] if others else []

"""What one pass over a recording's sweeps finds."""

import math
from collections.abc import Iterable
from functools import cached_property

import numpy as np

from dpact_sdr.core.slots import Floats
from sim_backend.traces.spectrum.grid import BinGrid, Layout, SpectrumRow, Sweep, is_same_width

_MAX_STAGES = 4096
"""Sweeps that bring new rows are told apart up to this many, which bounds the grid's cost."""


class Survey:
    def __init__(self, sweeps: Iterable[Sweep], *, merges: bool = True) -> None:
        """Unless it `merges`, rows that overlap keep bins of their own, and none is rescaled."""
        self._merges = merges
        self.sweeps = self.missing = 0
        self.lowest_db, self.highest_db = math.inf, -math.inf
        self.quietest: Sweep = []
        """The sweep with the lowest median, of those with the first bin width."""
        self._cells = 0.0
        self._first_rows: dict[Layout, SpectrumRow] = {}
        self._stages: list[Sweep] = []
        self._quiet_db_by_width: dict[float, float] = {}
        for sweep in sweeps:
            self._add(sweep)

    @cached_property
    def grid(self) -> BinGrid:
        return BinGrid(self._stages)

    @property
    def absent(self) -> int:
        """Cells of rows that some sweeps lack."""
        return max(round(self.sweeps * len(self.grid.lows_hz) - self._cells), 0)

    @property
    def widths_hz(self) -> list[float]:
        return list(self._quiet_db_by_width)

    def first_levels_db(self) -> Floats:
        """Each bin's first measured level; NaN for one that was never measured."""
        return self.grid.levels_db([self.aligned([row])[0] for row in self._first_rows.values()])

    def aligned(self, sweep: Sweep) -> Sweep:
        """A sweep with another bin width, on the scale of the first.

        A tool writes either power in a bin, which grows with its width, or a density, which does
        not. So the two differ by anything from nothing to their ratio, and the quietest sweep of
        each shows by how much.
        """
        first_hz, width_hz = self.widths_hz[0], self._width(sweep[0].step_hz)
        gap_db = self._quiet_db_by_width[first_hz] - self._quiet_db_by_width.get(width_hz, math.inf)
        if width_hz == first_hz or not math.isfinite(gap_db):
            return sweep
        offset_db = sorted((0.0, gap_db, 10 * math.log10(first_hz / width_hz)))[1]
        return [row._replace(levels_db=row.levels_db + offset_db) for row in sweep]

    def _width(self, step_hz: float) -> float:
        if not self._merges and self._quiet_db_by_width:
            return self.widths_hz[0]
        return next((hz for hz in self._quiet_db_by_width if is_same_width(hz, step_hz)), step_hz)

    def _add(self, sweep: Sweep) -> None:
        levels = np.concatenate([row.levels_db for row in sweep])
        finite = np.sort(levels[~np.isnan(levels)])
        width_hz = self._width(sweep[0].step_hz)
        quiet_db = self._quiet_db_by_width.setdefault(width_hz, math.inf)
        self.sweeps += 1
        self._cells += len(levels) * width_hz / self.widths_hz[0]
        self.missing += len(levels) - len(finite)
        if len(finite):
            self.lowest_db = min(self.lowest_db, float(finite[0]))
            self.highest_db = max(self.highest_db, float(finite[-1]))
            if (median_db := float(finite[len(finite) // 2])) < quiet_db:
                self._quiet_db_by_width[width_hz] = median_db
                self.quietest = sweep if width_hz == self.widths_hz[0] else self.quietest
        new_rows = []
        for row in sweep:
            if (first := self._first_rows.get(row.layout)) is None:
                new_rows.append(row._replace(levels_db=row.levels_db.copy()))
                self._first_rows[row.layout] = new_rows[-1]
            elif self.missing:
                np.copyto(first.levels_db, row.levels_db, where=np.isnan(first.levels_db))
        if new_rows and len(self._stages) < (_MAX_STAGES if self._merges else 1):
            self._stages.append([])
        self._stages[-1] += new_rows

"""Rows of levels, the sweeps that they form, and the bins that those share."""

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from dpact_sdr.core.slots import Floats, Ints, Mask

MAX_BINS = 2**22
MAX_LEVEL_DB = 300.0
_WIDTH_TOLERANCE = 0.01
"""The rows of one capture differ less than this, by rounding."""

Layout = tuple[float, float, int]


class SpectrumRow(NamedTuple):
    """Levels in equal bins from one tuning. A missing cell is NaN."""

    low_hz: float
    step_hz: float
    levels_db: Floats

    @property
    def layout(self) -> Layout:
        return self.low_hz, self.step_hz, len(self.levels_db)

    @property
    def high_hz(self) -> float:
        return self.low_hz + self.step_hz * len(self.levels_db)


Sweep = list[SpectrumRow]


def is_same_width(first_hz: float, second_hz: float) -> bool:
    return math.isclose(first_hz, second_hz, rel_tol=_WIDTH_TOLERANCE)


def in_decibels(powers: Floats) -> Floats:
    """No power at all is a dropout, and so missing."""
    with np.errstate(all="ignore"):
        return only_levels(10 * np.log10(powers))


def only_levels(levels_db: Floats) -> Floats:
    levels_db[~(np.abs(levels_db) <= MAX_LEVEL_DB)] = np.nan
    return levels_db


def group_sweeps(rows: Iterable[SpectrumRow]) -> Iterator[Sweep]:
    """A sweep ends when a lower edge recurs or the bin width changes; times do not mark it."""
    sweep: Sweep = []
    edges: set[float] = set()
    for row in rows:
        is_rescaled = sweep and row.step_hz != sweep[0].step_hz
        if row.low_hz in edges or (
            is_rescaled and not is_same_width(row.step_hz, sweep[0].step_hz)
        ):
            yield sweep
            sweep, edges = [], set()
        sweep.append(row)
        edges.add(row.low_hz)
    if sweep:
        yield sweep


class BinGrid:
    """The bins of a recording, in order of frequency.

    Each sweep adds the bins that no earlier one covered. Rows that are cut otherwise, as by an
    appended capture with another bin width, are averaged onto them.
    """

    def __init__(self, new_rows_by_sweep: Iterable[Sweep]) -> None:
        self._places: dict[Layout, tuple[slice, Ints | None]] = {}
        """Where a row's own bins go, and which they are unless it is all of them."""
        lows, steps, start, spans = [], [], 0, np.empty((0, 2))
        for rows in new_rows_by_sweep:
            for row in rows:
                edges = row.low_hz + row.step_hz * np.arange(len(row.levels_db))
                own = np.flatnonzero(~_is_within(edges + row.step_hz / 2, spans))
                place = slice(start, start := start + len(own))
                self._places[row.layout] = place, None if len(own) == len(edges) else own
                lows.append(edges[own])
                steps.append(np.full(len(own), row.step_hz))
            spans = np.vstack([spans, [(row.low_hz, row.high_hz) for row in rows]])
            spans = spans[spans[:, 0].argsort()]
            spans[:, 1] = np.maximum.accumulate(spans[:, 1])
        low, step = np.concatenate(lows), np.concatenate(steps)
        self._order = low.argsort(kind="stable")
        self.lows_hz: Floats = low[self._order]
        self.highs_hz: Floats = (low + step)[self._order]

    def levels_db(self, sweep: Sweep) -> Floats:
        """A level for each bin; NaN where the sweep has none."""
        levels, other_rows = np.full(len(self.lows_hz), np.nan), []
        for row in sweep:
            place, own = self._places.get(row.layout, (slice(0), np.arange(0)))
            levels[place] = row.levels_db if own is None else row.levels_db[own]
            if own is not None:
                other_rows.append(row)
        levels = levels[self._order]
        if other_rows and (missing := np.isnan(levels)).any():
            levels[missing] = self._averaged(other_rows, np.flatnonzero(missing))
        return levels

    def _averaged(self, rows: Sweep, bins: Ints) -> Floats:
        """The mean power of the cells over each bin, where they cover at least half of it."""
        lows, highs = self.lows_hz[bins], self.highs_hz[bins]
        widest_hz, sums, covered_hz = (highs - lows).max(), np.zeros(len(bins)), np.zeros(len(bins))
        for row in rows:
            near = slice(*np.searchsorted(lows, [row.low_hz - widest_hz, row.high_hz]))
            first, last = (
                np.clip((edges[near] - row.low_hz) / row.step_hz, 0, len(row.levels_db))
                for edges in (lows, highs)
            )
            counts = (np.ceil(last) - np.floor(first)).astype(np.int64)
            owners = np.repeat(np.arange(len(counts)), counts)
            cells = np.arange(len(owners)) - (counts.cumsum() - counts - first.astype(int))[owners]
            shares = np.minimum(last[owners], cells + 1) - np.maximum(first[owners], cells)
            powers = 10.0 ** (row.levels_db[cells] / 10.0)
            widths_hz = shares * row.step_hz * ~np.isnan(powers)
            sums[near] += np.bincount(owners, widths_hz * np.nan_to_num(powers), len(counts))
            covered_hz[near] += np.bincount(owners, widths_hz, len(counts))
        return in_decibels(sums / np.where(covered_hz >= (highs - lows) / 2, covered_hz, np.nan))


def _is_within(points_hz: Floats, spans: Floats) -> Mask:
    """For spans in order of their lower edge, whose upper edges never fall."""
    if not len(spans):
        return np.zeros(len(points_hz), np.bool_)
    before = np.searchsorted(spans[:, 0], points_hz, "right") - 1
    return (before >= 0) & (points_hz <= spans[before, 1])

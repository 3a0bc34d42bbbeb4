"""The noise floor of a recording whose levels are uncalibrated."""

from bisect import insort

import numpy as np

from dpact_sdr.core.slots import Floats
from sim_backend.traces.spectrum.grid import MAX_LEVEL_DB

FLOOR_SWEEPS = 1000
_QUANTILE = 0.1
_STEP_DB = 0.05
_CLEARLY_UNDER_DB = 3.0
"""Noise alone never puts most of a sweep this far under the quantile."""
_GROUPS_FOR_A_MEDIAN = 12
"""With fewer, half of them can be low by chance, so all must be."""
_SPARED_SHARE = 0.03
"""A jammer is seen through if it always leaves this much of the band, or one channel of 33."""
_SPREADS_UNDER = 3.0
"""Unaveraged noise dips far. Its dips reach one such spread, from the 10th to 30th percentile."""
_EDGE_SHARE = 0.1
"""Of the band at each end, where a receiver's filter rolls off."""
_DOUBT_DB, _DOUBT_SHARE = 10.0, 0.002
_FLAT_DB = 6.0
_ADVICE = "set backend.noise_floor_db"


class FloorEstimator:
    """The 10th percentile of the power in channel-wide groups of bins, over the sweeps so far.

    A jammer that is nearly always on covers that percentile. It shows by a sweep that is quiet
    all over, or a part of the band that is quiet in most sweeps. The percentile is then taken of
    those quiet levels alone.
    """

    def __init__(self, bins_per_group: int, searches: bool) -> None:
        self._size, self._searches = bins_per_group, searches
        self._counts = np.zeros(int(2 * MAX_LEVEL_DB / _STEP_DB) + 2, np.int64)
        self._totals = self._counts
        self._quietest_db = np.inf
        self._lows_db: list[float] = []
        self._usual_db = 0.0
        self.level_db: float | None = None

    def add(self, powers: Floats) -> None:
        """One sweep. After the first thousand, only one that is quiet all over counts."""
        measured = powers[~np.isnan(powers)]
        is_late = len(self._lows_db) >= FLOOR_SWEEPS
        if not (size := min(self._size, len(measured))) or (is_late and not self._searches):
            return
        means = measured[: len(measured) // size * size].reshape(-1, size).mean(axis=1)
        levels_db = np.clip(10 * np.log10(means), -MAX_LEVEL_DB, MAX_LEVEL_DB)
        ranked = np.sort(levels_db)
        bulk_db = ranked[len(ranked) // 2 if len(ranked) >= _GROUPS_FOR_A_MEDIAN else -1]
        if len(ranked) > 1:
            self._quietest_db = min(self._quietest_db, bulk_db)
        if not is_late:
            insort(self._lows_db, _low_db(levels_db, bulk_db))
        elif self._quietest_db >= (self.level_db or 0.0) - _CLEARLY_UNDER_DB:
            return
        np.add.at(self._counts, np.rint((levels_db + MAX_LEVEL_DB) / _STEP_DB).astype(np.int64), 1)
        self._totals = self._counts.cumsum()
        self.level_db = self._usual_db = self._quantile_db(_QUANTILE * self._totals[-1])
        while self._searches and (quiet_db := self._quiet_under(self.level_db)) is not None:
            self.level_db = self._quantile_db(
                _QUANTILE * self._count_under((quiet_db + self.level_db) / 2)
            )

    def doubt(self) -> str:
        """What could be wrong with the level, and what to do then."""
        level_db, total = self.level_db or 0.0, self._totals[-1]
        if level_db < self._usual_db:
            return (
                f"Nine tenths of its levels are over {self._usual_db:.1f} dB, which is taken for "
                f"a jammer that is nearly always on. If that is the floor, {_ADVICE}."
            )
        depth_db = max(_DOUBT_DB, self._dips_db())
        if (share := self._count_under(level_db - depth_db) / total) >= _DOUBT_SHARE:
            return (
                f"The floor cannot be told for sure, for {share:.1%} of its levels are over "
                f"{depth_db:.0f} dB lower still. If those are the noise, {_ADVICE}."
            )
        if self._count_under(level_db + _FLAT_DB) == total:
            return (
                "Its levels are all alike, so the floor cannot be told from a jammer that is "
                f"never off. If there is one, {_ADVICE}."
            )
        return f"That is taken from its quietest levels; if you know the floor, {_ADVICE}."

    def _quiet_under(self, level_db: float) -> float | None:
        if self._quietest_db < level_db - _CLEARLY_UNDER_DB:
            return float(self._quietest_db)
        spared_db = self._lows_db[len(self._lows_db) // 2]
        return spared_db if spared_db < level_db - max(_CLEARLY_UNDER_DB, self._dips_db()) else None

    def _dips_db(self) -> float:
        return _SPREADS_UNDER * (self._quantile_db(0.3 * self._totals[-1]) - self._usual_db)

    def _quantile_db(self, count: float) -> float:
        return round(float(np.searchsorted(self._totals, count)) * _STEP_DB - MAX_LEVEL_DB, 2)

    def _count_under(self, level_db: float) -> int:
        step = round((level_db + MAX_LEVEL_DB) / _STEP_DB)
        return int(self._totals[min(step, len(self._totals) - 1)]) if step >= 0 else 0


def _low_db(levels_db: Floats, bulk_db: float) -> float:
    """A sweep's low level, leaving out the ends of the band if both of them roll off."""
    if len(levels_db) > 2 and max(levels_db[0], levels_db[-1]) < bulk_db - _CLEARLY_UNDER_DB:
        edge = max(1, round(_EDGE_SHARE * len(levels_db)))
        levels_db = levels_db[edge:-edge]
    return float(np.sort(levels_db)[int(_SPARED_SHARE * len(levels_db))])

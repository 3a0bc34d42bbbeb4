"""What the files of sweeping tools share: their numbers are dB, unless they are linear power."""

from abc import abstractmethod
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from dpact_sdr.core.errors import InputError, SettingError
from sim_backend.traces.spectrum.file import SpectrumFile
from sim_backend.traces.spectrum.grid import MAX_LEVEL_DB, SpectrumRow, in_decibels, only_levels

_MAX_HZ = 1e15
_LOWEST_TOP_HZ = 1e4
"""No sweep ends under this, and every sweep up to 10 GHz does if it is written in MHz."""
_JUDGED_CELLS = 2**14
_LINEAR_UNDER = 0.1
"""Levels in dB that crowd this close over zero would also dip under it."""
_TINY = 1e-3
"""No tool prints a whole row of dB this near zero."""
_WIDEST_DB_RATIO = 20.0
"""Of the highest level to the median. Positive dB stay under it, and a jammer's power does not."""


def check_band(low_hz: float, high_hz: float, step_hz: float, *, checks_unit: bool = True) -> None:
    """Raises ValueError unless these can be a row's edges and bin width."""
    if not (-_MAX_HZ < low_hz < high_hz < _MAX_HZ and 1e-6 < step_hz < _MAX_HZ):
        raise ValueError("hz_low, hz_high and step do not describe a band")
    if checks_unit and low_hz > 0 and high_hz < _LOWEST_TOP_HZ and step_hz < 100:
        band = f"{low_hz:g} to {high_hz:g}"
        raise ValueError(f"a band of {band} Hz; if {band} MHz is meant, write it in Hz")


class SweepFile(SpectrumFile):
    own_settings = ("values",)
    skipped, skipped_unit = 0, "lines"
    first_time = last_time = ""

    @abstractmethod
    def written_rows(self) -> Iterator[SpectrumRow]:
        """With the numbers as the file has them. Counts in `skipped` what it leaves out."""

    def rows(self) -> Iterator[SpectrumRow]:
        is_linear = self._scale[0]
        is_judged = not (self.settings.values or self.settings.rules == 1)
        for number, (low_hz, step_hz, values) in enumerate(self.written_rows(), 1):
            first = values.item(0)
            if is_linear:
                is_other = -np.inf < first < 0
            else:
                is_other = 0 < first < _TINY and len(values) > 2 and max(abs(values)) < _TINY
            if is_other and (is_linear or is_judged):
                cause = "dB and linear power are mixed; split the file there"
                raise InputError(f"{self.path}: at row {number:,}, {cause}")
            yield SpectrumRow(
                low_hz, step_hz, in_decibels(values) if is_linear else only_levels(values)
            )

    def details(self) -> dict[str, Any]:
        times = {"first_time": self.first_time, "last_time": self.last_time}
        return {f"skipped_{self.skipped_unit}": self.skipped} | (times if self.first_time else {})

    def notes(self) -> list[str]:
        what = f"{self.skipped:,} {self.skipped_unit}"
        skipped = [f"Skipped {what} of the trace that are not whole rows."] if self.skipped else []
        return self._scale[1] + skipped

    @cached_property
    def _scale(self) -> tuple[bool, list[str]]:
        """Whether the numbers are linear, and what to say of that. No header tells."""
        if self.settings.rules == 1:
            return False, []
        if self.settings.values not in (None, "db", "dbm", "linear"):
            raise SettingError("backend.values", f"{self.path.name} holds power: use db or linear")
        parts, count = [np.empty(0)], 0
        for row in self.written_rows():
            parts.append(row.levels_db[np.isfinite(row.levels_db)])
            if (count := count + len(row.levels_db)) >= _JUDGED_CELLS:
                break
        values = np.concatenate(parts)
        if self.settings.values == "linear" and (values < 0).any():
            raise SettingError(
                "backend.values", f"{self.path.name} has negative, so not linear, values"
            )
        if self.settings.values or not (values > 0).any() or (values < 0).any():
            return self.settings.values == "linear", []
        median, highest = np.median(values[values > 0]), values.max()
        if median < _LINEAR_UNDER or median > MAX_LEVEL_DB:
            return True, ["Its values are linear power, and are turned into dB (backend.values)."]
        if highest > MAX_LEVEL_DB or highest > _WIDEST_DB_RATIO * median:
            raise InputError(
                f"{self.path}: values up to {highest:g} and none negative may be dB or linear "
                "power; set backend.values to db or linear"
            )
        return False, [
            "No value is negative. They are read as dB; else set backend.values: linear."
        ]

"""The CSV of rtl_power, hackrf_sweep and soapy_power.

Each row is `date, time, hz_low, hz_high, step, samples, dB...`.
"""

import re
from collections.abc import Iterator
from functools import lru_cache
from itertools import islice
from pathlib import Path

import numpy as np

from dpact_sdr.core.errors import InputError
from dpact_sdr.inputs import cells as cell
from dpact_sdr.inputs.lines import Line, is_text, read_lines, split_fields
from sim_backend.traces.settings import TraceSettings
from sim_backend.traces.spectrum.grid import SpectrumRow
from sim_backend.traces.spectrum.sweeps import SweepFile, check_band

HEAD_FIELDS = 6
_MAX_SPARE_VALUES = 3
"""rtl_power prints the last value twice, and cropping can leave it a bin or two more."""
_CACHED_BANDS = 4096
"""Every sweep repeats the same rows; a HackRF's whole range has 1,200."""
_LINES_BEFORE_GIVING_UP = 10_000
# With the forms that a spreadsheet gives them: a month's name, and days since 1900.
_DATE = re.compile(
    r"\d{1,4}[-/. ]+\w{1,9}[-/. ]+\d{1,4}|[a-z]{3,9}\W+\d\d?\W+\d{4}|(20\d{6}|[34]\d{4}|5\d{4})$",
    re.IGNORECASE,
)
_TIME = re.compile(r"\d\d?:\d\d|\d\d?[-.]\d\d[-.]\d\d|0(\.\d+)?$|\d{6}(\.\d+)?$")
_HERTZ = re.compile(r"\d{5}|\d{1,3}([. ']\d{3}){2}|\d(\.\d+)?e\+?(0?[4-9]|1\d)", re.IGNORECASE)
_EXPONENT = re.compile(r"e[-+]\d\d$", re.IGNORECASE)


def is_stamped(fields: list[str]) -> bool:
    """Whether a row starts with a date and a time."""
    return len(fields) > 1 and _is_date(fields[0]) and _TIME.match(fields[1].strip()) is not None


@lru_cache(maxsize=16)
def _is_date(text: str) -> bool:
    return _DATE.match(text.strip()) is not None


@lru_cache(maxsize=_CACHED_BANDS)
def _band(low: str, high: str, step: str, checks_unit: bool) -> tuple[float, float, float, float]:
    """The edges, the bins that they call for, and how far off that may be by rounding."""
    try:
        low_hz, high_hz, step_hz = float(low), float(high), float(step)
    except ValueError:
        found = ", ".join(field.strip()[:20] for field in (low, high, step))
        raise ValueError(f"hz_low, hz_high and step must be plain numbers: {found}") from None
    check_band(low_hz, high_hz, step_hz, checks_unit=checks_unit)
    bins = (high_hz - low_hz) / step_hz
    return low_hz, high_hz, bins, bins * 0.005 / step_hz  # the step has two decimals


class SweepCsv(SweepFile):
    format = ""
    """Which of the three tools wrote it shows in the first row."""

    @classmethod
    def recognises(cls, path: Path, settings: TraceSettings) -> bool:
        lines = islice(read_lines(path), _LINES_BEFORE_GIVING_UP if is_text(path) else 0)
        return any(
            len(fields) > HEAD_FIELDS
            and (
                settings.rules == 1  # which asked for no evidence
                or (is_stamped(fields) and any(_HERTZ.match(each.strip()) for each in fields[3:5]))
            )
            for fields in (split_fields(line.text[:400]) for line in lines)
        )

    def written_rows(self) -> Iterator[SpectrumRow]:
        self.skipped = good = damaged = 0
        first_damage = ""
        for line in read_lines(self.path):
            fields = split_fields(line.text)
            try:
                yield self._parse(line, fields)
                good += 1
            except ValueError as error:
                self.skipped += 1
                if (line.is_ended or not good) and _is_date(fields[0]):
                    damaged += 1
                    first_damage = first_damage or f"{self.path}:{line.number}: {error}"
                if not good and self.skipped >= _LINES_BEFORE_GIVING_UP:
                    break
        if damaged > max(good // 10, 2) or not good:
            raise InputError(f"{first_damage} ({damaged:,} rows like it cannot be read)")

    def _parse(self, line: Line, fields: list[str]) -> SpectrumRow:
        if len(fields) <= HEAD_FIELDS:
            raise ValueError("too few fields")
        is_checked = self.settings.rules > 1
        if is_checked and not is_stamped(fields):
            raise ValueError("no date and time")
        low_hz, high_hz, exact, rounding = _band(fields[2], fields[3], fields[4], is_checked)
        cells = fields[HEAD_FIELDS:]
        count = max(round(exact), 1)
        while len(cells) > count and not cells[-1].strip():
            cells.pop()
        if abs(len(cells) - exact) <= rounding:
            count = len(cells)
        if not count <= len(cells) <= count + _MAX_SPARE_VALUES:
            raise ValueError(f"{len(cells)} levels, where the band and step call for {count}")
        if not line.is_ended and self._is_cut_off(cells, count):
            raise ValueError("cut off")
        try:
            levels = np.array(list(map(float, cells[:count])))
        except ValueError:
            levels = np.array(list(map(cell.number, cells[:count])))
        self.last_time = f"{fields[0].strip()} {fields[1].strip()}"[:40]
        if not self.format:
            self.first_time = self.last_time
            is_soapy = "." in fields[2]
            plain = "soapy_power" if is_soapy else "hackrf_sweep"
            self.format = "rtl_power" if len(cells) > count else plain
        return SpectrumRow(low_hz, (high_hz - low_hz) / count, levels)

    def _is_cut_off(self, cells: list[str], count: int) -> bool:
        """Whether the last value is shorter than the tool prints them."""
        if self.format == "rtl_power":
            return len(cells) == count
        last = cells[-1].strip()
        if _EXPONENT.search(cells[0].strip()):
            return not _EXPONENT.search(last)
        if self.format == "soapy_power":
            return "." not in last and last.lstrip("-+") not in ("nan", "inf")
        decimals = [len(each.strip().partition(".")[2]) for each in cells]
        is_short = len(set(decimals[:-1])) == 1 and decimals[-1] < decimals[0]
        return is_short and not last[-1:].isalpha()

"""The text of rtl_power_fftw, which soapy_power can also write.

Each hop has a few `#` lines, then a line of `frequency level` for each bin.
"""

import re
from array import array
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import numpy as np

from dpact_sdr.core.errors import InputError
from dpact_sdr.core.slots import Floats
from dpact_sdr.inputs import cells
from dpact_sdr.inputs.lines import Line, is_text, read_lines
from dpact_sdr.inputs.table import HEADER_WITHIN_ROWS
from sim_backend.traces.settings import TraceSettings
from sim_backend.traces.spectrum.grid import MAX_BINS, SpectrumRow
from sim_backend.traces.spectrum.sweeps import SweepFile, check_band

_MARK = re.compile(
    r"\W*#\W*(soapy_power\W+output|rtl.power.fftw\W+output|frequency\W+hz\W+power)", re.IGNORECASE
)
_TIME = re.compile(r"acquisition\W+end\W+(\d[-\d :.]*\d)", re.IGNORECASE)
_MOST_OFF_GRID = 0.25
"""Of a bin. rtl_power_fftw rounds frequencies to about a hundredth of one."""


class FftwText(SweepFile):
    format = "rtl_power_fftw"

    @classmethod
    def recognises(cls, path: Path, settings: TraceSettings) -> bool:
        lines = islice(read_lines(path), HEADER_WITHIN_ROWS)
        return is_text(path) and any(_MARK.match(line.text[:200]) for line in lines)

    def written_rows(self) -> Iterator[SpectrumRow]:
        self.skipped = good = 0
        for number, frequencies_hz, levels in self._hops():
            try:
                yield _row(np.array(frequencies_hz), np.array(levels))
                good += len(levels)
            except ValueError as error:
                raise InputError(f"{self.path}:{number}: {error}") from None
        if not good:
            raise InputError(f"{self.path}: no hop with lines of `frequency level`")

    def _hops(self) -> Iterator[tuple[int, "array[float]", "array[float]"]]:
        """Each with its first line's number. A comment ends one, as does a frequency that falls."""
        number, frequencies_hz, levels, before = 0, array("d"), array("d"), ""
        for line in read_lines(self.path):
            is_comment = line.text.lstrip('" \t').startswith("#")
            if is_comment and (time := _TIME.search(line.text[:200])):
                self.last_time = time[1]
                self.first_time = self.first_time or self.last_time
            pair = None if is_comment else _pair(line, before)
            self.skipped += pair is None and not is_comment
            if levels and (is_comment or (pair and pair[0] <= frequencies_hz[-1])):
                yield from self._whole(number, frequencies_hz, levels)
                frequencies_hz, levels = array("d"), array("d")
            if pair:
                number, before = number if levels else line.number, line.text
                frequencies_hz.append(pair[0])
                levels.append(pair[1])
                if len(levels) > MAX_BINS:
                    raise InputError(f"{self.path}:{number}: over {MAX_BINS:,} bins in a sweep")
        yield from self._whole(number, frequencies_hz, levels)

    def _whole(
        self, number: int, frequencies_hz: "array[float]", levels: "array[float]"
    ) -> Iterator[tuple[int, "array[float]", "array[float]"]]:
        if len(levels) > 1:
            yield number, frequencies_hz, levels
        else:  # one bin has no width
            self.skipped += len(levels)


def _pair(line: Line, before: str) -> tuple[float, float] | None:
    """None for a console line, or for a last one that is shorter than the tool writes them."""
    text = line.text.replace('"', " ")
    fields = text.replace(";", " ").split()
    fields = [field.strip(",").replace(",", ".") for field in fields if field != ","]
    fields = fields if len(fields) > 1 else text.split(",")
    try:
        frequency_hz, level = float(fields[0]), cells.number(fields[1])
    except (ValueError, IndexError):
        return None
    is_cut = not line.is_ended and (
        "." not in fields[1] or (re.search(r"e.\d\d$", before) and not re.search(r"e.\d\d$", text))
    )
    return (
        None if len(fields) > 2 or is_cut or not abs(frequency_hz) < 1e15 else (frequency_hz, level)
    )


def _row(frequencies_hz: Floats, levels: Floats) -> SpectrumRow:
    """A bin starts at its frequency, as it does in soapy_power's other formats."""
    gaps_hz = np.diff(frequencies_hz)
    check_band(frequencies_hz[0], frequencies_hz[-1], usual_hz := float(np.median(gaps_hz)))
    places = np.concatenate(([0], np.rint(gaps_hz / usual_hz).cumsum()))
    step_hz = float(frequencies_hz[-1] - frequencies_hz[0]) / places[-1]
    off_grid = np.abs(frequencies_hz - frequencies_hz[0] - places * step_hz).max()
    if off_grid > _MOST_OFF_GRID * step_hz or places[-1] >= 2 * len(levels):
        raise ValueError("the frequencies of this hop are not evenly spaced")
    placed = np.full(int(places[-1]) + 1, np.nan)
    placed[places.astype(np.int64)] = levels
    return SpectrumRow(float(frequencies_hz[0]), float(step_hz), placed)

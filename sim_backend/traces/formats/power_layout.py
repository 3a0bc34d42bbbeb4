"""Whether a table holds received powers, and where its channels and its levels are."""

import math
import re
from collections import Counter, defaultdict
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np

from dpact_sdr.core.slots import Floats
from dpact_sdr.inputs import cells
from dpact_sdr.inputs.columns import find_roles, hertz_unit
from dpact_sdr.inputs.lines import is_text
from dpact_sdr.inputs.table import TextRow, column_name, read_rows
from sim_backend.traces.formats.channel_labels import (
    CHANNEL_WORDS,
    look_like_channels,
    read_label,
)
from sim_backend.traces.formats.table_columns import (
    LOWEST_SINR_DB,
    POWER_WORDS,
    SCAN_WORDS,
    SINR_WORDS,
    Columns,
    columns_of,
    is_index_name,
)

_SAMPLE_ROWS, _SAMPLE_CELLS = 300, 2**16
_LEAST_MHZ = 100
_OUTCOME_ROLES = {"success", "failure", "hit", "reward", "probability"}
_LEVEL_WORDS = POWER_WORDS | {"level", "amplitude", "signal", "strength"}
_SUMMARY_WORDS = {"max", "maximum", "min", "minimum", "avg", "average", "mean", "median", "peak"}
_LEAST_SPREAD_DB = 0.2
"""A column that varies less, such as a longitude or a transmit power, holds no readings."""
_GRID_LINE = re.compile(r"(start|step) frequency\W*(\d+(?:\W\d+)?)\s*([kmg]?hz)", re.IGNORECASE)
_CLOCK_OR_DATE = re.compile(r"\d:\d\d|\d[-/]\d\d?[-/]\d")


@dataclass
class PowerLayout:
    columns: Columns
    """Those that hold levels. Without a `label_place`, each is a channel and each row a sweep."""
    label_place: int | None = None
    """The column that names each row's channel. Then each column of levels is a sweep."""
    heading: str = ""
    """What that column's name says of it: "channel", "frequency" or a unit of frequency."""
    is_power: bool = True
    """False for rows of channels whose numbers could as well be SINR."""


def find_power_layout(path: Path, values: str | None) -> PowerLayout | None:
    """`values` is the user's word on what the numbers are."""
    if values in ("free", "busy") or not is_text(path):
        return None
    rows = _sample(path)
    numbers = [np.array([_number(text) for text in row.cells]) for row in rows]
    if (start := _first_row_of_levels(rows, numbers)) is None:
        return None
    table = _Table(rows, numbers, start)
    if table.words & SCAN_WORDS or find_roles(table.names).keys() & _OUTCOME_ROLES:
        return None
    layout = table.rows_of_channels() or table.columns_of_channels(values)
    if layout is None:
        return None
    layout.is_power = table.holds_power(layout.columns, values)
    is_transposed = layout.label_place == 0 and len(layout.columns.places) > 1
    # Played as rows of slots, its frequencies would be dropped and its times become channels.
    first = read_label(rows[start].cells[layout.label_place or 0])
    is_frequency = first is not None and bool(first.unit or first.number >= _LEAST_MHZ)
    is_log = find_roles(table.names).keys() & {"slot", "time"}
    is_known = not is_log and (layout.heading or (values is not None and is_frequency))
    return layout if layout.is_power or (is_transposed and is_known) else None


def is_summary(name: str) -> bool:
    """Whether a row or a column of this name, such as `Max hold`, sums up the sweeps."""
    return bool(_words([name]) & _SUMMARY_WORDS)


def _sample(path: Path) -> list[TextRow]:
    rows, count = list[TextRow](), 0
    for row in islice(read_rows(path), _SAMPLE_ROWS):
        rows.append(row)
        if (count := count + len(row.cells)) > _SAMPLE_CELLS and len(rows) > 12:
            break
    return rows


def _number(text: str) -> float:
    try:
        return cells.quantity(text)[0]
    except ValueError:
        return math.nan


def _words(names: list[str]) -> set[str]:
    return {word for name in names for word in re.findall(r"[^\W\d_]+", column_name(name))}


def _first_row_of_levels(rows: list[TextRow], numbers: list[Floats]) -> int | None:
    """After the title lines and the header. An analyser's settings there start with a word."""
    widths = Counter(len(row.cells) for row in rows[len(rows) // 2 :])
    if not rows or (width := max(widths, key=lambda each: (widths[each], each))) < 2:
        return None
    full = [k for k, row in enumerate(rows) if len(row.cells) >= width - 1 and any(row.cells[1:])]
    negative = [k for k in full if (numbers[k] < 0).any()]
    if len(negative) < len(full) / 2:
        negative = [k for k in full if np.isfinite(numbers[k][1:]).any()]
    numbered = (k for k in negative if any(map(str.isdigit, rows[k].cells[0])))
    start = next(numbered, negative[0] if negative else None)
    while start and _lacks_its_levels(rows[start - 1].cells, rows[start].cells, numbers[start:]):
        start -= 1
    return start


def _lacks_its_levels(row: list[str], below: list[str], body: list[Floats]) -> bool:
    """Whether a row above the first levels is a row of the table too, and no header or title."""
    first, first_below = (re.sub(r"\d+", "0", each[0]) for each in (row, below))
    if len(row) != len(below) or first != first_below or "0" not in first:
        return False
    are_negative = np.array([each < 0 for each in body if len(each) == len(row)])
    levels = [row[k] for k in np.flatnonzero(are_negative.mean(axis=0) > 0.5)]
    return len(levels) == 1 or (bool(levels) and all(map(cells.is_empty, levels)))


class _Table:
    """The first rows of a file, cut into what comes before its levels and the rest."""

    def __init__(self, rows: list[TextRow], numbers: list[Floats], start: int) -> None:
        self._rows, self._above, self._body = rows, rows[:start], rows[start:]
        self._width = Counter(len(row.cells) for row in self._body).most_common(1)[0][0]
        self._numbers = np.full((len(self._body), self._width), np.nan)
        for padded, row in zip(self._numbers, numbers[start:], strict=True):
            padded[: len(row)] = row[: self._width]
        finite = np.isfinite(self._numbers).sum(axis=0)
        self._negative = np.flatnonzero((self._numbers < 0).sum(axis=0) > finite / 2).tolist()
        self._numeric = np.flatnonzero(finite).tolist()
        least = max(2, len(self._numeric) - 1)
        headers = [row.cells for row in self._above[-3:] if len(row.cells) >= least]
        self._headers = [self._aligned(header) for header in headers] or self._header_from_title()
        self.names = next(filter(find_roles, self._headers), (self._headers or [[]])[-1])
        self.words = _words([text for header in self._headers for text in header[:200]])

    def rows_of_channels(self) -> PowerLayout | None:
        roles = find_roles(self.names)
        named = roles.get("frequency") or roles.get("channel") or []
        has_channel_header = any(look_like_channels(self._level_names(h)) for h in self._headers)
        unnamed = [] if has_channel_header else self._label_candidates()
        for place in [*named[:1], *unnamed]:
            texts = [row.cells[place] for row in self._body if len(row.cells) >= self._width]
            texts = [text for text in texts if any(map(str.isdigit, text))]
            levels = [k for k in self._negative or self._numeric if k != place]
            levels = levels if self._negative else [k for k in levels if not self._is_aside(k)]
            repeats = len(set(texts)) <= len(texts) / 2
            is_trusted = (place in named and not has_channel_header) or (
                repeats and len(levels) == 1
            )
            is_plain = look_like_channels(texts) or (is_trusted and all(map(read_label, texts)))
            if not (levels and texts and is_plain):
                continue
            if len(set(texts)) < len(texts):  # a row for each reading
                levels = [k for k in levels if self._varies(k)] or levels
                levels = [k for k in levels if self._names_a_level(k)][:1] or levels
            levels = [k for k in levels if not is_summary(self._name(k))] or levels
            role = "frequency" if "frequency" in roles else "channel"
            heading = hertz_unit(self._name(place)) or role if place in named else ""
            return PowerLayout(self._columns(levels), place, heading)
        return None

    def columns_of_channels(self, values: str | None) -> PowerLayout | None:
        if len(self._negative) < 2:
            columns = columns_of(self._rows, is_vouched_for=values is not None)
            return PowerLayout(columns) if columns else None
        for header in reversed(self._headers):
            families = defaultdict(list)
            for place, label in enumerate(map(read_label, header)):
                if label is not None:
                    families[label.words].append(place)
            is_level = set(self._negative).__contains__
            places = max(families.values(), key=lambda each: sum(map(is_level, each)), default=[])
            if sum(map(is_level, places)) >= 2:
                is_corner = _number(header[0]) == 0 or not look_like_channels(header[:2])
                if places[0] == 0 and not is_level(0) and is_corner:
                    places = places[1:]  # a corner cell of 0, over the times
                return PowerLayout(self._columns(places, header))
        if values is None and not self.words & (POWER_WORDS | CHANNEL_WORDS):
            return None
        places = list(range(self._negative[0], self._negative[-1] + 1))
        return PowerLayout(self._columns([k for k in places if not self._is_aside(k)]))

    def holds_power(self, columns: Columns, values: str | None) -> bool:
        start = sum(row.number <= columns.header_line for row in self._body)
        levels = self._numbers[start:, [k for k in columns.places if k < self._width]]
        levels = levels[np.isfinite(levels)]
        if values == "dbm":
            return True
        if not len(levels) or np.isin(levels, (0, 1)).all():
            return False
        if SINR_WORDS & _words(columns.labels):
            return False
        has_unit = any(text.lower().endswith("dbm") for text in self._body[-1].cells)
        is_named, median = has_unit or bool(self.words & POWER_WORDS), float(np.median(levels))
        if values == "linear":
            return is_named or 0 < median < 10 ** (LOWEST_SINR_DB / 10)
        # With `db`, positive numbers under such names are powers that the user turned into SINR.
        return median < LOWEST_SINR_DB or (is_named and (values is None or median < 0))

    def _label_candidates(self) -> list[int]:
        """Columns that could name the rows' channels, though no header says so."""
        first_level = self._negative[0] if self._negative else 1
        counts_rows = np.array_equal(np.diff(self._numbers[:, 0]), np.ones(len(self._body) - 1))
        is_one_word = len({row.cells[0] for row in self._body}) == 1
        if len(self._negative) == 1:
            places = [*reversed(range(first_level)), *range(first_level + 1, self._width)]
        else:
            places = [*reversed(range(min(1 + (counts_rows or is_one_word), first_level)))]
        if _CLOCK_OR_DATE.search(self._name(first_level)):  # so `Time` heads a row, not a column
            return places
        return [k for k in places if not (self._name(k) and is_index_name(self._name(k)))]

    def _aligned(self, header: list[str]) -> list[str]:
        """R, and pandas at times, write no name over the first column."""
        lacks_corner = 0 not in self._negative and len(header) in self._negative[-1:]
        return ["", *header] if lacks_corner else header

    def _header_from_title(self) -> list[list[str]]:
        """RF Explorer's first format names no columns, but states their start and step."""
        found = _GRID_LINE.findall(" ".join(",".join(row.cells) for row in self._above))
        hertz = {
            name.lower(): float(re.sub(r"\W", ".", number)) * cells.HERTZ_BY_UNIT[unit.lower()]
            for name, number, unit in found
        }
        if len(hertz) < 2 or len(self._negative) < 3:
            return []
        first, steps = self._negative[0], range(self._negative[-1] + 1 - self._negative[0])
        return [[""] * first + [f"{hertz['start'] + k * hertz['step']:.0f} Hz" for k in steps]]

    def _varies(self, place: int) -> bool:
        column = self._numbers[:, place]
        return bool(np.nanmax(column) - np.nanmin(column) >= _LEAST_SPREAD_DB)

    def _names_a_level(self, place: int) -> bool:
        words = _words([self._name(place)])
        return bool(words & _LEVEL_WORDS) and "tx" not in words

    def _level_names(self, header: list[str]) -> list[str]:
        return [header[k] for k in self._negative or self._numeric[1:] if k < len(header)]

    def _name(self, place: int) -> str:
        return "".join(self.names[place : place + 1])

    def _is_aside(self, place: int) -> bool:
        name = self._name(place)
        is_role = find_roles([name]).keys() & {"channel", "frequency"}
        return bool(name and (is_role or is_index_name(name)))

    def _columns(self, places: list[int], header: list[str] | None = None) -> Columns:
        header = header or self.names
        labels = ["".join(header[k : k + 1])[:100] for k in places]
        width = max(self._width, len(header))
        return Columns(self._body[0].number - 1, width, places, labels, header=header or None)

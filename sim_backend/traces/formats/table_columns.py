"""Which columns of a table are channels, if there is evidence that any are."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import islice, pairwise
from pathlib import Path

import numpy as np

from dpact_sdr.core.channels import IEEE802154_HZ
from dpact_sdr.core.errors import InputError
from dpact_sdr.core.limits import MAX_CHANNELS
from dpact_sdr.core.slots import Floats
from dpact_sdr.inputs import cells
from dpact_sdr.inputs.columns import with_units
from dpact_sdr.inputs.lines import is_text
from dpact_sdr.inputs.table import HEADER_WITHIN_ROWS, TextRow, column_name, read_rows
from sim_backend.traces.formats.channel_labels import CHANNEL_WORDS
from sim_backend.traces.settings import TraceSettings

_SAMPLE_ROWS = 200
_NUMBERED = re.compile(r"(\D*?)(\d{1,12}(?:\.\d{1,9})?)[\s_]*([kmg]?hz)?(\D*)", re.IGNORECASE)
LOWEST_SINR_DB = -30.0
"""A table that is mostly under this holds received power in dBm."""
POWER_WORDS = {"rssi", "dbm", "power", "rss", "psd", "energy", "noise", "dbfs", "dbuv", "pwr"}
SINR_WORDS = {"sinr", "snr", "snir", "sir"}
SCAN_WORDS = {"ssid", "bssid", "essid"}
_HINTS = {
    "power": POWER_WORDS,
    "db": SINR_WORDS | {"db"},
    "busy": {"busy", "occupied", "occupancy", "jam", "jammed", "hit", "loss", "lost"},
    "free": {"free", "idle", "good", "success", "ok", "pdr", "prr", "available"},
}
_INDEX = re.compile(
    r"(unnamed_0|index|idx|id|no|nr|n|i|t|row|step|sample|round|asn|date|datetime|"
    r"(time_?)?slot|time_?(stamp|step)?|)(_(s|ms|us|no|id|index|number|utc))?"
)
_TIME_WORD = re.compile(
    r"(milli|micro|nano|[mun])?sec(ond)?s?|millis|micros|[mun]s|min(ute)?s?|hours?|day|month|year|"
    r"date|datetime|time|timestamp|ts|stamp|epoch|unix|utc|elapsed|uptime|ticks?|clock|zeit|datum|"
    r"sweep|scan|seq|sequence|frame|count|counter|iteration"
)
_LEAST_MHZ, _LEAST_HZ = 100, 1e6
"""A bare number over a column is a channel's, a frequency in MHz, or one in Hz."""


@dataclass
class Columns:
    header_line: int
    """Rows up to this line are no slots."""
    width: int
    places: list[int]
    labels: list[str]
    frequencies_hz: list[float] | None = None
    hint: str | None = None
    """What the names say that the cells are: a key of `_HINTS`."""
    notes: list[str] = field(default_factory=list)
    header: list[str] | None = None

    def is_aside(self, texts: list[str]) -> bool:
        """A comment, a line of text, a row of totals, or the header again."""
        is_total = column_name(texts[0]) in ("total", "sum", "mean", "average")
        is_note = not any(texts[1:]) and not _is_number(texts[0])
        is_comment = cells.is_comment(texts[0])
        return is_comment or is_total or is_note or texts == self.header


class TableRows:
    """The numbers in a table's chosen columns. Each pass counts the lines that it skips."""

    def __init__(self, path: Path, columns: Columns) -> None:
        self._path, self._columns, self.skipped = path, columns, 0

    def numbers(self) -> Iterator[tuple[TextRow, Floats]]:
        columns, self.skipped, last = self._columns, 0, max(self._columns.places)
        for row in read_rows(self._path):
            number, texts, is_ended = row
            if number <= columns.header_line:
                continue
            if columns.is_aside(texts) or (len(texts) <= last and not is_ended):
                self.skipped += 1
                continue
            try:
                if len(texts) <= last or any(texts[columns.width :]):
                    raise ValueError(f"{len(texts)} cells, where the table has {columns.width}")
                yield row, np.array([_level(texts[place]) for place in columns.places])
            except ValueError as error:
                raise InputError(f"{self._path}:{number}: {error}") from None


def _level(text: str) -> float:
    value, unit = cells.quantity(text)
    if unit not in ("", "db", "dbm", "%"):
        raise ValueError(f"{text[:30]!r} is not a channel's state")
    return value / 100 if unit == "%" else value


def is_index_name(text: str) -> bool:
    """Whether a column of this name counts the rows, or holds a part of their time."""
    words = column_name(text).split("_")
    return _is_plain_index_name(text) or (
        not any(map(str.isdigit, text)) and any(map(_TIME_WORD.fullmatch, words))
    )


def _is_plain_index_name(text: str) -> bool:
    return bool(_INDEX.fullmatch(column_name(text)))


def find_columns(path: Path, settings: TraceSettings) -> Columns | None:
    rows = list(islice(read_rows(path), _SAMPLE_ROWS)) if is_text(path) else []
    is_index = is_index_name if settings.rules >= 3 else _is_plain_index_name
    found = columns_of(rows, is_index, is_vouched_for=settings.values is not None)
    if found and len(found.places) > MAX_CHANNELS:
        raise InputError(f"{path}: over {MAX_CHANNELS:,} columns; a table has a row for each slot")
    return found


def columns_of(
    rows: list[TextRow], is_index: Callable[[str], bool] = is_index_name, *, is_vouched_for: bool
) -> Columns | None:
    """Evidence is a header that names channels, nothing but 0 and 1, or the user's word."""
    for index, row in enumerate(rows[:HEADER_WITHIN_ROWS]):
        if found := _named(row, rows[index + 1 :], is_index, is_vouched_for):
            if rows[index + 1 :] and with_units(row.cells, (below := rows[index + 1]).cells):
                found.header_line = below.number
            return found
        if sum(map(_is_number, row.cells)) >= max(2, len(row.cells) - 2):
            above = rows[index - 1] if index else None
            return _unnamed(above, rows[index:], is_index, is_vouched_for)
    return None


def _is_number(text: str) -> bool:
    try:
        cells.quantity(text)
    except ValueError:
        return False
    return bool(text)


def _hint(words: set[str]) -> str | None:
    return next((hint for hint, known in _HINTS.items() if words & known), None)


def _values(rows: list[TextRow], places: list[int]) -> set[float]:
    texts = {row.cells[place] for row in rows for place in places if place < len(row.cells)}
    numbers = (cells.quantity(text)[0] for text in texts if _is_number(text))
    return {number for number in numbers if number == number}


def _named(
    header: TextRow, rows: list[TextRow], is_index: Callable[[str], bool], is_vouched_for: bool
) -> Columns | None:
    """By the largest family of names that differ only in a number, such as `ch11` to `ch26`."""
    families: dict[tuple[str, str], list[tuple[float, int]]] = defaultdict(list)
    for place, text in enumerate(header.cells):
        if (match := _NUMBERED.fullmatch(text[:100])) and not text.startswith("-"):
            words = column_name(f"{match[1]} {match[4]}")
            families[words, (match[3] or "").lower()].append((float(match[2]), place))
    known = CHANNEL_WORDS.union(*_HINTS.values(), [""])
    families = {key: each for key, each in families.items() if known & set(key[0].split("_"))}
    if not families:
        return None
    (name, unit), members = max(families.items(), key=lambda item: len(item[1]))
    numbers, places = (list(each) for each in zip(*sorted(members), strict=True))
    others = [text for place, text in enumerate(header.cells) if place not in set(places)]
    unknown = [text[:30] for text in others if not is_index(text)]
    if len(set(numbers)) < max(len(numbers), 2) or len(unknown) > len(numbers):
        return None
    if not (name or unit):  # bare numbers may as well be a first row
        is_run = all(high - low == 1 for low, high in pairwise(numbers))
        is_plan = places == sorted(places) and (is_run or numbers[0] >= _LEAST_MHZ)
        values = _values(rows, places)
        is_binary = values <= {0, 1} and len(numbers) > 2
        is_backed = is_binary or is_vouched_for or any(others) or any(v % 1 for v in values)
        if not (is_plan or (any(others) and places == sorted(places))) or unknown or not is_backed:
            return None
        if set(numbers) == {0, 1} and not others:
            return None
    labels = [header.cells[place][:30] for place in places]
    hint = _hint(set(name.split("_")))
    columns = Columns(
        header.number, len(header.cells), places, labels, None, hint, header=header.cells
    )
    if unit or numbers[0] >= _LEAST_MHZ:
        scale = cells.HERTZ_BY_UNIT[unit or ("hz" if numbers[0] >= _LEAST_HZ else "mhz")]
        columns.frequencies_hz = [round(number * scale, 3) for number in numbers]
    elif all(number in IEEE802154_HZ for number in numbers):
        columns.frequencies_hz = [IEEE802154_HZ[int(number)] for number in numbers]
    if not unit and numbers[0] != 0:
        at = f", at {hz[0] / 1e6:g} MHz" if (hz := columns.frequencies_hz) else ""
        columns.notes.append(f"The table's column {labels[0]} is the run's channel 0{at}.")
    if unknown:
        columns.notes.append(f"These columns are not used: {', '.join(unknown[:10])}.")
    return columns


def _unnamed(
    above: TextRow | None,
    rows: list[TextRow],
    is_index: Callable[[str], bool],
    is_vouched_for: bool,
) -> Columns | None:
    """Every column but those that count the rows or hold their times."""
    first = rows[0].cells
    width = max(place for place, text in enumerate(first) if text) + 1
    names = above.cells if above and sum(map(bool, above.cells)) >= max(width - 1, 2) else None
    width = max(width, sum(map(bool, names or ())))
    places = list(range(width))
    if names:
        places = [k for k in places if k < len(names) and not is_index(names[k])]
    while places and places[0] < 2 and _counts_rows(rows, places[0], is_vouched_for):
        places.pop(0)
    words = {word for k in places for word in column_name(names[k]).split("_")} if names else set()
    values = _values(rows, places)
    # A log of hops can be all 0 and 1 too, but it has a column of channels.
    is_binary = values == {0, 1} and not words & {"channel", "ch", "chan", "freq", "frequency"}
    if len(places) < 2 or not (is_binary or is_vouched_for):
        return None
    labels = [names[k][:30] if names else str(k + 1) for k in places]
    return Columns(rows[0].number - 1, width, places, labels, None, _hint(words), header=names)


def _counts_rows(rows: list[TextRow], place: int, is_vouched_for: bool) -> bool:
    """Whether a column holds times, or rises in every row."""
    texts = [row.cells[place] for row in rows if place < len(row.cells) and len(row.cells) > 1]
    if not texts or not _is_number(texts[0]):
        return bool(texts and texts[0])
    numbers = [cells.quantity(text)[0] for text in texts if _is_number(text)]
    steps = {round(after - before, 6) for before, after in pairwise(numbers)}
    is_chance = len(numbers) < 20 and len(steps) > 1 and is_vouched_for
    return len(numbers) > 2 and min(steps) > 0 and not is_chance

"""The columns of a CSV or Parquet log, as numbers in base units. NaN is an empty cell."""

import math
import re
from array import array
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import lru_cache, partial
from itertools import chain, islice
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from dpact_sdr.core.errors import InputError
from dpact_sdr.core.slots import Floats
from dpact_sdr.importing.roles import Column, ColumnMapping
from dpact_sdr.inputs import cells
from dpact_sdr.inputs.columns import SECONDS_BY_UNIT, with_units
from dpact_sdr.inputs.dates import DateReader
from dpact_sdr.inputs.lines import is_text
from dpact_sdr.inputs.marks import marked_kind
from dpact_sdr.inputs.streams import open_binary, read_start
from dpact_sdr.inputs.table import HEADER_WITHIN_ROWS, TextRow, column_name, read_rows

MAX_ROWS = 20_000_000
"""The columns are held in memory, to be put in order."""
_SCALES = cells.HERTZ_BY_UNIT | SECONDS_BY_UNIT | {"percent": 0.01, "pct": 0.01}
_GOOD, _BAD = ("ok", "ack", "pass", "success", "delivered"), ("fail", "failed", "nack", "lost")
_WORDS = {
    "success": dict.fromkeys(_GOOD, 1.0) | dict.fromkeys((*_BAD, "noack", "failure"), 0.0),
    "hit": {"hit": 1.0, "jammed": 1.0, "clear": 0.0, "miss": 0.0},
}
_CLOCK = re.compile(r"(\d\d?):(\d\d):(\d\d(?:[.,]\d+)?)\s*(?:([ap])m)?", re.IGNORECASE)


@dataclass
class ImportedLog:
    path: Path
    names: list[str]
    columns: dict[str, Column]
    values: dict[str, Floats] = field(default_factory=dict)
    faults: dict[str, InputError] = field(default_factory=dict)
    """The first cell that cannot be read, for each role whose column has one."""
    lines: "array[int] | None" = None
    skipped: int = 0
    has_clock: bool = False
    """Its times are dates or times of day, so they are known to be in seconds."""

    def refuse(self, row: int, role: str, cause: str) -> InputError:
        place = f" row {row + 1}" if self.lines is None else self.lines[row]
        column = self.columns[role]
        advice = (
            "" if column.is_named_by_user else f" (if it is not the {role}, add --column {role}=)"
        )
        return InputError(f"{self.path}:{place}: {column.name[:30]}: {cause}{advice}")


def read_source(path: Path, mapping: ColumnMapping) -> ImportedLog:
    if read_start(path, 4) == b"PAR1":
        try:
            source = _read_parquet(path, mapping)
        except (pa.ArrowException, ValueError, OverflowError) as error:
            raise InputError(f"{path}: not readable as Parquet ({str(error)[:100]})") from None
    elif (kind := marked_kind(path)) or not is_text(path):
        raise InputError(f"{path}: looks like {kind or 'binary data, not CSV or Parquet'}")
    else:
        source = _read_text(path, mapping)
    if not any(map(len, source.values.values())):
        raise InputError(f"{path}: no row after its header")
    return source


def _read_text(path: Path, mapping: ColumnMapping) -> ImportedLog:
    rows = read_rows(path)
    if not (start := list(islice(rows, HEADER_WITHIN_ROWS))):
        raise InputError(f"{path}: empty")
    widest = max(start, key=lambda row: sum(map(bool, row.cells)))
    header = next((row for row in start if mapping.is_header(row.cells)), widest)
    names, first_line = header.cells, header.number + 1
    if mapping.is_by_number and any(re.fullmatch(r"[-+\d.]+", name) for name in names):
        names, first_line = [f"column {place + 1}" for place in range(len(names))], header.number
    below = next((row for row in start if row.number >= first_line), None)
    if below and (named := with_units(names, below.cells)):
        names, first_line = named, below.number + 1
    source = ImportedLog(path, names, mapping.columns(names, f"{path}:{header.number}"))
    source.lines = array("q")
    readers = [
        (role, column.place, _cell_reader(source, role, partial(_texts, path, column)), array("d"))
        for role, column in source.columns.items()
    ]
    for row in _data_rows(source, (row for row in chain(start, rows) if row.number >= first_line)):
        source.lines.append(row.number)
        for role, place, read, values in readers:
            try:
                values.append(read(row.cells[place]))
            except ValueError as error:
                source.faults.setdefault(role, source.refuse(len(values), role, str(error)))
                values.append(math.nan)
        if len(source.lines) > MAX_ROWS:
            raise InputError(f"{path}: over {MAX_ROWS:,} rows")
    source.values = {role: np.array(values) for role, _, _, values in readers}
    return source


def _texts(path: Path, column: Column) -> Iterator[str]:
    return ("".join(row.cells[column.place : column.place + 1]) for row in read_rows(path))


def _data_rows(source: ImportedLog, rows: Iterator[TextRow]) -> Iterator[TextRow]:
    """Without comments, console lines, totals, repeats of the header and a cut-off last row."""
    width, needed = len(source.names), max(each.place for each in source.columns.values()) + 1
    for row in rows:
        texts = row.cells
        is_word = texts[0][:1].isalpha() or cells.is_comment(texts[0])
        if (not row.is_ended and len(texts) < max(needed, sum(map(bool, source.names)))) or (
            is_word
            and (
                cells.is_comment(texts[0])
                or not any(texts[1:])
                or texts == source.names
                or column_name(texts[0]) in ("total", "sum", "mean", "average")
            )
        ):
            source.skipped += 1
        elif len(texts) < needed or any(texts[width:]):
            advice = "; write decimals with a point" if len(texts) > width else ""
            cause = f"{len(texts)} cells, where the header has {width}{advice}"
            raise InputError(f"{source.path}:{row.number}: {cause}")
        else:
            yield row


def _cell_reader(
    source: ImportedLog, role: str, texts: Callable[[], Iterable[str]]
) -> Callable[[str], float]:
    """`texts` gives the whole column, which shows whether its dates have the day first."""
    unit, words, dates = source.columns[role].unit, _WORDS.get(role, {}), DateReader(texts)

    @lru_cache(maxsize=4096)
    def read(text: str) -> float:
        if (known := words.get(text.lower())) is not None:
            return known
        if role == "time" and (":" in text or re.match(r"\d+([-/]|\.\d+\.)\d", text)):
            source.has_clock = True
            return _clock_seconds(text, dates)
        value, own_unit = cells.quantity(text)
        own_unit = own_unit.replace("%", "percent")
        is_hertz = own_unit in cells.HERTZ_BY_UNIT
        if own_unit == "dbm" or (own_unit and is_hertz != (role == "frequency")):
            raise ValueError(f"{text[:30]!r} cannot be a {role}")
        return value * _SCALES.get(own_unit or unit, 1.0)

    return read


def _clock_seconds(text: str, dates: DateReader) -> float:
    if (match := _CLOCK.fullmatch(text)) is None:
        return dates.epoch_seconds(text)
    hours = int(match[1]) % 12 + 12 * (match[4].lower() == "p") if match[4] else int(match[1])
    return 3600 * hours + 60 * int(match[2]) + float(match[3].replace(",", "."))


def _read_parquet(path: Path, mapping: ColumnMapping) -> ImportedLog:
    from pyarrow import parquet

    with open_binary(path) as stream:
        file = parquet.ParquetFile(stream, pre_buffer=False)
        names = file.schema_arrow.names
        source = ImportedLog(path, names, mapping.columns(names, str(path)))
        if file.metadata.num_rows > MAX_ROWS:
            raise InputError(f"{path}: over {MAX_ROWS:,} rows")
        wanted = list(dict.fromkeys(column.name for column in source.columns.values()))
        table = file.read(wanted, use_threads=False)
    for role, column in source.columns.items():
        source.values[role] = _arrow_values(source, role, table.column(wanted.index(column.name)))
    return source


def _arrow_values(source: ImportedLog, role: str, values: Any) -> Floats:
    kind, scale = values.type, _SCALES.get(source.columns[role].unit, 1.0)
    if pa.types.is_temporal(kind) and role == "time" and hasattr(kind, "unit"):
        source.has_clock, scale = True, SECONDS_BY_UNIT[kind.unit]
        values = values.cast(pa.int64() if kind.bit_width == 64 else pa.int32())
    elif not (pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_boolean(kind)):
        texts = ["" if value is None else str(value).strip() for value in values.to_pylist()]
        read, found = _cell_reader(source, role, lambda: texts), np.full(len(values), np.nan)
        for row, text in enumerate(texts):
            try:
                found[row] = read(text)
            except ValueError as error:
                source.faults[role] = source.refuse(row, role, str(error))
                break
        return found
    return values.cast(pa.float64(), safe=False).fill_null(math.nan).to_numpy() * scale

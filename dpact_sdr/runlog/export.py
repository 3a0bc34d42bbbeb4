"""A slot log's sound slots as CSV or Parquet. The log then lists its `damage`."""

import csv
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from dpact_sdr.runlog.folder import replacing
from dpact_sdr.runlog.reader import SlotLog
from dpact_sdr.runlog.schema import column

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n")
_ROW_GROUP_BYTES = 32 * 2**20


def as_text(value: Any) -> Any:
    """Keep a spreadsheet from running a text cell as a formula."""
    is_formula = isinstance(value, str) and value.lstrip(" ").startswith(_FORMULA_STARTS)
    return f"'{value}" if is_formula else value


def write_csv(path: Path, rows: Iterable[Iterable[Any]]) -> None:
    with replacing(path) as scratch, scratch.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows(map(as_text, row) for row in rows)


def export_csv(log: SlotLog, path: Path) -> int:
    """A column for each entry of a list, as in `risk_3` or `context_3_1`. Returns the slots."""
    slots = 0

    def rows() -> Iterator[Iterable[Any]]:
        nonlocal slots
        yield [name for field in log.schema for name in _flat_names(field.name, field.type)]
        for batch in log.batches(skip_damage=True):
            slots += batch.num_rows
            yield from zip(*_flat_columns(batch), strict=True)

    write_csv(path, rows())
    return slots


def _flat_names(name: str, kind: pa.DataType) -> list[str]:
    if not pa.types.is_fixed_size_list(kind):
        return [name]
    entries = (f"{name}_{index}" for index in range(kind.list_size))
    return [flat for entry in entries for flat in _flat_names(entry, kind.value_type)]


def _flat_columns(batch: pa.RecordBatch) -> Iterator[list[Any]]:
    for field, values in zip(batch.schema, batch.columns, strict=True):
        if pa.types.is_fixed_size_list(field.type):
            entries = column(batch, field.name).reshape(batch.num_rows, -1).T
            yield from np.ma.masked_invalid(entries).tolist()
        elif pa.types.is_list(field.type):
            yield [" ".join(map(str, items or ())) for items in values.to_pylist()]
        elif pa.types.is_boolean(field.type):
            yield [None if flag is None else int(flag) for flag in values.to_pylist()]
        else:
            yield values.to_pylist()


def _of_any_length(kind: pa.DataType) -> pa.DataType:
    """Older releases of pyarrow cannot read a null back from Parquet as a list of fixed length."""
    return pa.list_(_of_any_length(kind.value_type)) if pa.types.is_fixed_size_list(kind) else kind


def export_parquet(log: SlotLog, path: Path) -> int:
    """The same columns and metadata as the log. Returns the slots."""
    from pyarrow import parquet

    slots, size = 0, 0
    group: list[pa.RecordBatch] = []
    fields = [field.with_type(_of_any_length(field.type)) for field in log.schema]
    schema = pa.schema(fields, log.schema.metadata)
    with replacing(path) as scratch, parquet.ParquetWriter(scratch, schema) as writer:
        for batch in log.batches(skip_damage=True):
            group.append(batch)
            slots, size = slots + batch.num_rows, size + batch.nbytes
            if size >= _ROW_GROUP_BYTES:
                writer.write_table(pa.Table.from_batches(group).cast(schema))
                group, size = [], 0
        writer.write_table(pa.Table.from_batches(group, log.schema).cast(schema))
    return slots

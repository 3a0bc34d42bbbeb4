"""The order of a log's rows, and how long its slots are."""

from typing import NamedTuple

import numpy as np

from dpact_sdr.core.slots import Floats, Ints
from dpact_sdr.importing.source import ImportedLog

_COUNTER_SIZES = (2**8, 2**12, 2**16, 2**32)
_DAY_S = 86_400
_WRAP_SHARE = 0.9
"""A counter that falls by this much of its range has gone round."""


class RowOrder(NamedTuple):
    rows: Ints
    slot_s: float | None
    notes: list[str]


def put_in_order(source: ImportedLog) -> RowOrder:
    """By slot, else by time, else as they stand. Unwraps both columns in place."""
    values, notes = source.values, []
    count = len(next(iter(values.values())))
    for role, sizes in (("slot", _COUNTER_SIZES), ("time", (_DAY_S,) * source.has_clock)):
        if role in values and (size := _wrap_size(values[role], sizes)):
            turns = np.diff(values[role], prepend=values[role][0]) <= -_WRAP_SHARE * size
            values[role] = values[role] + size * turns.cumsum()
            notes.append(f"The {role} starts again at {size:,}, and is counted on from there.")
    if (key := next((role for role in ("slot", "time") if role in values), None)) is None:
        notes.append("The log has no slot or time, so its rows are taken in their order.")
        return RowOrder(np.arange(count), None, notes)
    rows = values[key].argsort(kind="stable")
    if (np.diff(rows) < 0).any():
        notes.append(f"The rows were put in order of {key}.")
    steps = np.diff(values[key][rows])
    if key == "slot":
        if len(repeats := np.flatnonzero(steps == 0)):
            cause = (
                f"slot {values[key][rows[repeats[0]]]:.0f} comes twice; import one link at a time"
            )
            raise source.refuse(int(rows[repeats[0] + 1]), "slot", cause)
        absent, step = int((steps - 1).sum()), 1.0
    else:  # a steady clock shows its gaps too
        step = float(np.median(steps)) if len(steps) else 0.0
        is_steady = step > 0 and (np.abs(steps / step - np.rint(steps / step)) < 0.1).all()
        absent = int((np.rint(steps / step) - 1).clip(0).sum()) if is_steady else 0
    if absent:
        notes.append(
            f"{absent:,} slots between its rows have no row, and are left out. If the radio logs "
            "only what it receives, those were lost, and the goodput is too high."
        )
    return RowOrder(rows, _slot_seconds(source, rows, key, steps), notes)


def _wrap_size(values: Floats, sizes: tuple[int, ...]) -> int | None:
    """Only where the rows are otherwise in order, for shuffled ones fall by any amount."""
    size = next((size for size in sizes if values.min() >= 0 and values.max() < size), None)
    falls = -np.diff(values)
    falls = falls[falls > 0]
    return size if size and len(falls) and falls.min() >= _WRAP_SHARE * size else None


def _slot_seconds(source: ImportedLog, rows: Ints, key: str, steps: Floats) -> float | None:
    """Only if the times' unit is known."""
    if "time" not in source.values or not (source.has_clock or source.columns["time"].unit):
        return None
    times_s = source.values["time"][rows]
    if len(steps) == 0:
        return None
    if key == "slot":
        slot_s = (times_s[-1] - times_s[0]) / steps.sum()
    else:  # a clock that is coarser than the slots stamps several alike
        slot_s = np.median(steps) if steps.min() > 0 else steps.mean()
    return float(f"{slot_s:.4g}") if 1e-9 < slot_s < 1e9 else None

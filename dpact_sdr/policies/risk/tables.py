"""Jammer models that are tables of hit counts: periodic ones, sweeps and sticky ones."""

from typing import Any, NamedTuple

import numpy as np

from dpact_sdr.core.slots import Floats, Ints
from dpact_sdr.policies.kernels.jit import kernel
from dpact_sdr.policies.risk.counts import HITS, PLAYS, fade, hit_rate

_LONGEST_PERIOD_SLOTS = 96
_LONGEST_DWELL_SLOTS = 8
_WIDEST_STEP = 8
"""Each table costs time in every slot. Jammers beyond these limits are left to periodic.py."""
_STICKY_MEMORIES_SLOTS = (4.0, 16.0, 64.0, 256.0)
"""A geometric ladder, so that one is near any jammer's dwell."""
_SLOW_MEMORY_SLOTS = 4000.0
"""Of the other tables. Long, because a jammer that is being dodged gives no new hits."""
_SLOW_FADE_EVERY = 128
"""Rows take turns to fade, which spreads the work over the slots."""
_PRIOR_PLAYS = 1.0

_MODEL = np.dtype(
    [
        ("first_row", np.int64),
        ("period", np.int64),
        ("step", np.int64),
        ("dwell", np.int64),
        ("phase", np.int64),
        # Where the model stands in the present slot:
        ("row_offset", np.int64),
        ("columns_moved", np.int64),
        ("slots_dwelt", np.int64),
    ]
)


class Tables(NamedTuple):
    models: Any
    """A _MODEL record for each. The sticky ones come first."""
    sticky_kept: Floats
    """The share of each sticky model's counts that is kept each slot."""
    counts: Floats
    """(plays, hits) by table row and column."""
    present_slot: Ints
    """In an array of one."""


def new_tables(channel_count: int) -> Tables:
    """Channel k's cell is row (slot mod period), column k − step·⌊(slot + phase) / dwell⌋."""
    widest = min(_WIDEST_STEP, channel_count // 2)
    shapes = [(1, 0, 1, 0)] * len(_STICKY_MEMORIES_SLOTS)
    shapes += [(1, step, 1, 0) for step in range(-widest, widest + 1)]
    shapes += [
        (1, step, dwell, phase)
        for step in (-1, 1)
        for dwell in range(2, _LONGEST_DWELL_SLOTS + 1)
        for phase in range(dwell)
    ]
    shapes += [(period, 0, 1, 0) for period in range(2, _LONGEST_PERIOD_SLOTS + 1)]
    models = np.zeros(len(shapes), _MODEL)
    models[["period", "step", "dwell", "phase"]] = shapes
    models["first_row"] = models["period"].cumsum() - models["period"]
    return Tables(
        models=models,
        sticky_kept=np.exp(-1.0 / np.array(_STICKY_MEMORIES_SLOTS)),
        counts=np.zeros((models["period"].sum(), channel_count, 2)),
        present_slot=np.array([-2]),
    )


@kernel
def move_tables(tables: Tables, slot: int) -> None:
    """Set each model's place for a slot. From one slot to the next, that takes no division."""
    count, is_next = tables.counts.shape[1], slot == tables.present_slot[0] + 1
    for model in tables.models:
        if not is_next:
            moves, model.slots_dwelt = divmod(slot + model.phase, model.dwell)
            model.row_offset, model.columns_moved = slot % model.period, model.step * moves % count
        elif model.step == 0:
            model.row_offset = (model.row_offset + 1) * (model.row_offset + 1 < model.period)
        elif model.slots_dwelt + 1 < model.dwell:
            model.slots_dwelt += 1
        else:
            moved = model.columns_moved + model.step
            model.columns_moved = moved + count * ((moved < 0) - (moved >= count))
            model.slots_dwelt = 0
    tables.present_slot[0] = slot


@kernel
def add_table_risk(
    tables: Tables, weights: Floats, least: float, base_rate: float, risk: Floats
) -> float:
    """Add the forecast of each model with at least this weight, and return their weights' sum."""
    models, counts = tables.models, tables.counts
    counted = 0.0
    for i in range(len(models)):
        if weights[i] >= least:
            counted += weights[i]
            row, moved = models[i].first_row + models[i].row_offset, models[i].columns_moved
            for k in range(len(risk)):  # a negative column counts from the end
                plays, hits = counts[row, k - moved, PLAYS], counts[row, k - moved, HITS]
                risk[k] += weights[i] * hit_rate(plays, hits, base_rate, _PRIOR_PLAYS)
    return counted


@kernel
def note_tables(tables: Tables, channel: int, base_rate: float, notes: Any) -> None:
    """Note each model's forecast for the channel played, and the cell that it came from."""
    models, counts = tables.models, tables.counts
    for i in range(len(models)):
        row, column = models[i].first_row + models[i].row_offset, channel - models[i].columns_moved
        plays, hits = counts[row, column, PLAYS], counts[row, column, HITS]
        notes[i].forecast = hit_rate(plays, hits, base_rate, _PRIOR_PLAYS)
        notes[i].row, notes[i].column = row, column


@kernel
def update_tables(tables: Tables, slot: int, notes: Any, hit: bool) -> None:
    """Count a slot's outcome in the cells that were noted for it."""
    counts, sticky_kept = tables.counts, tables.sticky_kept
    for i in range(len(tables.models)):
        counts[notes[i].row, notes[i].column, PLAYS] += 1.0
        counts[notes[i].row, notes[i].column, HITS] += hit
    for row in range(len(sticky_kept)):
        fade(counts[row], sticky_kept[row])
    slow_kept = np.exp(-_SLOW_FADE_EVERY / _SLOW_MEMORY_SLOTS)
    for row in range(len(sticky_kept) + slot % _SLOW_FADE_EVERY, len(counts), _SLOW_FADE_EVERY):
        fade(counts[row], slow_kept)

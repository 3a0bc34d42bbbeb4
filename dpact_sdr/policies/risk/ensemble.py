"""A weighted mean of jammer models, which forecasts one kind of bad news: hits, or silences.

Three kernels serve a slot: `estimate` before the hop, `take_notes` once it is drawn, and `learn`
whenever its outcome is told. The notes hold all that `learn` needs, so slots come in any order.
"""

from typing import Any, NamedTuple

import numpy as np

from dpact_sdr.core.slots import Floats, Ints
from dpact_sdr.policies.kernels.jit import Held, kernel
from dpact_sdr.policies.risk.context_excess import (
    context_cell,
    new_excess,
    update_excess,
    with_excess,
)
from dpact_sdr.policies.risk.counts import HITS, LEAST_COUNT, PLAYS, hit_rate
from dpact_sdr.policies.risk.imitators import Imitators, observe_hop, predict_hops
from dpact_sdr.policies.risk.periodic import (
    PeriodicModel,
    forecast_periodic,
    new_periodic,
    update_periodic,
)
from dpact_sdr.policies.risk.tables import (
    Tables,
    add_table_risk,
    move_tables,
    new_tables,
    note_tables,
    update_tables,
)
from dpact_sdr.policies.risk.transitions import (
    TransitionModel,
    forecast_transitions,
    new_transitions,
    update_transitions,
)
from dpact_sdr.policies.weighing import reweigh

_RATE_MEMORIES_SLOTS = (1000.0, 60.0)
"""Of the uniform models: one steady, which is the tables' prior too, and one quick."""
_UNIFORM_MODELS = len(_RATE_MEMORIES_SLOTS)
_FIRST_HIT_RATE = 0.1
"""Before any slot is known: about one channel in twelve."""
_SCALE_MEMORY_SLOTS = 1500.0
"""Long, because M seldom changes and only hits tell of it."""
_SCALE_PRIOR_PLAYS = 0.5
_SWITCH_PROBABILITY = 0.002
"""The weight that goes back to the prior each slot: a jammer is expected to last 500."""
_NEGLIGIBLE_WEIGHT = 1e-3
"""Lighter models are scored, but left out of the mean to save time."""
_MAX_RISK = 0.995
_PERIODIC, _TRANSITIONS, _MEAN = range(3)
"""What revision 2 adds: two more models, then the mean of all before any context's excess."""
_ADDED_PRIOR = (0.1, 0.1)
"""Of the periodic and transition models, which together weigh as much as each other family."""

NOTE = np.dtype(
    [
        ("forecast", np.float64),
        ("preference", np.float32),  # of an imitator
        ("row", np.int16),  # of a table's cell
        ("column", np.int16),
    ]
)
"""What one model said of the channel that was played."""


class Ensemble(NamedTuple):
    rates: Floats
    """(plays, hits) of the uniform models."""
    imitators: Imitators
    scales: Floats
    """(preference played, hits) of each imitator. Their ratio stands in for M."""
    tables: Tables
    weights: Floats
    """Of the uniform models, the imitators, the tables and, from revision 2, the last two."""
    prior: Floats
    has_revision_2: bool
    periodic: PeriodicModel
    transitions: TransitionModel
    excess: Floats
    present_risks: Floats
    """This slot's forecasts by _PERIODIC, _TRANSITIONS and _MEAN, for each channel."""
    present_rows: Ints
    """This slot's row of `excess` for each channel and, last, its row of the transition table."""


def new_ensemble(imitators: Imitators, revision: int) -> Ensemble:
    """Each family of models has the same prior weight, however many it holds."""
    count, imitating = imitators.preferences.shape
    tables, fixed = new_tables(count), len(imitators.gains)
    families = [_UNIFORM_MODELS, fixed, imitating - fixed, len(tables.models)]
    prior = np.concatenate([np.full(size, 1.0 / (size * len(families))) for size in families])
    if revision >= 2:
        prior = np.r_[prior * (1.0 - sum(_ADDED_PRIOR)), _ADDED_PRIOR]
    return Ensemble(
        rates=np.zeros((_UNIFORM_MODELS, 2)),
        imitators=imitators,
        scales=np.zeros((imitating, 2)),
        tables=tables,
        weights=prior.copy(),
        prior=prior,
        has_revision_2=revision >= 2,
        periodic=new_periodic(count),
        transitions=new_transitions(count),
        excess=new_excess(),
        present_risks=np.zeros((_MEAN + 1, count)),
        present_rows=np.zeros(count + 1, np.int64),
    )


@kernel
def _uniform_risk(rates: Floats, model: int) -> float:
    return hit_rate(rates[model, PLAYS], rates[model, HITS], _FIRST_HIT_RATE, 1.0)


@kernel
def _budget(scales: Floats, model: int) -> float:
    return hit_rate(scales[model, PLAYS], scales[model, HITS], 1.0, _SCALE_PRIOR_PLAYS)


@kernel
def _count(counts: Floats, model: int, memory_slots: float, exposure: float, hit: bool) -> None:
    kept = 1.0 - 1.0 / memory_slots
    counts[model, PLAYS] = kept * counts[model, PLAYS] + exposure + LEAST_COUNT
    counts[model, HITS] = kept * counts[model, HITS] + hit + LEAST_COUNT


@kernel
def estimate(
    held: Held[Ensemble], hop: float, slot: int, context: Floats, age: Floats, risk: Floats
) -> None:
    """`hop` counts our hops from 1. It is 0 if another ensemble drives the imitators."""
    models = held[0]
    rates, scales, weights = models.rates, models.scales, models.weights
    if hop:
        predict_hops(models.imitators, hop, context)
    move_tables(models.tables, slot)
    counted = level = 0.0
    for model in range(_UNIFORM_MODELS):
        counted += weights[model]
        level += weights[model] * _uniform_risk(rates, model)
    risk.fill(level)
    preferences = models.imitators.preferences
    for model in range(len(scales)):
        weight = weights[_UNIFORM_MODELS + model]
        if weight >= _NEGLIGIBLE_WEIGHT:
            counted += weight
            budget = _budget(scales, model)
            for k in range(len(risk)):
                risk[k] += weight * min(preferences[k, model] * budget, _MAX_RISK)
    base_rate, table_weights = _uniform_risk(rates, 0), weights[_UNIFORM_MODELS + len(scales) :]
    counted += add_table_risk(models.tables, table_weights, _NEGLIGIBLE_WEIGHT, base_rate, risk)
    present, rows = models.present_risks, models.present_rows
    if models.has_revision_2:
        forecast_periodic(models.periodic, slot, base_rate, present[_PERIODIC])
        optimistic, periodic_weight, transitions_weight = (
            np.empty(len(risk)),
            weights[-2],
            weights[-1],
        )
        rows[-1] = forecast_transitions(
            models.transitions, slot, base_rate, present[_TRANSITIONS], optimistic
        )
        counted += periodic_weight + transitions_weight
        for k in range(len(risk)):
            risk[k] += periodic_weight * present[_PERIODIC, k] + transitions_weight * optimistic[k]
    for k in range(len(risk)):
        risk[k] = present[_MEAN, k] = min(risk[k] / counted, 1.0)
        if models.has_revision_2:
            rows[k] = context_cell(context, age, k)
            risk[k] = with_excess(models.excess, rows[k], risk[k])


@kernel
def take_notes(held: Held[Ensemble], hop: float, channel: int, notes: Any) -> None:
    """Write a NOTE for each model, and one more for their mean."""
    models = held[0]
    rates, scales, preferences = models.rates, models.scales, models.imitators.preferences
    for model in range(_UNIFORM_MODELS):
        notes[model].forecast = _uniform_risk(rates, model)
    for model in range(len(scales)):
        note, preference = notes[_UNIFORM_MODELS + model], preferences[channel, model]
        note.preference = preference
        note.forecast = min(preference * _budget(scales, model), _MAX_RISK)
    table_notes = notes[_UNIFORM_MODELS + len(scales) :]
    note_tables(models.tables, channel, _uniform_risk(rates, 0), table_notes)
    if models.has_revision_2:
        added = table_notes[len(models.tables.models) :]
        for model in range(len(added)):
            added[model].forecast = models.present_risks[model, channel]
        added[_TRANSITIONS].row, added[_MEAN].row = (
            models.present_rows[-1],
            models.present_rows[channel],
        )
    if hop:
        observe_hop(models.imitators, hop, channel)


@kernel
def learn(held: Held[Ensemble], slot: int, channel: int, notes: Any, hit: bool) -> None:
    models = held[0]
    rates, scales, weights = models.rates, models.scales, models.weights
    for model, memory_slots in enumerate(_RATE_MEMORIES_SLOTS):
        _count(rates, model, memory_slots, 1.0, hit)
    for model in range(len(scales)):
        _count(scales, model, _SCALE_MEMORY_SLOTS, notes[_UNIFORM_MODELS + model].preference, hit)
    table_notes = notes[_UNIFORM_MODELS + len(scales) :]
    update_tables(models.tables, slot, table_notes, hit)
    if models.has_revision_2:
        added = table_notes[len(models.tables.models) :]
        update_periodic(models.periodic, slot, channel, hit)
        update_transitions(
            models.transitions,
            slot,
            added[_TRANSITIONS].row,
            channel,
            added[_TRANSITIONS].forecast,
            hit,
        )
        update_excess(models.excess, added[_MEAN].row, added[_MEAN].forecast, hit)
    forecasts = np.empty(len(weights))
    for model in range(len(weights)):
        forecasts[model] = notes[model].forecast
    reweigh(weights, forecasts, hit, models.prior, _SWITCH_PROBABILITY)

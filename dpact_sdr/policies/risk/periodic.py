"""A jammer that repeats after any time, whole or not: a hop list, or a sweep on its own clock.

If a hit on a channel tends to be followed by another P, 2P, 3P… slots later, then P is the period.
A search for P runs a little further at each hit. Once it has one, the past slots are folded by it
into a table of hits by phase and channel.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from dpact_sdr.core.slots import Floats, Ints
from dpact_sdr.policies.kernels.jit import kernel
from dpact_sdr.policies.risk.counts import HITS, PLAYS, add_play, fade, hit_rate

_LONGEST_PERIOD_SLOTS = 1024
"""Candidates are screened on lags up to this."""
_LONGEST_LAG_SLOTS = 4096
"""Those that pass are compared on longer lags, which pin the period down more closely."""
_SCREENING_SHARE = 0.9
"""Of the present period's score."""
_NUDGES_SLOTS = (0.5, 2.0, 6.0)
"""At the longest lag: the steps that are tried in turn either side of the present period."""
_SHORTEST_PERIOD_SLOTS = 24
"""A shorter one shows in its multiples, and would take the most work to score."""
_PERIOD_STEP = 0.5 / _LONGEST_PERIOD_SLOTS
"""Between candidates, as a share: half a slot at the longest lag that is screened."""
_WHOLE_PERIOD_TURNS = 6
"""Whole periods are the likeliest, so each is tried this often in one round of the search."""
_LAGS_SCORED_PER_HIT = 1200
"""The search's pace, which bounds its cost: one round takes about 90 hits."""
_LEAST_SCORE = 5.0
"""In standard deviations. Chance seldom gives any candidate as much."""
_LEAD_TO_REPLACE = 1.005
"""So that near ties do not have the table folded again and again."""
_HITS_KEPT_PER_CHANNEL = 32
_HISTORY_SLOTS = 4096
_FADE_EVERY_HITS, _KEPT_PER_FADE = 32, 0.94
"""Lags fade by hits, not by slots: a jammer that is being dodged gives no new evidence."""
_CELL_MEMORY_PLAYS = 8.0
_PRIOR_PLAYS = 0.3
"""Under 1, since a true cycle does the same thing every time."""

_PROGRESS = np.dtype(
    [
        ("period_slots", np.float64),  # 0 until one is found
        ("next_candidate", np.int64),
        ("reports", np.int64),
        ("hits", np.int64),
    ]
)
_REPORT = np.dtype([("slot", np.int64), ("channel", np.int32), ("hit", np.bool_)], align=True)


class PeriodicModel(NamedTuple):
    progress: Any
    """One _PROGRESS record."""
    candidates: Floats
    """Periods in slots, in the order in which they are tried."""
    hit_slots: Ints
    """Each channel's latest hits, newest first."""
    lags: Floats
    """(plays, hits) of channels that had been hit this many slots before. Row 0 is their sum."""
    history: Any
    """A ring of _REPORT records."""
    table: Floats
    """(plays, hits) by phase and channel."""


def new_periodic(channel_count: int) -> PeriodicModel:
    span = math.log(_SHORTEST_PERIOD_SLOTS), math.log(_LONGEST_PERIOD_SLOTS)
    whole = np.arange(_SHORTEST_PERIOD_SLOTS, _LONGEST_PERIOD_SLOTS + 1)
    periods = np.r_[np.exp(np.arange(*span, _PERIOD_STEP)), np.tile(whole, _WHOLE_PERIOD_TURNS)]
    evenly_shuffled = np.argsort(np.arange(len(periods)) * (math.sqrt(5) - 1) / 2 % 1)
    return PeriodicModel(
        progress=np.zeros(1, _PROGRESS),
        candidates=periods[evenly_shuffled],
        hit_slots=np.full((channel_count, _HITS_KEPT_PER_CHANNEL), -2 * _LONGEST_LAG_SLOTS),
        lags=np.zeros((_LONGEST_LAG_SLOTS + 2, 2)),
        history=np.zeros(_HISTORY_SLOTS, _REPORT),
        table=np.zeros((_LONGEST_PERIOD_SLOTS, channel_count, 2)),
    )


@kernel
def _phase(period_slots: float, slot: int) -> tuple[int, int, float]:
    """The two rows of the table that a slot lies between, and the second one's share."""
    rows = math.ceil(period_slots)
    place = (slot - math.floor(slot / period_slots) * period_slots) * (rows / period_slots)
    row = min(max(int(place), 0), rows - 1)
    return row, (row + 1) % rows, min(max(place - row, 0.0), 1.0)


@kernel
def forecast_periodic(periodic: PeriodicModel, slot: int, base_rate: float, risk: Floats) -> None:
    period_slots, table = periodic.progress[0].period_slots, periodic.table
    if period_slots == 0.0:
        risk.fill(base_rate)
        return
    row, next_row, share = _phase(period_slots, slot)
    for k in range(len(risk)):
        plays = (1.0 - share) * table[row, k, PLAYS] + share * table[next_row, k, PLAYS]
        hits = (1.0 - share) * table[row, k, HITS] + share * table[next_row, k, HITS]
        risk[k] = hit_rate(plays, hits, base_rate, _PRIOR_PLAYS)


@kernel
def _score(lags: Floats, period_slots: float, longest_lag: int) -> float:
    """By how many standard deviations hits recur more at this period's multiples than at all."""
    plays = hits = 0.0
    lag = period_slots
    while lag <= longest_lag:
        below = int(lag)
        share = lag - below
        plays += lags[below, PLAYS] + share * (lags[below + 1, PLAYS] - lags[below, PLAYS])
        hits += lags[below, HITS] + share * (lags[below + 1, HITS] - lags[below, HITS])
        lag += period_slots
    rate = lags[0, HITS] / (lags[0, PLAYS] + 1.0)
    return (hits - rate * plays) / math.sqrt(rate * (1.0 - rate) * plays + 1.0)


@kernel
def _search(progress: Any, candidates: Floats, lags: Floats) -> float:
    """The best of the present period, its neighbours and the next few candidates."""
    best = present = progress.period_slots
    to_beat = to_pass = _LEAST_SCORE
    if present:
        to_pass = max(_SCREENING_SHARE * _score(lags, present, _LONGEST_PERIOD_SLOTS), to_pass)
        to_beat = max(_LEAD_TO_REPLACE * _score(lags, present, _LONGEST_LAG_SLOTS), to_beat)
    neighbours, scored = 2 * (present > 0.0), 0.0
    while scored < _LAGS_SCORED_PER_HIT:
        if neighbours:
            nudge_slots = _NUDGES_SLOTS[progress.hits % len(_NUDGES_SLOTS)] * (2 * neighbours - 3)
            period_slots = min(
                present * (1.0 + nudge_slots / _LONGEST_LAG_SLOTS), _LONGEST_PERIOD_SLOTS
            )
            neighbours -= 1
        else:
            period_slots = candidates[progress.next_candidate]
            progress.next_candidate = (progress.next_candidate + 1) % len(candidates)
        scored += _LONGEST_PERIOD_SLOTS / period_slots
        if _score(lags, period_slots, _LONGEST_PERIOD_SLOTS) > to_pass:
            scored += _LONGEST_LAG_SLOTS / period_slots
            score = _score(lags, period_slots, _LONGEST_LAG_SLOTS)
            if score > to_beat:
                best, to_beat = period_slots, score
    return best


@kernel
def update_periodic(periodic: PeriodicModel, slot: int, channel: int, hit: bool) -> None:
    progress, hit_slots, lags = periodic.progress[0], periodic.hit_slots, periodic.lags
    history, table = periodic.history, periodic.table
    for i in range(_HITS_KEPT_PER_CHANNEL):
        lag = slot - hit_slots[channel, i]
        if 0 < lag <= _LONGEST_LAG_SLOTS:
            for row in (lag, 0):
                lags[row, PLAYS] += 1.0
                lags[row, HITS] += hit
    report = history[progress.reports % _HISTORY_SLOTS]
    report.slot, report.channel, report.hit = slot, channel, hit
    first_to_fold = progress.reports
    progress.reports += 1
    if hit:
        for i in range(_HITS_KEPT_PER_CHANNEL - 1, 0, -1):
            hit_slots[channel, i] = hit_slots[channel, i - 1]
        hit_slots[channel, 0] = slot
        progress.hits += 1
        if progress.hits % _FADE_EVERY_HITS == 0:
            fade(lags, _KEPT_PER_FADE)
        period_slots = _search(progress, periodic.candidates, lags)
        if period_slots != progress.period_slots:
            progress.period_slots = period_slots
            table[: math.ceil(period_slots)].fill(0.0)
            first_to_fold = max(progress.reports - _HISTORY_SLOTS, 0)
    if progress.period_slots > 0.0:
        for i in range(first_to_fold, progress.reports):
            past = history[i % _HISTORY_SLOTS]
            row, next_row, share = _phase(progress.period_slots, past.slot)
            add_play(table[row], past.channel, past.hit, 1.0 - share, _CELL_MEMORY_PLAYS)
            add_play(table[next_row], past.channel, past.hit, share, _CELL_MEMORY_PLAYS)

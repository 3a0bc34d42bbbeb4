"""A clear channel that moves by a fixed rule: where it was last found tells where it is now.

The table is indexed by the last channel found clear and the slots since. It needs no clock, so it
also follows a pattern that moves only now and then.
"""

from typing import Any, NamedTuple

import numpy as np

from dpact_sdr.core.slots import Floats
from dpact_sdr.policies.kernels.jit import kernel
from dpact_sdr.policies.kernels.numerics import copy_into, least
from dpact_sdr.policies.risk.counts import HITS, PLAYS, add_play, fade, hit_rate

_LONGEST_GAP_SLOTS = 8
_MOST_ORIGINS = 128
"""With more channels than this, origins share rows, which bounds the memory."""
_GUESS_RISK = 0.55
"""A hit that was forecast at more than this tells little of where the clear channel went."""
_OPTIMISTIC_RISK = 0.45
"""Of a channel that is untried from this origin. Otherwise one that is clear a little more often
than chance would end the search for the right one."""
_KEPT_PER_WRONG_GUESS = 0.98
"""While a row has no good answer it forgets, so that an unlucky first try is not the last."""
_CELL_MEMORY_PLAYS, _BLIND_MEMORY_PLAYS = 30.0, 300.0
_PRIOR_PLAYS, _BLIND_PRIOR_PLAYS = 1.0, 10.0
_LATER_PRIOR_PLAYS = 4.0
"""So that one unlucky play does not overturn what the slot before has taught."""
NO_ORIGIN = -1
"""In place of a row of the table, when no channel was lately found clear."""

_ORIGIN = np.dtype([("slot", np.int64), ("channel", np.int64), ("is_lost", np.bool_)], align=True)


class TransitionModel(NamedTuple):
    origin: Any
    """One _ORIGIN record: the latest slot that is known to have been clear."""
    table: Floats
    """(plays, hits) by (origin's channel, slots since) and channel."""
    blind: Floats
    """(plays, hits) while there was no origin, in one row."""


def new_transitions(channel_count: int) -> TransitionModel:
    rows = min(channel_count, _MOST_ORIGINS) * _LONGEST_GAP_SLOTS
    origin = np.array([(-1, 0, True)], _ORIGIN)
    return TransitionModel(origin, np.zeros((rows, channel_count, 2)), np.zeros((1, 2)))


@kernel
def forecast_transitions(
    transitions: TransitionModel, slot: int, base_rate: float, risk: Floats, optimistic: Floats
) -> int:
    """Write each channel's risk, which is scored, and the `optimistic` risk that steers. The two
    differ only while no channel is better than a guess.
    Return the row of the table that this slot belongs to.

    The rate after n slots is the prior for the rate after n + 1, which is seen far less often.
    """
    origin, table, blind = transitions.origin[0], transitions.table, transitions.blind
    blind_rate = hit_rate(blind[0, PLAYS], blind[0, HITS], base_rate, _BLIND_PRIOR_PLAYS)
    slots_since = slot - origin.slot
    risk.fill(blind_rate)
    if origin.is_lost or not 0 < slots_since <= _LONGEST_GAP_SLOTS:
        optimistic.fill(blind_rate)
        return NO_ORIGIN
    optimistic.fill(min(blind_rate, _OPTIMISTIC_RISK))
    first_row = origin.channel % _MOST_ORIGINS * _LONGEST_GAP_SLOTS
    for row in range(first_row, first_row + slots_since):
        prior_plays = _PRIOR_PLAYS if row == first_row else _LATER_PRIOR_PLAYS
        for k in range(len(risk)):
            plays, hits = table[row, k, PLAYS], table[row, k, HITS]
            risk[k] = hit_rate(plays, hits, risk[k], prior_plays)
            optimistic[k] = hit_rate(plays, hits, optimistic[k], prior_plays)
    if least(risk) < _GUESS_RISK:
        copy_into(optimistic, risk)
    return first_row + slots_since - 1


@kernel
def update_transitions(
    transitions: TransitionModel, slot: int, row: int, channel: int, forecast: float, hit: bool
) -> None:
    """`row` and `forecast` are those that `forecast_transitions` gave for the slot."""
    origin = transitions.origin[0]
    if row == NO_ORIGIN:
        add_play(transitions.blind, 0, hit, 1.0, _BLIND_MEMORY_PLAYS)
    else:
        add_play(transitions.table[row], channel, hit, 1.0, _CELL_MEMORY_PLAYS)
    if not hit and slot > origin.slot:
        origin.slot, origin.channel, origin.is_lost = slot, channel, False
    elif row != NO_ORIGIN and forecast >= _GUESS_RISK:
        followed_this_origin = slot - row % _LONGEST_GAP_SLOTS - 1 == origin.slot
        origin.is_lost |= followed_this_origin
        fade(transitions.table[row], _KEPT_PER_WRONG_GUESS)

"""Was a silent slot hit, or was its feedback merely lost?

A lossy return link silences all slots alike. So the silence on sheltered hops, which neither the
risk estimate nor an informed jammer would hit, is its doing, and the rest is the jammer's.
"""

import math
from typing import Any

import numpy as np

from dpact_sdr.policies.kernels.jit import kernel

_MEMORY_SLOTS = 2000.0
"""Long, because only some hops are sheltered."""
_SHELTERED_RISK = 0.05
"""Small beside any loss that would matter."""
_PRIOR_SHELTERED_SLOTS = 20.0
_TELLING_HITS = 2.0
"""A few hits that were reported show that hits do not silence."""

_TALLY = np.dtype(
    [
        ("slots", np.float64),
        ("silent", np.float64),
        ("forecast_hits", np.float64),
        ("sheltered_slots", np.float64),
        ("sheltered_silent", np.float64),
        ("reported_hits", np.float64),  # the only count that does not fade
    ]
)


def new_tally() -> Any:
    return np.zeros(1, _TALLY)


@kernel
def count_slot(tally: Any, risk: float, worst_risk: float, is_silent: bool, hit: bool) -> None:
    kept, is_sheltered = 1.0 - 1.0 / _MEMORY_SLOTS, worst_risk < _SHELTERED_RISK
    tally.slots = kept * tally.slots + 1.0
    tally.silent = kept * tally.silent + is_silent + 1e-30
    tally.forecast_hits = kept * tally.forecast_hits + risk
    tally.sheltered_slots = kept * tally.sheltered_slots + is_sheltered + 1e-30
    tally.sheltered_silent = kept * tally.sheltered_silent + (is_sheltered and is_silent) + 1e-30
    tally.reported_hits += hit


@kernel
def chance_of_hit(tally: Any, is_wary: bool) -> float:
    """The share of silences beyond those of the return link, by one standard error.

    While few hops have been sheltered, the wary suspect every silence, as revision 2's floor
    does. Otherwise only as many as were forecast are, or a lossy link would pass for a wide jammer.
    """
    silence = tally.silent / tally.slots
    silencing = _TELLING_HITS / (tally.reported_hits + _TELLING_HITS)
    suspected = silence if is_wary else min(tally.forecast_hits / tally.slots, silence)
    prior_loss = silence - silencing * suspected
    slots = tally.sheltered_slots + _PRIOR_SHELTERED_SLOTS
    loss = (tally.sheltered_silent + _PRIOR_SHELTERED_SLOTS * prior_loss) / slots
    return max(1.0 - (loss + math.sqrt(loss * (1.0 - loss) / slots)) / silence, 0.0)

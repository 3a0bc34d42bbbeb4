"""The floor of revision 2, which weighs a silence by its chance of being a hit."""

import math
from typing import Any

import numpy as np

from dpact_sdr.policies.kernels.jit import kernel

CREDIT = 20.0
ALLOWANCE = 0.002
_SHORTFALL_MEMORY_SLOTS = 1000.0
_SHORTFALL_FADING_SLOTS = 2000.0

_LEDGER = np.dtype(
    [
        ("balance", np.float64),
        ("safe_slots", np.float64),  # a fading count of those of the minimax mix
        ("safe_shortfall", np.float64),  # the sum of v − reward over them
        ("excused", np.float64),  # its mean and a standard error, if beyond chance; else 0
    ]
)


def new_legacy_ledger() -> Any:
    return np.array([(CREDIT, 0.0, 0.0, 0.0)], _LEDGER)


@kernel
def settle_legacy(ledger: Any, t: float, gambled: bool, surplus: float, weight: float) -> None:
    """Enter a slot's reward less its v. A silence weighs as much as its chance of being a hit."""
    if gambled:
        ledger.balance += weight * (surplus + ledger.excused)
        kept = 1.0 - 1.0 / min(_SHORTFALL_FADING_SLOTS, 1.0 + t / 2)
    else:
        ledger.balance += ALLOWANCE
        ledger.safe_slots += weight
        ledger.safe_shortfall -= weight * surplus
        kept = 1.0 - weight / _SHORTFALL_MEMORY_SLOTS
    ledger.balance = min(ledger.balance, CREDIT)
    ledger.safe_slots *= kept
    ledger.safe_shortfall *= kept
    _review_legacy_promise(ledger)


@kernel
def _review_legacy_promise(ledger: Any) -> None:
    """If the minimax mix itself falls short of v, the jammer exceeds M or sees the hop, or slots
    are lost in other ways. Gambles then need only match what that mix really earns."""
    slots = ledger.safe_slots + 1.0
    shortfall = ledger.safe_shortfall / slots
    by_chance = 1.0 / math.sqrt(slots)  # two standard errors of the most variable reward
    was_excused = ledger.excused > 0.0
    is_excused = shortfall > (by_chance / 2 if was_excused else by_chance)
    ledger.excused = shortfall + by_chance / 2 if is_excused else 0.0
    if is_excused and not was_excused:  # the gambles so far were judged too harshly
        ledger.balance = CREDIT

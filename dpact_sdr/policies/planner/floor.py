"""Step 5: the floor. The planner may leave the minimax mix only while it has winnings to stake.

The minimax mix earns at least its assured reward v against any jammer that does not see the hop.
Every slot played otherwise is a gamble, whose reward less v goes to a balance, and there is no
gamble without a positive balance. So all gambles together fall short of their v by no more than
the balance was given: CREDIT at the start, and ALLOWANCE for each slot of the minimax mix.

Where a hit may silence the feedback, a silent slot counts as a reward of 0, so no hit is hidden.
"""

import math
from typing import Any

import numpy as np

from dpact_sdr.policies.kernels.jit import kernel

CREDIT = 12.0
"""In best rewards. It is also the most that is kept, and so all that a bait can win back. Chance
alone seldom takes as much from a gamble that pays."""
ALLOWANCE = 0.001
"""So that exploiting is tried again some hundreds of slots after it has failed."""
_AGED_WEIGHT = 0.5
"""Of a gamble on old rows. Its edge is smaller beside chance, so it needs twice the room."""
_SAFE_SHARE = 0.02
"""Of what the minimax mix earns beyond v, so that a jammer that relents is soon exploited again.
It is small because luck is paid in too: at most 0.01·√T in expectation."""
_SHORTFALL_MEMORY_SLOTS = 1000.0
"""Of slots of the minimax mix."""
_SHORTFALL_FADING_SLOTS = 2000.0
"""Of gambles, after which a shortfall must be shown again. It is never more than half the run so
far, since quality starts out too high."""
_CHANCE_ERRORS = 2.8
"""A shortfall within this many standard errors is put down to chance."""
_OVERRUN_EVIDENCE = 7.0
"""A jammer within its budget reaches this log-likelihood ratio in under one run in e⁷ ≈ 1,000."""

_LEDGER = np.dtype(
    [
        ("balance", np.float64),
        ("safe_slots", np.float64),  # a fading count of those of the minimax mix
        ("safe_shortfall", np.float64),  # the sum of v − reward over them
        ("excused", np.float64),  # its mean and a standard error, if beyond chance; else 0
        ("overrun", np.float64),  # the evidence that they fail more often than M allows
    ]
)


def new_ledger() -> Any:
    return np.array([(CREDIT, 0.0, 0.0, 0.0, 0.0)], _LEDGER)


@kernel
def settle_gamble(ledger: Any, t: float, surplus: float, is_aged: bool) -> None:
    """Enter a gamble's reward less its v. `is_aged` is whether any row was old or missing."""
    weight = _AGED_WEIGHT if is_aged else 1.0
    ledger.balance = min(ledger.balance + weight * (surplus + ledger.excused), CREDIT)
    if ledger.overrun < _OVERRUN_EVIDENCE:  # else the shortfall needs no second proof
        _review_promise(ledger, 1.0 - 1.0 / min(_SHORTFALL_FADING_SLOTS, 1.0 + t / 2))


@kernel
def settle_safe_slot(ledger: Any, surplus: float, most_hits: float, failed: bool) -> None:
    """Enter a slot of the minimax mix, which M channels could hit with a chance of `most_hits`."""
    income = ALLOWANCE + _SAFE_SHARE * (surplus + ledger.excused)
    ledger.balance = min(ledger.balance + income, CREDIT)
    ledger.safe_slots += 1.0
    ledger.safe_shortfall -= surplus
    if ledger.overrun < _OVERRUN_EVIDENCE:  # Wald's test, against a chance halfway from there to 1
        likelihood_ratio = (1.0 + most_hits) / (2.0 * most_hits) if failed else 0.5
        ledger.overrun += math.log(likelihood_ratio)
    _review_promise(ledger, 1.0 - 1.0 / _SHORTFALL_MEMORY_SLOTS)


@kernel
def _review_promise(ledger: Any, kept: float) -> None:
    """If the minimax mix itself falls short of v, the jammer exceeds M or sees the hop, or slots
    are lost in other ways. Gambles then need only match what that mix really earns."""
    ledger.safe_slots *= kept
    ledger.safe_shortfall *= kept
    slots = ledger.safe_slots + 1.0
    shortfall = ledger.safe_shortfall / slots
    error = 0.5 / math.sqrt(slots)  # of the most variable reward
    was_excused = ledger.excused > 0.0
    is_suspect = was_excused or ledger.overrun >= _OVERRUN_EVIDENCE
    is_excused = shortfall > error * (1.0 if is_suspect else _CHANCE_ERRORS)
    ledger.excused = shortfall + error if is_excused else 0.0
    if is_excused and not was_excused:  # the gambles so far were judged too harshly
        ledger.balance = CREDIT

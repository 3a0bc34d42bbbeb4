"""Step 2: the share of a channel's reward that a hit takes. A strong signal can outshout it."""

import math

import numpy as np

from dpact_sdr.core.slots import Floats
from dpact_sdr.policies.kernels.jit import kernel
from dpact_sdr.policies.kernels.numerics import least

_BINS, _BIN_DB = 32, 1.25
"""From 0 to 40 dB of sensed SNR."""
_OVERALL = 2 * _BINS
_KEPT_PER_HIT = 0.99
"""The last hundred hits count, so that a change of the jammer's power is followed."""
_PRIOR_REWARD = 1.0
"""A bin starts from the overall share, which starts from 1, with the weight of one full slot."""
_LEAST_DAMAGE = 0.01
_YOUNG_SLOTS = 8.0
_EXPECTED, _LOST = 0, 1


def new_damage() -> Floats:
    """(reward expected, reward lost) over recent hits: by SNR, young then old, and overall."""
    return np.zeros((2 * _BINS + 1, 2))


@kernel
def snr_db(context: Floats, channel: int) -> float:
    quality = context[channel, min(1, context.shape[1] - 1)]
    return 10.0 * math.log10(max(quality, 1e-9) / max(1.0 - quality, 1e-9))


@kernel
def _bin(context: Floats, channel: int, is_old: bool) -> int:
    return min(max(int(snr_db(context, channel) / _BIN_DB), 0), _BINS - 1) + _BINS * is_old


@kernel
def _share(table: Floats, row: int, prior: float) -> float:
    share = (table[row, _LOST] + _PRIOR_REWARD * prior) / (table[row, _EXPECTED] + _PRIOR_REWARD)
    return min(max(share, _LEAST_DAMAGE), 1.0)


@kernel
def overall_damage(table: Floats) -> float:
    return _share(table, _OVERALL, 1.0)


@kernel
def oldest_young_age(age: Floats) -> float:
    """An older row's SNR says less of what a hit would leave, so such rows have their own bins."""
    return least(age) + _YOUNG_SLOTS


@kernel
def predict_damage(
    table: Floats, context: Floats, age: Floats, young_age: float, damages: Floats
) -> None:
    overall = overall_damage(table)
    for k in range(len(damages)):
        damages[k] = _share(table, _bin(context, k, age[k] > young_age), overall)


@kernel
def fit_damage(
    table: Floats, context: Floats, channel: int, is_old: bool, quality: float, reward: float
) -> None:
    """Learn from a slot that was hit."""
    for row in (_bin(context, channel, is_old), _OVERALL):
        table[row, _EXPECTED] = _KEPT_PER_HIT * table[row, _EXPECTED] + quality
        table[row, _LOST] = _KEPT_PER_HIT * table[row, _LOST] + quality - reward

"""How each channel compares with the others in the same slot, for quality's last stage.

Where bursts cover the whole band, a channel's context tells mostly of the band. Where rows are old,
it may tell nothing. Either way, the errors of the cells that channels fall in can outweigh the true
gaps between them, and these inputs let the regression find that out.
"""

from typing import Any, NamedTuple

import numpy as np

from dpact_sdr.core.slots import Floats
from dpact_sdr.policies.kernels.jit import kernel
from dpact_sdr.policies.kernels.numerics import copy_into

_MOST_FEATURES = 3
_KEPT = 0.998
"""Of the counts, at each slot that adds to them: a memory of 500."""
_LEAD_PRIOR_PLAYS = 2.0
_SHARED_SWING = 2.0
"""The band moves as one if its mean varies this many times more than independent channels'."""
_PRIOR_SPREAD = 0.1
"""Some tens of slots' worth, so that the first few cannot make the band seem to move as one."""
_FORECAST_GAP, _PAST_LEAD, _FIRST_FEATURE_GAP = range(3)
_PLAYS, _LEAD = 0, 1

_SWING = np.dtype(
    [
        ("slots", np.float64),
        ("sum", np.float64),  # of the band's mean signal quality
        ("squares", np.float64),
        ("independent", np.float64),  # the sum of the variances that independence would give it
    ]
)


class BandStatistics(NamedTuple):
    swing: Any
    """One _SWING record of fading sums."""
    leads: Floats
    """(plays, reward beyond the forecast for the band) of each channel."""


def new_band(channel_count: int) -> BandStatistics:
    return BandStatistics(np.zeros(1, _SWING), np.zeros((channel_count, 2)))


def comparison_count(context_size: int) -> int:
    return _FIRST_FEATURE_GAP + min(context_size - 1, _MOST_FEATURES)


@kernel
def centre(values: Floats) -> None:
    """Subtract the mean."""
    mean = 0.0
    for value in values:
        mean += value / len(values)
    for k in range(len(values)):
        values[k] -= mean


@kernel
def _moves_as_one(band: BandStatistics) -> bool:
    swing = band.swing[0]
    variation = swing.squares - swing.sum**2 / max(swing.slots, 1.0)
    return variation > _SHARED_SWING * (swing.independent + _PRIOR_SPREAD)


@kernel
def compare_channels(
    band: BandStatistics, context: Floats, is_aged: bool, forecasts: Floats, inputs: Floats
) -> None:
    """Write how far each channel is from the band's mean: in forecast, past reward and features.
    Where an input would only add noise, it is 0."""
    inputs.fill(0.0)
    is_shared = _moves_as_one(band)
    if is_shared or is_aged:
        copy_into(inputs[_FORECAST_GAP], forecasts)
        centre(inputs[_FORECAST_GAP])
    if is_shared and not is_aged:
        for k in range(len(context)):
            plays = band.leads[k, _PLAYS] + _LEAD_PRIOR_PLAYS
            inputs[_PAST_LEAD, k] = band.leads[k, _LEAD] / plays
            for i in range(len(inputs) - _FIRST_FEATURE_GAP):
                inputs[_FIRST_FEATURE_GAP + i, k] = context[k, i + 1]
        for i in range(_PAST_LEAD, len(inputs)):
            centre(inputs[i])


@kernel
def fit_band(
    band: BandStatistics, context: Floats, forecasts: Floats, channel: int, reward: float
) -> None:
    count, column = len(context), min(1, context.shape[1] - 1)
    lead, mean, mean_square = reward, 0.0, 0.0
    for k in range(count):
        lead -= forecasts[k] / count
        mean += context[k, column] / count
        mean_square += context[k, column] ** 2 / count
    band.leads[channel, _PLAYS] = _KEPT * band.leads[channel, _PLAYS] + 1.0
    band.leads[channel, _LEAD] = _KEPT * band.leads[channel, _LEAD] + lead
    swing = band.swing[0]
    swing.slots = _KEPT * swing.slots + 1.0
    swing.sum = _KEPT * swing.sum + mean
    swing.squares = _KEPT * swing.squares + mean**2
    swing.independent = _KEPT * swing.independent + (mean_square - mean**2) / max(count - 1, 1)

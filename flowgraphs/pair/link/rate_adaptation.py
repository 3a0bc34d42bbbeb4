"""Chooses each burst's rate from what is known of its channel, by what that has led to before."""

import numpy as np

from flowgraphs.modem.rates import RATES
from flowgraphs.pair.link.frames import VIEW_RANGE_DB

_LEVELS_DB = np.arange(VIEW_RANGE_DB[0], VIEW_RANGE_DB[1] + 1)
_THRESHOLDS_DB = np.array([rate.threshold_db for rate in RATES])
_RATES = np.arange(len(RATES))
_AGES_SLOTS = (24, 120)
"""Readings are told apart by whether they are younger than these."""
_PRIOR_SPREADS_DB = np.array([1.0, 1.5, 3.0])
"""How far a reading of each age is first thought to be from the truth."""
_LOSSES_DB = np.array([[0.0], [13.0], [6.0]])
"""What a channel is first thought to lose when it is free, busy, and free but lately hit."""
_UNKNOWN_DB = 10.0
_STEP = 0.04
"""Each outcome's weight: enough to follow a change of jammer within a few hundred slots."""
_DOUBT_STEP, _RETURN_SHARE = 0.05, 0.001
"""A radio's distortion may spoil a rate that the SINR allows. The doubt of it then fades, so that
the rate is tried again."""
_NEIGHBOURS = np.exp(
    -0.5 * ((_LEVELS_DB[:, None] - _LEVELS_DB) / _PRIOR_SPREADS_DB[:, None, None]) ** 2
)[..., None]

ChannelEstimate = tuple[int, int, int]
"""Indices of a reading's age, of the channel's state as above, and of the reading's level."""


def channel_estimate(
    snr_db: float | None, busy: bool, age_slots: float, was_hit: bool = False
) -> ChannelEstimate:
    level = round((_UNKNOWN_DB if snr_db is None else snr_db) - VIEW_RANGE_DB[0])
    age = sum(age_slots >= limit for limit in _AGES_SLOTS)
    return age, 1 if busy else 2 * was_hit, min(max(level, 0), len(_LEVELS_DB) - 1)


class RateChooser:
    """One CQI tells how every rate would have fared, so nothing needs exploring."""

    def __init__(self) -> None:
        margins_db = (_LEVELS_DB - _LOSSES_DB)[:, :, None] - _THRESHOLDS_DB
        spreads_db = _PRIOR_SPREADS_DB[:, None, None, None]
        self._passable = 0.5 + 0.5 * np.tanh(margins_db / (2 * spreads_db))
        """The chance that the channel allows a rate, by estimate and rate."""
        self._trust = np.ones(len(RATES))
        """The chance that a rate passes where the channel allows it."""

    def choose(self, seen: ChannelEstimate, payload_bytes: np.ndarray) -> int:
        return int((self._passable[seen] * self._trust * payload_bytes).argmax())

    def learn(self, seen: ChannelEstimate, rate: int, passable_rates: int, *, passed: bool) -> None:
        if rate < passable_rates:
            self._trust[rate] += _DOUBT_STEP * (passed - self._trust[rate])
        self._trust += _RETURN_SHARE * (1.0 - self._trust)
        # What the burst itself did outweighs the CQI.
        outcomes = (max(passable_rates, rate + 1) if passed else min(passable_rates, rate)) > _RATES
        table = self._passable[seen[:2]]
        table += _STEP * _NEIGHBOURS[seen[0], seen[2]] * (outcomes - table)

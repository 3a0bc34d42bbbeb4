"""Chooses each burst's rate from B's view of its channel, by what such views have led to."""

import numpy as np

from flowgraphs.modem.rates import RATES
from flowgraphs.pair.link.frames import VIEW_RANGE_DB

_LEVELS_DB = np.arange(VIEW_RANGE_DB[0], VIEW_RANGE_DB[1] + 1)
_THRESHOLDS_DB = np.array([rate.threshold_db for rate in RATES])
_PRIOR_SPREAD_DB = 1.5
"""How far a view some slots old is first thought to be from the truth."""
_BUSY_LOSS_DB = 13.0
"""An occupant is first thought to be as strong as the default link's signal."""
_CLIFF_DB = 0.4
"""The width of a rate's fall from all to nothing, with the error of one measurement."""
_STEP = 0.04
"""Each outcome's weight: enough to follow a change of jammer within a few hundred slots."""
_SURPRISE_DB, _RETURN_SHARE = 0.3, 0.001
"""An unexpected outcome moves its rate's threshold, for a radio's distortion may cost more than
the SINR shows. It then drifts back, so that the rate is tried again."""
_NEIGHBOURS = np.exp(-0.5 * ((_LEVELS_DB[:, None] - _LEVELS_DB) / 1.0) ** 2)[:, :, None]

ChannelEstimate = tuple[int, int]
"""Whether a channel was seen busy, and the index of its SNR among the levels."""


def _chances(margin_db: np.ndarray, width_db: float) -> np.ndarray:
    return 0.5 + 0.5 * np.tanh(margin_db / (2 * width_db))


def outlook(snr_db: float, busy: bool) -> ChannelEstimate:
    return int(busy), round(snr_db - VIEW_RANGE_DB[0])


class RateChooser:
    """One measured SINR tells how every rate would have fared, so nothing needs exploring."""

    def __init__(self, payload_bytes: tuple[int, ...]) -> None:
        self._payload_bytes = np.array(payload_bytes)
        self._thresholds_db = _THRESHOLDS_DB.copy()
        sinr_db = _LEVELS_DB - np.array([[0.0], [_BUSY_LOSS_DB]])
        self._passing = _chances(sinr_db[:, :, None] - _THRESHOLDS_DB, _PRIOR_SPREAD_DB)
        """The chance of passing, by outlook and rate."""

    def choose(self, seen: ChannelEstimate | None) -> int:
        return 0 if seen is None else int((self._passing[seen] * self._payload_bytes).argmax())

    def learn(
        self, seen: ChannelEstimate, rate: int, sinr_db: float | None, *, passed: bool
    ) -> None:
        thresholds_db = self._thresholds_db
        outcomes = _chances((-np.inf if sinr_db is None else sinr_db) - thresholds_db, _CLIFF_DB)
        thresholds_db[rate] += _SURPRISE_DB * (outcomes[rate] - passed)
        thresholds_db += _RETURN_SHARE * (_THRESHOLDS_DB - thresholds_db)
        if passed:
            outcomes[: rate + 1] = 1.0
        else:
            outcomes[rate:] = 0.0
        table = self._passing[seen[0]]
        table += _STEP * _NEIGHBOURS[seen[1]] * (outcomes - table)

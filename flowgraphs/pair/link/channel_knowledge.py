"""What a node knows of each channel: from the sounding, or from the bursts played on it."""

import numpy as np

from dpact_sdr.core.reward import from_db
from dpact_sdr.core.slots import Floats, unsensed_context
from flowgraphs.pair.link.frames import SlotMeasurement
from flowgraphs.pair.link.rate_adaptation import ChannelEstimate, channel_estimate

_UNHEARD_SNR_DB = -3.0
"""Of a free channel on which a burst could not even be found."""
_HIT_MEMORY_SLOTS = 30
"""A jammer is thought to stay on a channel for this long after it was last met there."""


class ChannelKnowledge:
    """Its slots are counted from any start, so long as that stays the same."""

    def __init__(self, channel_count: int) -> None:
        self.context = unsensed_context(channel_count)
        self._snr_db: list[float | None] = [None] * channel_count
        self._sensed_in = np.full(channel_count, -np.inf)
        self._hit_in = np.full(channel_count, -np.inf)

    def note(self, channel: int, slot: int, snr_db: float | None, busy: bool) -> None:
        """With no SNR, the last one stands."""
        if snr_db is not None:
            self._snr_db[channel] = snr_db
            self.context[channel, 1] = 1.0 - 1.0 / (1.0 + from_db(snr_db))
        self.context[channel, 3] = not busy
        self._sensed_in[channel] = slot

    def note_burst(self, channel: int, slot: int, found: SlotMeasurement) -> None:
        """A burst's SINR shows its channel's SNR only when nothing else was on it."""
        snr_db = found.snr_db
        if not (found.busy or found.hit):
            snr_db = _UNHEARD_SNR_DB if found.sinr_db is None else found.sinr_db
        if found.fault is None and (found.busy or snr_db is not None):
            self.note(channel, slot, snr_db, found.busy)

    def note_hit(self, channel: int, slot: int, *, hit: bool) -> None:
        self._hit_in[channel] = slot if hit else -np.inf

    def is_busy(self, channel: int) -> bool:
        return self.context.item(channel, 3) == 0

    def estimate(self, channel: int, slot: int) -> ChannelEstimate:
        age_slots = slot - self._sensed_in.item(channel)
        was_hit = slot - self._hit_in.item(channel) < _HIT_MEMORY_SLOTS
        return channel_estimate(self._snr_db[channel], self.is_busy(channel), age_slots, was_hit)

    def ages(self, slot: int) -> Floats:
        return np.maximum(slot - self._sensed_in, 0.0)

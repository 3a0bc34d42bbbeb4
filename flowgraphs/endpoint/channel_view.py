"""What a radio last sensed of each channel, as the contexts that a policy takes."""

import numpy as np

from dpact_sdr.core.reward import signal_quality
from dpact_sdr.core.slots import Floats, Mask, Sensing, unsensed_context
from flowgraphs.phy.spectrum import NoiseFloor

_QUIET_SNR = 20.0
"""Listening shows no fades, so a quiet channel is given the default link's mean SNR."""


class ChannelView:
    def __init__(self, channel_count: int) -> None:
        self._floor = NoiseFloor()
        self._context = unsensed_context(channel_count)
        self._sensed_in = np.full(channel_count, -np.inf)

    def update(self, slot: int, powers: Floats, free: Mask | None = None) -> None:
        """Take each channel's power, in any linear unit. NaN leaves a channel as it was."""
        floor = self._floor.update(powers)
        fresh = ~np.isnan(powers) & (self._sensed_in <= slot)
        quality = signal_quality(_QUIET_SNR * floor / np.maximum(powers, floor))
        np.copyto(self._context[:, 1], quality, where=fresh)
        free = self._floor.is_free(powers) if free is None else free
        np.copyto(self._context[:, 3], free, where=fresh)
        self._sensed_in[fresh] = slot

    def sensing(self, slot: int) -> Sensing:
        return Sensing(slot, self._context.copy(), age=np.maximum(slot - self._sensed_in, 0.0))

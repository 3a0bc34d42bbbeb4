import numpy as np

from dpact_sdr import Jammer


class Repeater(Jammer):
    """Jams the channel that was played in the slot before."""

    last_hop = 0

    def preference(self, slot: int, context: np.ndarray) -> np.ndarray:
        return np.eye(self.channel_count)[self.last_hop]

    def observe(self, channel: int, attacked: tuple[int, ...]) -> None:
        self.last_hop = channel

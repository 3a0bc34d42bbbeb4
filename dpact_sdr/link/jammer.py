"""The interface that every simulated jammer implements."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar

import numpy as np

from dpact_sdr.link.scenario import JammerSettings
from dpact_sdr.link.slots import Floats


class Jammer(ABC):
    """Says which channels it would like to jam; the backend draws `budget` of them."""

    Settings: ClassVar[type[JammerSettings]] = JammerSettings
    adapts: ClassVar[bool] = True
    """Whether its choices depend on the hops. Off-policy estimates hold only if they do not."""

    def __init__(self, settings: Any, channel_count: int, rng: np.random.Generator) -> None:
        self.settings = settings
        self.channel_count = channel_count
        self.rng = rng
        self.budget: int = settings.budget

    @abstractmethod
    def preference(self, slot: int, context: Floats) -> Floats:
        """The paper's q_t: a non-negative weight for each channel, on any scale."""

    def observe(self, channel: int, attacked: tuple[int, ...]) -> None:  # noqa: B027  (optional)
        """Learn, after the slot, which channel was played and which were jammed."""

"""Several links in one band: the settings, and what a backend offers them."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

from dpact_sdr.core.limits import MAX_LINKS
from dpact_sdr.core.settings import Settings, setting
from dpact_sdr.core.slots import Action, StepResult


@dataclass(frozen=True)
class NetworkSettings(Settings):
    links: int = setting(1, "Links that share the band, on sim and trace", ge=1, le=MAX_LINKS)
    interference_power: float = setting(
        2.0, "Power that each other link on the same channel adds", ge=0, le=1e12
    )
    shared_fades: bool = setting(False, "All links meet the same fades")


class SharedBand(ABC):
    """A world in which all links play each slot together."""

    @abstractmethod
    def step(self, actions: Sequence[Action | None]) -> list[StepResult | None]:
        """Play one slot. Both lists have an entry for each link, which is None for a silent one."""

    @abstractmethod
    def figures(self) -> dict[str, float]:
        """Of all the links so far: `mean_reward`, `collision_rate`, `share_of_best`, `fairness`."""


def jains_index(amounts: Sequence[float], count: int) -> float | None:
    """1 if `count` parties have equal amounts, 1 / count if one has all, None if all have 0."""
    squares = sum(amount * amount for amount in amounts)
    return sum(amounts) ** 2 / (count * squares) if squares else None

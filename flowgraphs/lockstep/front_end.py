"""What carries a frame from transmitter to receiver."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

from flowgraphs.lockstep.environment import Environment, Scene
from flowgraphs.lockstep.frame import Frame
from flowgraphs.lockstep.measurement import Reception
from flowgraphs.phy.band import Band
from flowgraphs.settings import Impairments


@dataclass
class FrameOutcome:
    """How one frame fared."""

    reception: Reception | None
    """None if nothing could be measured."""
    fault: str | None = None
    applied_hz: float | None = None
    """The centre that the transmitter was really tuned to, where that is known."""


class FrontEnd(ABC):
    bands: list[Band]
    impairments: Impairments | None = None
    """Those of the simulated channel; None without one."""
    sensed_bands: int | None = None
    """How many other bands to sense after each slot; None for all."""

    def start_run(self, world: Environment) -> list[str]:
        """Get ready for the first frame. Returns notes for the user."""
        return []

    @abstractmethod
    def exchange(self, frame: Frame, scene: Scene | None) -> FrameOutcome:
        """Send a frame, and wait for it to come back."""

    def close(self) -> None:  # noqa: B027  (optional)
        """Stop whatever this front end started."""

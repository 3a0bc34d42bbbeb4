"""How a Hop Controller is set up and wired."""

from dataclasses import dataclass
from typing import Literal

from flowgraphs.air.stage import AirSession

Pacing = Literal["free", "stream", "wall"]
"""`free`: the samples wait for each hop. `stream`: a throttle or a device paces the samples.
`wall`: there are no samples, and slots follow the wall clock."""


@dataclass(frozen=True)
class ControllerSetup:
    frequencies_hz: tuple[float, ...]
    slot_s: float
    lead: int
    report_timeout_slots: int
    bit_rate_bps: float | None
    key: bytes
    pacing: Pacing = "wall"
    sample_rate_hz: float | None = None
    awaits_controller: bool = True
    """Whether slot 0 is kept for the first controller."""
    reporters: int = 1
    """Connections to the `report` port."""
    has_sensing: bool = False
    has_tuner: bool = False
    air: AirSession | None = None
    warnings: tuple[str, ...] = ()
    mistake: str | None = None
    """Why this flowgraph cannot serve a run."""

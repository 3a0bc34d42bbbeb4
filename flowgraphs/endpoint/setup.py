"""How a Hop Controller is set up and wired."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

from dpact_sdr.core.limits import MAX_DELAY_SLOTS
from flowgraphs.air.stage import AirSession
from flowgraphs.phy.grid import checked_frequencies, counting, positive

_REPORT_WAIT_S, _LEAST_REPORT_WAIT_SLOTS = 0.25, 16
"""The default time limit for a report, beyond the lead: a radio's buffers hold up to 150 ms."""
_MOST_LEAD = 1000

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
    counts_sent_slots: bool = False
    """True for a HopTx. A Hop Controller counts the samples that come back to it."""
    receiver: Literal["here", "elsewhere"] | None = None
    """For a HopTx whose `report` is wired: whether its HopRx is in this flowgraph."""
    flow_names: tuple[str, ...] = ()
    flowgraph: str | None = None
    has_sensing: bool = False
    has_tuner: bool = False
    air: AirSession | None = None
    warnings: tuple[str, ...] = ()
    mistake: str | None = None
    """Why this flowgraph cannot serve a run."""


def checked_setup(
    frequencies_hz: Iterable[float],
    slot_s: float,
    lead: int,
    report_timeout_slots: int | None,
    bit_rate_bps: float | None,
    key: bytes,
    waits: int = 1,
) -> ControllerSetup:
    """From a block's arguments. `waits` multiplies the default time limit for a report."""
    centres = checked_frequencies(frequencies_hz)
    slot_s, lead = positive("slot_s", slot_s), counting("lead", lead, 1, _MOST_LEAD)
    wait_slots = waits * max(math.ceil(_REPORT_WAIT_S / slot_s), _LEAST_REPORT_WAIT_SLOTS)
    timeout = report_timeout_slots or min(lead + wait_slots, MAX_DELAY_SLOTS)
    return ControllerSetup(
        centres,
        slot_s,
        lead,
        counting("report_timeout_slots", timeout, lead, MAX_DELAY_SLOTS),
        positive("bit_rate_bps", bit_rate_bps) if bit_rate_bps else None,
        key,
    )

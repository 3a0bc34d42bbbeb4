"""Joins the air in a flowgraph to the runs that a Hop Controller serves.

It is told when a slot may be played and under which scenario, but never on which channel.
"""

import threading
from collections.abc import Callable
from typing import Any

from dpact_sdr.core.backend import RunSpec
from dpact_sdr.core.emitter import Signal
from dpact_sdr.core.presets import AIR_PRESETS
from dpact_sdr.core.slots import Floats
from flowgraphs.air.link_format import LinkFormat
from flowgraphs.air.medium import AirSlot, Medium
from flowgraphs.phy.grid import SlotGrid
from flowgraphs.phy.samples import Samples
from flowgraphs.settings import Impairments


class AirSession:
    def __init__(self, grid: SlotGrid, impairments: dict[str, Any], spec: RunSpec) -> None:
        """`impairments` are those that the user set, which win over a run's preset."""
        self.grid, self._impairments = grid, impairments
        self.carried = 0
        """How many slots have passed."""
        self._medium = self.new_medium(spec)
        self._changed = threading.Condition()
        self._permitted: int | None = None
        self._upcoming: dict[int, Medium] = {}
        self._policies: dict[int, Floats] = {}
        self._listener: Callable[[int, AirSlot], None] = lambda slot, passed: None

    def follow(self, listener: Callable[[int, AirSlot], None]) -> None:
        """Carry only permitted slots, and tell the listener of each. Call it before any."""
        self._listener, self._permitted = listener, self._permitted or self.carried

    def new_medium(self, spec: RunSpec) -> Medium:
        preset = spec.phases[0].scenario.preset
        usual = {} if preset is None else AIR_PRESETS[preset].impairments
        impairments = Impairments(**usual | self._impairments)
        return Medium(LinkFormat.of_grid(self.grid), spec, impairments, spec.first_slot)

    def change_medium(self, slot: int, medium: Medium) -> None:
        self._upcoming[slot] = medium

    def permit(self, slot: int, probabilities: Floats | None) -> None:
        with self._changed:
            if probabilities is not None:
                self._policies[slot] = probabilities
            self._permitted = slot + 1
            self._changed.notify_all()

    def may_carry(self, timeout_s: float) -> bool:
        with self._changed:
            return self._changed.wait_for(
                lambda: self._permitted is None or self.carried < self._permitted, timeout_s
            )

    def carry(self, samples: Samples) -> Samples:
        slot = self.carried
        self._medium = medium = self._upcoming.pop(slot, self._medium)
        rate_hz, centre_hz = self.grid.sample_rate_hz, self.grid.centre_hz
        sent = Signal(samples, rate_hz, centre_hz, medium.start_s)
        passed = medium.advance([[sent]], self._policies.pop(slot, None))
        self.carried += 1
        self._listener(slot, passed)
        return medium.render(1, centre_hz, rate_hz)

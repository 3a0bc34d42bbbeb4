"""Joins the air in a flowgraph to the runs that a Hop Controller serves.

It is told when a slot may be played and under which scenario, but never on which channel.
"""

import threading
from collections.abc import Callable

from dpact_sdr.core.slots import Floats
from flowgraphs.air.medium import AirSlot, Medium
from flowgraphs.phy.grid import SlotGrid
from flowgraphs.phy.samples import Samples
from flowgraphs.settings import Impairments


class AirSession:
    def __init__(self, grid: SlotGrid, impairments: Impairments, medium: Medium) -> None:
        self.grid, self.impairments = grid, impairments
        self.carried = 0
        """How many slots have passed."""
        self._medium = medium
        self._changed = threading.Condition()
        self._permitted: int | None = None
        self._upcoming: dict[int, Medium] = {}
        self._policies: dict[int, Floats] = {}
        self._listener: Callable[[int, AirSlot], None] = lambda slot, passed: None

    def follow(self, listener: Callable[[int, AirSlot], None]) -> None:
        """Carry only permitted slots, and tell the listener of each. Call it before any."""
        self._listener, self._permitted = listener, self._permitted or self.carried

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
        self._medium = self._upcoming.pop(slot, self._medium)
        passed = self._medium.next_slot(samples, self._policies.pop(slot, None))
        self.carried += 1
        self._listener(slot, passed)
        return passed.received

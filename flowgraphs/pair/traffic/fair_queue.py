"""Packets waiting for the link. Flows take turns, and one that has just begun goes first.

That is the scheduler of FQ-CoDel (RFC 8290), with a bound on waiting in place of CoDel.
"""

from collections import deque
from dataclasses import dataclass, field

_QUANTUM_BYTES = 300
"""A flow's turn. A packet of the link's full size takes several."""

Queued = tuple[int, bytes]
"""The slot in which a packet came, and the packet."""


@dataclass(eq=False)
class _Flow:
    key: bytes
    packets: deque[Queued] = field(default_factory=deque)
    size_bytes: int = 0
    credit_bytes: int = _QUANTUM_BYTES


class FairQueue:
    def __init__(self, most_bytes: int, most_slots: float) -> None:
        self._most_bytes, self._most_slots = most_bytes, most_slots
        self._flows: dict[bytes, _Flow] = {}
        self._new: deque[_Flow] = deque()
        self._old: deque[_Flow] = deque()
        self.size_bytes = self.count = 0
        self.overflowed = self.expired = 0

    def add(self, key: bytes, packet: bytes, slot: int) -> None:
        """A full queue drops the newest packet of its largest flow."""
        if (flow := self._flows.get(key)) is None:
            flow = self._flows[key] = _Flow(key)
            self._new.append(flow)
        flow.packets.append((slot, packet))
        self._count(flow, packet, 1)
        # Empty datagrams take room too.
        while self.size_bytes > self._most_bytes or self.count > self._most_bytes:
            largest = max(
                self._flows.values(), key=lambda each: (each.size_bytes, len(each.packets))
            )
            self._count(largest, largest.packets.pop()[1], -1)
            self.overflowed += 1

    def expire(self, slot: int) -> None:
        for flow in list(self._flows.values()):
            while flow.packets and slot - flow.packets[0][0] > self._most_slots:
                self._count(flow, flow.packets.popleft()[1], -1)
                self.expired += 1
        if (
            len(self._flows) > 2 * self.count + 16
        ):  # while the link is down, nothing else clears them
            self._flows = {key: flow for key, flow in self._flows.items() if flow.packets}
            self._new, self._old = deque(), deque(self._flows.values())

    def take(self) -> Queued | None:
        while turns := self._new or self._old:
            flow = turns[0]
            if flow.packets and flow.credit_bytes > 0:
                queued = flow.packets.popleft()
                flow.credit_bytes -= len(queued[1]) + 1
                self._count(flow, queued[1], -1)
                return queued
            turns.popleft()
            if flow.packets or turns is self._new:  # so that pausing gains a flow nothing
                flow.credit_bytes += _QUANTUM_BYTES * (flow.credit_bytes <= 0)
                self._old.append(flow)
            else:
                del self._flows[flow.key]
        return None

    def _count(self, flow: _Flow, packet: bytes, sign: int) -> None:
        flow.size_bytes += sign * len(packet)
        self.size_bytes += sign * len(packet)
        self.count += sign

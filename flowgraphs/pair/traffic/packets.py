"""Packets as a stream of bytes, and back. Each follows a header, so that it comes out whole."""

import struct
from collections import deque
from typing import NamedTuple

from flowgraphs.pair.traffic.fair_queue import FairQueue
from flowgraphs.pair.traffic.interfaces import PacketInterface
from flowgraphs.pair.traffic.manifest import Manifest
from flowgraphs.pair.traffic.sinks import ByteSink
from flowgraphs.pair.traffic.sources import ByteSource

STAMP_BITS = 16
_HEADER = struct.Struct(">HHB")
"""The packet's length, the slot in which it was queued, and drops since the packet before."""
_MOST_PACKETS_A_SLOT = 500
"""A flood must not hold up the slot. The rest wait in the kernel, whose drops are counted too."""
_KEPT_DELIVERIES = 4096


class Delivery(NamedTuple):
    size_bytes: int
    queued_in: int
    """The slot's number; at a sink, only its low STAMP_BITS."""
    dropped_before: int = 0


class PacketSource(ByteSource):
    def __init__(self, manifest: Manifest, interface: PacketInterface, queue: FairQueue) -> None:
        self.manifest, self.interface, self._queue = manifest, interface, queue
        self._cut = bytearray()
        """What is left of the packet that is being read."""
        self._end = self._polls = self._slot = 0
        self._under_way: deque[tuple[int, Delivery]] = deque()
        """Each with where it ends in the stream."""
        self._delivered = self._abandoned = self._told_drops = 0
        self.offered = 0
        self.deliveries: deque[Delivery] = deque(maxlen=_KEPT_DELIVERIES)
        """For the caller to take away."""

    @property
    def waiting_bytes(self) -> int:
        return len(self._cut) + self._queue.size_bytes + _HEADER.size * self._queue.count

    @property
    def dropped(self) -> int:
        return sum(self._drops().values())

    def read(self, count: int) -> bytes:
        while len(self._cut) < count and (queued := self._queue.take()) is not None:
            packet, slot = queued[1], self._slot - (self._polls - queued[0])
            drops = min(self.dropped - self._told_drops, 255)
            self._told_drops += drops
            self._cut += _HEADER.pack(len(packet), slot % 2**STAMP_BITS, drops) + packet
            self._end += _HEADER.size + len(packet)
            self._under_way.append((self._end, Delivery(len(packet), slot)))
        piece = bytes(self._cut[:count])
        del self._cut[:count]
        return piece

    def poll(self, slot: int) -> None:
        self._polls, self._slot = self._polls + 1, slot
        self._queue.expire(self._polls)
        for _ in range(_MOST_PACKETS_A_SLOT):
            if (packet := self.interface.read()) is None:
                return
            self._queue.add(self.interface.flow_of(packet), packet, self._polls)
            self.offered += 1

    def acknowledge(self, received_bytes: int) -> None:
        while self._under_way and self._under_way[0][0] <= received_bytes:
            self.deliveries.append(self._under_way.popleft()[1])
            self._delivered += 1

    def restart(self, received_bytes: int) -> None:
        """The node that has gone may have passed on what was under way, so none is sent twice."""
        self._abandoned += len(self._under_way)
        self._under_way.clear()
        self._cut.clear()
        self._end = 0

    def figures(self) -> dict[str, float]:
        return {
            "datagrams_delivered": self._delivered,
            "datagrams_dropped": self.dropped,
            "datagrams_waiting": len(self._under_way) + self._queue.count,
        }

    def losses(self) -> str | None:
        said = [f"{count:,} {cause}" for cause, count in self._drops().items() if count]
        return f"Packets dropped at node A: {', and '.join(said)}." if said else None

    def close(self) -> None:
        self.interface.close()

    def _drops(self) -> dict[str, int]:
        overflowed = self._queue.overflowed + self.interface.kernel_drops()
        return {
            "at a full queue (backend.queue_bytes)": overflowed,
            "that waited too long (backend.queue_s)": self._queue.expired,
            "under way when node B restarted": self._abandoned,
        }


class PacketSink(ByteSink):
    def __init__(self, manifest: Manifest, interface: PacketInterface) -> None:
        super().__init__(manifest)
        self._interface, self._pending = interface, bytearray()
        self.deliveries: deque[Delivery] = deque(maxlen=_KEPT_DELIVERIES)
        """For the caller to take away."""

    def write(self, piece: bytes) -> None:
        super().write(piece)
        pending = self._pending
        pending += piece
        while len(pending) >= _HEADER.size:
            delivery = Delivery(*_HEADER.unpack_from(pending))
            if len(pending) < (end := _HEADER.size + delivery.size_bytes):
                return
            self._interface.write(bytes(pending[_HEADER.size : end]))
            self.deliveries.append(delivery)
            del pending[:end]

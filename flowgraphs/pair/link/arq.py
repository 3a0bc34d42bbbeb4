"""Selective repeat over a stream of bytes. What was lost is cut anew for the next slot's rate."""

import heapq

from flowgraphs.pair.link.frames import OFFSET_BITS, SEGMENT_OVERHEAD_BYTES, Segment
from flowgraphs.pair.traffic.sinks import ByteSink
from flowgraphs.pair.traffic.sources import ByteSource

_WINDOW_BYTES = 2 ** (OFFSET_BITS - 2)
"""How far a sender may run ahead of its receiver, so that an offset's low bits name it."""

Span = tuple[int, int]


class ArqSender:
    """The sending end of a stream, for one session."""

    def __init__(self, source: ByteSource, received_bytes: int) -> None:
        source.restart(received_bytes)
        self._source, self._first = source, received_bytes
        self.received_bytes = received_bytes
        """The receiver has everything before this offset."""
        self._kept = bytearray()
        """From there to the last byte sent."""
        self._lost: list[Span] = []
        self._passed: list[Span] = []
        """What it holds beyond a gap. Both are heaps."""

    def fill(self, room: int) -> tuple[list[Segment], int]:
        """Segments for a frame with `room` bytes, the oldest loss first; and the room left idle."""
        segments, base = [], self.received_bytes
        while self._lost and room > SEGMENT_OVERHEAD_BYTES:
            start, end = heapq.heappop(self._lost)
            while self._lost and self._lost[0][0] == end:
                end = heapq.heappop(self._lost)[1]
            if (start := max(start, base)) < end:
                stop = min(end, start + room - SEGMENT_OVERHEAD_BYTES)
                segments.append((start, bytes(self._kept[start - base : stop - base])))
                room -= stop - start + SEGMENT_OVERHEAD_BYTES
                if stop < end:
                    heapq.heappush(self._lost, (stop, end))
        room = max(room - SEGMENT_OVERHEAD_BYTES, 0)
        if piece := self._source.read(min(room, _WINDOW_BYTES - len(self._kept))):
            segments.append((base + len(self._kept), piece))
            self._kept += piece
        return segments, room - len(piece)

    def settle(self, spans: list[Span], *, passed: bool) -> None:
        """Take the fate of one frame. One that is never heard of counts as lost."""
        for span in spans:
            heapq.heappush(self._passed if passed else self._lost, span)

    def acknowledge(self, received_bytes: int) -> None:
        if 0 < received_bytes - self.received_bytes <= len(self._kept):
            del self._kept[: received_bytes - self.received_bytes]
            self.received_bytes = received_bytes
        while self._passed and self._passed[0][1] <= self.received_bytes:
            heapq.heappop(self._passed)

    @property
    def waiting_bytes(self) -> int:
        """What is still to be sent, or sent again."""
        return self._source.waiting_bytes + sum(end - start for start, end in self._lost)

    @property
    def delivered_bytes(self) -> int:
        """Known to have arrived in this session, each counted once."""
        base = self.received_bytes
        beyond = sum(max(end - max(start, base), 0) for start, end in self._passed)
        return base - self._first + beyond


class ArqReceiver:
    """Hands each byte to the sink once, and in order."""

    def __init__(self, sink: ByteSink) -> None:
        self.sink = sink
        self._early: list[Segment] = []

    def take(self, segments: list[Segment]) -> None:
        for segment in segments:
            if segment[0] < self.sink.received_bytes + _WINDOW_BYTES:
                heapq.heappush(self._early, segment)
        ready = bytearray()
        while self._early and self._early[0][0] <= (end := self.sink.received_bytes + len(ready)):
            offset, piece = heapq.heappop(self._early)
            ready += piece[end - offset :]
        self.sink.write(bytes(ready))

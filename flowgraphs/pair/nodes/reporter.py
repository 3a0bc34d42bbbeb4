"""Puts B's reports on the air, in the gap that A leaves, on A's clock and A's carrier."""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np

from flowgraphs.modem.bursts import report_format
from flowgraphs.modem.modulator import BurstModulator
from flowgraphs.modem.slot_format import SlotFormat
from flowgraphs.modem.tracking import BurstReceiver
from flowgraphs.pair.nodes.node_b import NodeB
from flowgraphs.phy.samples import Samples

_TAIL_SYMBOLS = 8
_ECHO_SLOTS = 100
"""How long B listens for its own reports: longer than a radio's buffers, both ways."""


@dataclass(slots=True)
class _Sent:
    packet: bytes
    start: float
    """Of its slot, in the stream that B writes."""
    channel: None = None


class Reporter:
    """A radio's two streams are not aligned, and nothing says by how much. But a report in the
    wrong place does harm only if B hears it over A's burst, and then B can time it."""

    def __init__(self, layout: SlotFormat, node: NodeB, *, may_hear_itself: bool) -> None:
        self._layout, self._node = layout, node
        burst = report_format(layout)
        self._transmitter = BurstModulator(layout, burst)
        per_symbol = layout.samples_per_symbol
        self._first = round((layout.report.start - _TAIL_SYMBOLS) * per_symbol)
        self._span = np.arange(self._first, (layout.report.stop + _TAIL_SYMBOLS) * per_symbol)
        self._span = self._span.astype(np.int64) % layout.samples
        self._pending = np.zeros(0, np.complex64)
        self._written = self._read = self._free_from = 0
        self._packet: bytes | None = None
        self._may_hear_itself, self._burst = may_hear_itself, burst
        self._echo: tuple[BurstReceiver[_Sent], int] | None = None
        """Listens for B's own reports, with the sample at which it began."""
        self._sent: deque[_Sent] = deque(maxlen=_ECHO_SLOTS)
        self._until_timing = 0
        self._skew = 0.0
        """Where a sample is read back, less where it was written."""

    def answer(self, heard: Samples, reports: list[bytes], count: int) -> Samples:
        """The next `count` samples to write, given what was just read and made of it."""
        self._packet = reports[-1] if reports else self._packet
        if self._may_hear_itself:
            self._time_echo(heard)
        self._read += len(heard)
        samples = np.zeros(count + len(self._span), np.complex64)
        samples[: len(self._pending)] = self._pending
        receiver = self._node.receiver
        if self._packet is not None and receiver.start is not None and self._node.is_following:
            start = receiver.start - self._skew
            earliest = max(self._written, self._free_from) - self._first
            start += math.ceil((earliest - start) / receiver.period) * receiver.period
            if (at := math.floor(start) + self._first - self._written) < count:
                channel, offset = self._node.report_channel(), round(receiver.offset_bins)
                slot = self._transmitter.slot(self._packet, 0, channel, start % 1, offset)
                samples[at : at + len(self._span)] += slot.take(self._span)
                self._free_from = self._written + at + len(self._span)
                self._sent.append(_Sent(self._packet, start))
        self._written += count
        self._pending = samples[count:]
        return samples[:count]

    def _time_echo(self, heard: Samples) -> None:
        """Whenever A has been lost, for either stream may have slipped."""
        if self._until_timing == 0 and self._sent and self._node.receiver.missed_slots > 2:
            self._echo = BurstReceiver(self._layout, self._burst, self._recognise), self._read
            self._until_timing = _ECHO_SLOTS
        if self._echo is not None:
            receiver, began = self._echo
            for arrival in receiver.feed(heard):
                if arrival.message is not None:
                    self._skew, self._echo = began + arrival.start - arrival.message.start, None
                    break
        if self._until_timing and self._node.is_following:
            self._until_timing -= 1
        if self._until_timing == 0:
            self._echo = None

    def _recognise(self, packet: bytes) -> _Sent | None:
        return next((sent for sent in self._sent if sent.packet == packet), None)

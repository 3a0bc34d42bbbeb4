"""Node B's outgoing stream: its bursts on A's clock and A's carrier, and when it retunes."""

import math

import numpy as np

from flowgraphs.modem.modulator import modulate
from flowgraphs.pair.link.hop_agreement import HopCommand
from flowgraphs.pair.nodes.echo_timer import EchoTimer
from flowgraphs.pair.nodes.node import Packet
from flowgraphs.pair.nodes.node_b import NodeB
from flowgraphs.pair.nodes.retuning import HopFollower
from flowgraphs.phy.samples import Samples

_TAIL_SYMBOLS = 8
_LOST_SLOTS = 2
"""After more missed slots than this, either of a radio's streams may have slipped."""


class AnswerStream:
    def __init__(self, node: NodeB, *, may_hear_itself: bool) -> None:
        self._node, self._layout, self._clock = node, node.layout, node.tracker.clock
        self._tail = round(_TAIL_SYMBOLS * node.layout.samples_per_symbol)
        self._follower, self._pending = HopFollower(node), np.zeros(0, np.complex64)
        self._written = self._polls = 0
        self._answered = -1
        self._echo, self._may_hear_itself = EchoTimer(node.layout), may_hear_itself

    def advance(
        self, heard: Samples, count: int, *, is_late: bool = False, tune_until: int = 0
    ) -> tuple[Samples, list[HopCommand]]:
        """The next `count` samples to write and their retunes, given those that were just read.

        A radio's receiver does not wait for a reader that is behind, so `tune_until` asks for the
        retunes as far as that sample of those heard.
        """
        self._echo.hear(heard)
        end, layout, skew = self._written + count, self._layout, self._echo.skew
        while self._polls * layout.samples < end:
            self._polls += 1
            self._node.poll(self._clock.first_slot_from(self._written + skew))
        retunes = [
            HopCommand(centre_hz, max(start - skew, self._written), start)
            for centre_hz, start in self._follower.until(max(end + skew, tune_until))
        ]
        samples = np.zeros((count + layout.samples) * layout.reports_on_air, np.complex64)
        samples[: len(self._pending)] = self._pending
        if layout.reports_on_air and self._clock.is_set and not is_late:
            self._add_bursts(samples, count)
        self._written, self._pending = end, samples[count:]
        return samples[:count], retunes

    def _add_bursts(self, samples: Samples, count: int) -> None:
        """Those that begin within the first `count` of these samples."""
        layout, clock, first = self._layout, self._clock, self._written + self._echo.skew
        slot = clock.first_slot_from(first - layout.bursts.stop * layout.samples_per_symbol)
        while True:
            start = clock.start_of(slot) - first
            begins = start + self._node.first_symbol(slot) * layout.samples_per_symbol - self._tail
            if begins >= count:
                return
            is_due = begins > -self._tail / 2 and slot != self._answered
            if is_due and (packet := self._node.answer(slot)) is not None:
                self._answered = slot
                self._add_burst(samples, packet, start)
            slot += 1

    def _add_burst(self, samples: Samples, packet: Packet, start: float) -> None:
        """Its slot starts at this place among the samples."""
        node, layout, channel = self._node, self._layout, packet.hop.channel
        (symbols, first), whole = node.symbols_of(packet), math.floor(start)
        offset_hz = node.tracker.carrier.offset_hz(layout.tuning_hz(channel))
        slot = modulate(layout, symbols, first, channel, None, start - whole, offset_hz)
        low = max(round(first * layout.samples_per_symbol) - self._tail, -whole)
        burst = slot[low : round((first + len(symbols)) * layout.samples_per_symbol) + self._tail]
        samples[whole + low :][: len(burst)] += burst
        if self._may_hear_itself:
            is_lost = node.missed_slots > _LOST_SLOTS
            self._echo.listen_for(burst, self._written + whole + low, is_urgent=is_lost)

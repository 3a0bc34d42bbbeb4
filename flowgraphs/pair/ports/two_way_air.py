"""The air between the nodes, a slot at a time: the scenario both ways, and B's own clock."""

from collections import deque
from dataclasses import replace
from typing import Any

import numpy as np

from dpact_sdr.core.backend import RunSpec
from dpact_sdr.core.emitter import Signal
from dpact_sdr.core.seeds import Stream, generator
from dpact_sdr.core.slots import Floats, Truth
from flowgraphs.air.link_format import LinkFormat
from flowgraphs.air.medium import Medium
from flowgraphs.modem.slot_format import JAMMING_START, PEAK, SlotFormat
from flowgraphs.pair.ports.clock_drift import DriftingClock
from flowgraphs.pair.settings import PairImpairments
from flowgraphs.phy.samples import Samples

_START_BRANCH = 10


class TransmitBuffer:
    """Samples that a node has written and the air has not yet carried."""

    def __init__(self, silent_samples: int = 0) -> None:
        self._chunks: deque[Samples] = deque()
        self._silent = silent_samples
        self.count = silent_samples
        """Under 0 when the node is late: that many of its next samples have lost their time."""

    def add(self, samples: Samples) -> None:
        if len(in_time := samples[max(-self.count, 0) :]):
            self._chunks.append(in_time)
        self.count += len(samples)

    def take(self, count: int) -> Samples:
        """With silence for whatever is missing."""
        self.count -= count
        if not self._silent and self._chunks and len(self._chunks[0]) == count:
            return self._chunks.popleft()
        taken, filled = np.zeros(count, np.complex64), min(self._silent, count)
        self._silent -= filled
        while self._chunks and filled < count:
            chunk = self._chunks.popleft()
            used = min(len(chunk), count - filled)
            taken[filled : filled + used] = chunk[:used]
            filled += used
            if used < len(chunk):
                self._chunks.appendleft(chunk[used:])
        return taken


class TwoWayAir:
    """A node that has not joined is silent, and hears nothing."""

    def __init__(self, layout: SlotFormat, spec: RunSpec, impairments: PairImpairments) -> None:
        self._layout, self._impairments = layout, impairments
        symbols = layout.symbols
        link = LinkFormat(
            layout.frequencies_hz,
            layout.width_hz,
            layout.slot_s,
            symbols / layout.slot_s,
            burst=(layout.burst.start / symbols, layout.burst.stop / symbols),
            jamming=(JAMMING_START / symbols, 1.0),
            reference_hz=layout.centre_hz,
        )
        shared = replace(impairments, carrier_offset_hz=0.0)  # that belongs to B's clock
        self._medium = Medium(link, spec, shared, spec.first_slot)
        self.traits: dict[str, Any] = self._medium.traits
        self._rng = generator(spec.seed, Stream.RADIO, _START_BRANCH)
        self._slot = spec.first_slot
        self._clock: DriftingClock | None = None
        self._from_a, self._from_b = TransmitBuffer(), TransmitBuffer()

    def join(self, node: str) -> None:
        """A node starts, or starts again."""
        if node == "a":
            self._from_a = TransmitBuffer()
            return
        start_s = self._impairments.start_offset_s
        start_s = self._rng.random() * self._layout.slot_s if start_s is None else start_s
        self._clock = DriftingClock(self._layout, self._impairments, start_s)
        self._from_b = TransmitBuffer(self._clock.late_samples)

    def add(self, node: str, samples: Samples) -> None:
        if node == "a":
            self._from_a.add(samples)
        elif self._clock is not None:
            self._from_b.add(self._clock.to_air(samples))

    def has_slot_of(self, node: str) -> bool:
        return (self._from_a if node == "a" else self._from_b).count >= self._layout.samples

    def carry(self, probabilities: Floats | None = None) -> tuple[Samples, Samples, Truth | None]:
        """One slot: what A hears, what B hears, and the truth of A's burst if there was one."""
        layout, impairments = self._layout, self._impairments
        dark_s = (self._slot + 0.5) * layout.slot_s - impairments.blackout_from_s
        gain = np.float32(0.0 if 0 <= dark_s < impairments.blackout_s else PEAK)
        self._slot += 1
        medium, rate_hz, centre_hz = self._medium, layout.sample_rate_hz, layout.centre_hz
        sent = [
            [Signal(buffer.take(layout.samples) * gain, rate_hz, centre_hz, medium.start_s)]
            for buffer in (self._from_a, self._from_b)[: 1 + layout.reports_on_air]
        ]
        slot = medium.advance(sent, probabilities)
        at_a = at_b = np.zeros(0, np.complex64)
        if layout.reports_on_air:
            at_a = medium.render(0, centre_hz, rate_hz)
        if self._clock is not None:
            at_b = self._clock.to_node(medium.render(1, centre_hz, rate_hz))
        return at_a, at_b, None if slot.heard is None else slot.truth(slot.heard)

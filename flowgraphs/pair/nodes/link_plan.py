"""What both nodes work to: the slot's format, the frames and the hops."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dpact_sdr.core.dwell import DwellLimit
from flowgraphs.modem.rates import RATES
from flowgraphs.modem.slot_format import SlotFormat, packet_bytes, span
from flowgraphs.pair.link.frames import SEGMENT_OVERHEAD_BYTES, FrameCodec
from flowgraphs.pair.link.hop_agreement import KEYED_EVERY, Announcing


@dataclass(frozen=True)
class LinkPlan:
    layout: SlotFormat
    codecs: tuple[FrameCodec, FrameCodec]
    """Of A's frames and of B's."""
    announcing: Announcing
    keyed_channels: tuple[int, ...]
    """Those that are allowed throughout the run, for B does not know how far it has got."""
    dwell_limit: DwellLimit | None
    patience_slots: int
    """How long after it is written a slot may still be reported."""
    buffer_slots: int
    """How far a node writes ahead of what it has read."""
    greeting_slots: int
    """How long a B that hears one channel answers hellos in vain, before it scans again."""

    @cached_property
    def terms(self) -> bytes:
        """What two nodes must agree on to understand each other."""
        layout = self.layout
        channels = [round(hz) for hz in layout.frequencies_hz], self.keyed_channels
        return repr(
            (channels, layout.symbols, layout.splits, self.codecs, self.announcing)
        ).encode()

    @cached_property
    def payload_bytes(self) -> np.ndarray:
        """The most that one burst carries, by split, sender and rate."""
        sizes = [
            [[packet_bytes(span(place), rate) for rate in range(len(RATES))] for place in split]
            for split in self.layout.splits
        ]
        overheads = [[codec.overhead_bytes + SEGMENT_OVERHEAD_BYTES] for codec in self.codecs]
        return np.maximum(np.array(sizes) - overheads, 0) * [[1], [self.layout.is_two_way]]

    @cached_property
    def most_bytes(self) -> int:
        """What a slot carries at best, in both directions."""
        return int(self.payload_bytes[:, :, -1].sum(axis=1).max())

    @property
    def reserved_dwell_slots(self) -> int:
        """The most keyed slots on one channel in the dwell limit's window.

        If that leaves the policy too little, it is their mean, and a node is silent where it must.
        """
        if self.dwell_limit is None or not self.announcing.has_keyed_slots:
            return 0
        (most, window), count = (
            self.dwell_limit.in_slots(self.layout.slot_s),
            len(self.keyed_channels),
        )
        draws = math.ceil(window / KEYED_EVERY)
        worst = (draws - 2) // count + 2
        return worst if (most - worst) * count >= window - window // KEYED_EVERY else draws // count

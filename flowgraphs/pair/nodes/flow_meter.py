"""Counts the packets of each direction at node A, with their delays, in the signal's own time."""

from collections.abc import Sequence

from dpact_sdr.core.slots import TRAFFIC_COUNTS, Traffic
from flowgraphs.pair.link.cipher import nearest
from flowgraphs.pair.link.session import Session
from flowgraphs.pair.nodes.link_plan import LinkPlan
from flowgraphs.pair.traffic.packets import STAMP_BITS, Delivery, PacketSink, PacketSource
from flowgraphs.pair.traffic.sources import ByteSource


def total_traffic(parts: Sequence[Traffic]) -> Traffic:
    counts = {name: sum(getattr(part, name) for part in parts) for name in TRAFFIC_COUNTS}
    return Traffic(**counts, delays_s=[delay_s for part in parts for delay_s in part.delays_s])


class FlowMeter:
    """It has no flows for a file or filler. B's drops are learned with its next packet."""

    def __init__(self, plan: LinkPlan, source: ByteSource) -> None:
        self._plan, self._source = plan, source if isinstance(source, PacketSource) else None
        count = (1 + plan.layout.is_two_way) * (self._source is not None)
        self.names = ("a_to_b", "b_to_a")[:count]
        self._arrived: list[list[tuple[Delivery, float]]] = [[], []]
        self._offered = self._dropped = 0
        self.worst_delay_s = 0.0

    def count(self, session: Session, reported_slot: int, heard_slot: int) -> None:
        """After a frame of B's from `heard_slot`, whose status went as far as `reported_slot`."""
        while self._source is not None and self._source.deliveries:
            sent = self._source.deliveries.popleft()
            self._add(0, sent, reported_slot - sent.queued_in)
        sink = None if session.receiver is None else session.receiver.sink
        while isinstance(sink, PacketSink) and sink.deliveries:
            got = sink.deliveries.popleft()
            oldest = heard_slot - 2 ** (STAMP_BITS - 1) + self._plan.patience_slots
            self._add(1, got, heard_slot - nearest(got.queued_in, STAMP_BITS, oldest))

    def take(self) -> list[Traffic]:
        """What has happened since the last call, for each of `names`."""
        if self._source is None:
            return []
        offered, dropped = self._source.offered, self._source.dropped
        far_drops = sum(delivery.dropped_before for delivery, _ in self._arrived[1])
        counts = [
            (offered - self._offered, dropped - self._dropped),
            (len(self._arrived[1]) + far_drops, far_drops),
        ]
        arrived, self._arrived, self._offered, self._dropped = (
            self._arrived,
            [[], []],
            offered,
            dropped,
        )
        return [
            Traffic(
                sent, len(got), 8 * sum(d.size_bytes for d, _ in got), lost, [s for _, s in got]
            )
            for (sent, lost), got, _ in zip(counts, arrived, self.names, strict=False)
        ]

    def _add(self, direction: int, delivery: Delivery, slots: int) -> None:
        # It was queued as its slot was written, and arrived as the last of its slots ended.
        delay_s = max(slots + 1 + self._plan.buffer_slots, 0) * self._plan.layout.slot_s
        self._arrived[direction].append((delivery, delay_s))
        self.worst_delay_s = max(self.worst_delay_s, delay_s)

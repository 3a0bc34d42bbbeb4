"""What both nodes do: hear the other's frames, and fill their own. A node does no I/O."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from dpact_sdr.core.dwell import DwellWindow
from flowgraphs.modem.beacon_search import Beacon, BeaconSearch
from flowgraphs.modem.demodulator import Demodulator
from flowgraphs.modem.sequences import KeyedSequences
from flowgraphs.modem.slot_format import packet_bytes, span
from flowgraphs.modem.tracking import BurstTracker, ReceivedSlot
from flowgraphs.modem.waveform import Waveform
from flowgraphs.pair.link.channel_knowledge import ChannelKnowledge
from flowgraphs.pair.link.cipher import Cipher
from flowgraphs.pair.link.frames import AnnouncedHop, Data, Frame, Segment, Status
from flowgraphs.pair.link.hop_agreement import HopAgreement
from flowgraphs.pair.link.keys import Entropy
from flowgraphs.pair.link.rate_adaptation import RateChooser
from flowgraphs.pair.link.session import Flight, Session
from flowgraphs.pair.nodes.burst_meter import BurstMeter
from flowgraphs.pair.nodes.link_plan import LinkPlan
from flowgraphs.pair.nodes.scanner import Scanner
from flowgraphs.pair.traffic.manifest import Manifest
from flowgraphs.pair.traffic.sinks import ByteSink
from flowgraphs.pair.traffic.sources import ByteSource
from flowgraphs.phy.samples import Samples

LOST_AFTER_SLOTS = 8
"""With no authentic frame for this long, the search for beacons starts beside the old timing."""
BACKLOG_SLOTS = 3
"""A node asks for more airtime when what waits would fill this many even shares."""
_STALE_SLOTS = 4
"""A node that is this far behind, beyond its buffer, skips what it hears to catch up."""
_KEYED_PATIENCE = 2
"""In patiences: how long a node follows the keyed schedule in vain, before it scans."""

SinkOpener = Callable[[Manifest], ByteSink]


class Packet(NamedTuple):
    """Sealed bytes, and how they are to be sent."""

    body: bytes
    slot: int
    hop: AnnouncedHop
    rate: int | None
    """None for a beacon."""


class Node(ABC):
    """Slots have the numbers that A gives them, which start at random."""

    def __init__(
        self,
        plan: LinkPlan,
        key: bytes,
        entropy: Entropy,
        sender: int,
        source: ByteSource,
        open_sink: SinkOpener,
    ) -> None:
        self.plan, self.layout, self._sender = plan, plan.layout, sender
        self._source, self._open_sink = source, open_sink
        self._cipher = Cipher(key, plan.terms, sender)
        self._sequences = KeyedSequences(key)
        self._own, other = (Waveform(plan.layout, self._sequences, n) for n in (sender, 1 - sender))
        self._demodulator = Demodulator(plan.layout)
        self.tracker = BurstTracker(other, self._demodulator)
        self.search = BeaconSearch(other, self._demodulator)
        self._meter = BurstMeter(plan.layout, 1 - sender)
        kept_slots = 2 * plan.patience_slots + plan.announcing.horizon
        self._hops = HopAgreement(plan.announcing, plan.keyed_channels, key, kept_slots)
        count, limit = len(plan.layout.frequencies_hz), plan.dwell_limit
        self._dwell = None if limit is None else DwellWindow(limit, plan.layout.slot_s, count)
        self._knowledge, self._chooser = ChannelKnowledge(count), RateChooser()
        self._session: Session | None = None
        self._rng = np.random.default_rng(list(entropy(16)))
        self._scanner = Scanner(plan.keyed_channels, self._rng, plan.announcing.distance)
        self._tuned: dict[int, int] = {}
        self._scans_from = 0
        self._energy = 0.0
        self.missed_slots = LOST_AFTER_SLOTS
        """Since the last authentic frame."""

    def hear(self, samples: Samples, backlog_slots: int = 0) -> None:
        """Take up to two slots of samples, behind which this many more slots wait.

        A node that is too late to send does not search, and one far behind only counts samples.
        """
        began_at, is_stale = self._now, backlog_slots > self.plan.buffer_slots + _STALE_SLOTS
        self._demodulator.append(samples)
        tracker, clock = self.tracker, self.tracker.clock
        while tracker.has_slot(splits := self._expected_splits(clock.slot)):
            if is_stale:
                clock.advance()
                continue
            unseal = partial(self._unseal, slot=clock.slot)
            heard = tracker.receive(splits, self._tuned_channel(clock.slot), unseal)
            self.missed_slots = 0 if heard.message is not None else self.missed_slots + 1
            self._take_slot(heard)
        offset_hz = tracker.carrier.offset_hz(self.layout.tuning_hz(0))
        if self.missed_slots < LOST_AFTER_SLOTS or backlog_slots >= self.plan.buffer_slots:
            self.search.skip(offset_hz)
        else:
            is_in_tune = not (self.layout.hears_band or self._is_scanning)
            for beacon in self.search.beacons(offset_hz if is_in_tune else None):
                self._take_beacon(beacon)
            self._energy += float(np.vdot(samples, samples).real)
            if slots := self._now - began_at:
                self._take_silence(self._energy / slots)
                self._energy = 0.0

    def tune(self, slot: int) -> int:
        """The channel on which to listen in one of the other node's slots."""
        channel = self._tuned_channel(slot)
        if self._is_scanning and not (self.tracker.clock.is_set and self._hops.is_keyed(slot)):
            channel = self._scanner.channel
        self._tuned[slot] = channel
        if len(self._tuned) > self.plan.patience_slots:
            del self._tuned[next(iter(self._tuned))]
        return channel

    def symbols_of(self, packet: Packet) -> tuple[Samples, int]:
        """With the symbol of the slot at which they start."""
        if packet.rate is None:
            return self._own.beacon_symbols(packet.body, packet.slot)
        return self._own.burst_symbols(packet.body, packet.slot, packet.rate, packet.hop.split)

    @abstractmethod
    def _expected_splits(self, slot: int) -> Sequence[int]: ...

    @abstractmethod
    def _take_slot(self, heard: ReceivedSlot[Frame]) -> None: ...

    @abstractmethod
    def _take_beacon(self, beacon: Beacon) -> None: ...

    @property
    def _now(self) -> int:
        """In slots heard since this node started."""
        return self._demodulator.end // self.layout.samples

    @property
    def _is_scanning(self) -> bool:
        return self._now >= self._scans_from and not self.layout.hears_band

    def _trust_clock(self) -> None:
        """The other node has shown that it is live, so its hops are followed for a while."""
        self._scans_from = self._now + _KEYED_PATIENCE * self.plan.patience_slots

    def _take_silence(self, energy: float) -> None:
        """A slot has passed while the other node was lost."""
        if self._is_scanning:
            self._scanner.hear(energy)

    def _tuned_channel(self, slot: int) -> int:
        if (hop := self._hops.known(slot)) is not None:
            return hop.channel
        return 0 if self.layout.hears_band else self._hops.keyed_channel(slot)

    def _rows_near(self, beacon: Beacon) -> list[int]:
        """Those on which it may have been sent, the likeliest first."""
        layout = self.layout
        apart_hz = (layout.centre_bins[beacon.row] - layout.centre_bins) / layout.slot_s
        offsets_hz = np.abs(apart_hz + beacon.offset_hz)
        reach_hz = layout.widest_offset_hz + 2 * layout.width_hz
        return [row for row in offsets_hz.argsort().tolist() if offsets_hz[row] < reach_hz]

    def _unseal(self, packet: bytes, row: int, slot: int) -> Frame | None:
        session = self._session
        if session is None or (body := session.cipher.open(packet, slot, row)) is None:
            return None
        codec = self.plan.codecs[1 - self._sender]
        return codec.read(body, slot, session.received_bytes, session.acknowledged_bytes)

    def _take_data(self, session: Session, data: Data, slot: int, now: int) -> list[Flight]:
        """Deliver a frame's segments, and return the flights that its status ends."""
        session.has_data = True
        self._hops.learn(slot, data.hops)
        if session.receiver is not None:
            session.receiver.take(data.segments)
        if data.status is None or session.sender is None:
            return []
        flights = list(session.settle(data.status))
        self._source.acknowledge(session.acknowledged_bytes)
        for flight in flights:
            found = flight.found
            if flight.seen is not None and found is not None and found.fault is None:
                is_ours = self._sender or found.row == self.layout.row(flight.channel)
                passable = found.passable_rates * is_ours
                self._chooser.learn(flight.seen, flight.rate, passable, passed=bool(flight.passed))
                self._knowledge.note_hit(flight.channel, now, hit=found.hit)
        return flights

    def _keeps_dwell_limit(self, channel: int | None) -> bool:
        """Count one slot, on this channel unless that would break the limit. None is silence."""
        if self._dwell is None:
            return channel is not None
        may_send = channel is not None and bool(self._dwell.open[channel])
        self._dwell.add(channel if may_send else None)
        return may_send

    def _is_backlogged(self, session: Session) -> bool:
        if not self.layout.is_two_way or session.sender is None:
            return False
        share = self.plan.payload_bytes[1, self._sender].mean()
        return bool(session.sender.waiting_bytes > BACKLOG_SLOTS * share)

    def _seal(
        self, session: Session, frame: Frame, slot: int, hop: AnnouncedHop, rate: int = 0
    ) -> Packet:
        codec, place = self.plan.codecs[self._sender], self.layout.splits[hop.split][self._sender]
        size = max(packet_bytes(span(place), rate), codec.least_packet_bytes)  # a wire has no place
        row = self.layout.row(hop.channel) if span(place) else 0
        return Packet(session.cipher.seal(codec.write(frame, size), slot, row), slot, hop, rate)

    def _data_packet(
        self, session: Session, slot: int, hop: AnnouncedHop, status: Status | None, now: int
    ) -> Packet:
        """`now` is the slot as this node's knowledge of the channels counts it."""
        segments: list[Segment] = []
        rate, codec = 0, self.plan.codecs[self._sender]
        if session.sender is not None:
            payloads = self.plan.payload_bytes[hop.split, self._sender]
            seen = self._knowledge.estimate(hop.channel, now)
            rate = self._chooser.choose(seen, payloads)
            if not session.is_getting_through:
                rate = 0
            elif hop.split == 2 * (1 - self._sender):  # its status matters more than a few bytes
                rate = min(rate, int(payloads.searchsorted(session.sender.waiting_bytes)))
            size = packet_bytes(span(self.layout.splits[hop.split][self._sender]), rate)
            segments, idle_bytes = session.sender.fill(size - codec.overhead_bytes)
            spans = [(offset, offset + len(piece)) for offset, piece in segments]
            session.launch(Flight(slot, hop.channel, rate, seen, spans, idle_bytes))
        hops = self._hops.announcement(slot) if codec.announced_hops else []
        return self._seal(session, Data(hops, status, segments), slot, hop, rate)

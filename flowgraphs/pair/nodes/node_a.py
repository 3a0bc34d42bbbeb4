"""Node A: owns the clock and the hops, and turns B's statuses into the policy's feedback."""

from collections import deque
from collections.abc import Sequence

from dpact_sdr.core.slots import DWELL_LIMIT, Feedback, Sensing
from flowgraphs.modem.beacon_search import Beacon
from flowgraphs.modem.modulator import modulate
from flowgraphs.modem.sounding import Sounding
from flowgraphs.modem.tracking import ReceivedSlot
from flowgraphs.modem.waveform import A, B
from flowgraphs.pair.link.arq import ArqReceiver, ArqSender
from flowgraphs.pair.link.cipher import LOW_SLOT_BYTES, slot_near
from flowgraphs.pair.link.frames import (
    Accept,
    AnnouncedHop,
    Data,
    Frame,
    Offer,
    SlotMeasurement,
    Status,
    viewed_channels,
)
from flowgraphs.pair.link.keys import Entropy
from flowgraphs.pair.link.session import Flight, Session
from flowgraphs.pair.nodes.flow_meter import FlowMeter
from flowgraphs.pair.nodes.link_plan import LinkPlan
from flowgraphs.pair.nodes.node import Node, Packet, SinkOpener
from flowgraphs.pair.nodes.outcomes import HANDSHAKE, OutcomeBook
from flowgraphs.pair.traffic.manifest import TrafficKind
from flowgraphs.pair.traffic.sources import ByteSource
from flowgraphs.phy.samples import Samples

_BACKLOG_MEMORY_SLOTS = 12
"""A direction keeps its claim on the airtime for this long, to span the gaps of a transfer."""


class NodeA(Node):
    """To its caller, its slots count from 0. `choose` must stay `horizon` slots ahead of `send`."""

    def __init__(
        self,
        plan: LinkPlan,
        key: bytes,
        entropy: Entropy,
        source: ByteSource,
        open_sink: SinkOpener,
    ) -> None:
        super().__init__(plan, key, entropy, A, source, open_sink)
        self._origin = 2**62 + int.from_bytes(entropy(8), "big") // 4
        self._sounding = Sounding(plan.layout, self._sequences) if plan.layout.hears_band else None
        self._book = OutcomeBook(plan, self._hops, self._origin)
        self._is_silent_in: deque[bool] = deque()
        self._posted: deque[bytes] = deque()
        self._newest = self._origin - 1
        """The last of B's slots that was authentic. Anything up to it is a replay."""
        self._is_unheard = False
        """Whether B's last status said that no frame had passed."""
        self._backlogged_in = [-_BACKLOG_MEMORY_SLOTS] * 2
        self._earlier_bytes = 0
        self.flows = FlowMeter(plan, source)
        self.slot = 0
        """The next one to be sent."""
        self.heard_in: int | None = None
        self.acquired_in: int | None = None
        """The slots in which B was last heard, and first."""
        self.resumed_bytes = 0
        self.far_faults: set[str] = set()
        """The kinds that B has reported of its own radio."""

    @property
    def received_bytes(self) -> int:
        """How much of A's stream B has."""
        return 0 if self._session is None else self._session.acknowledged_bytes

    @property
    def delivered_bytes(self) -> int:
        """In both directions, over all sessions."""
        if (session := self._session) is None or session.sender is None:
            return self._earlier_bytes
        return self._earlier_bytes + session.sender.delivered_bytes + session.received_bytes

    @property
    def is_done(self) -> bool:
        """Whether B has the whole of a file."""
        manifest, session = self._source.manifest, self._session
        is_file = manifest.stream == TrafficKind.FILE and session is not None and session.has_data
        return is_file and self.received_bytes == manifest.size

    def sensing(self, slot: int) -> Sensing:
        sensing = Sensing(slot, self._knowledge.context.copy(), age=self._knowledge.ages(slot))
        if self._hops.is_keyed(self._origin + slot):
            sensing.imposed_channel = self._hops.keyed_channel(self._origin + slot)
        return sensing

    def take_outcomes(self) -> list[tuple[int, Feedback]]:
        return self._book.take()

    def choose(self, asked: int | None) -> None:
        """Settle the next open slot on the channel asked for, if it can be, or on silence."""
        slot, is_lost = self._origin + self.slot + len(self._is_silent_in), self._is_lost()
        channel = asked
        if channel is None or self._hops.is_keyed(slot) or (is_lost and self._sounding is None):
            channel = self._hops.keyed_channel(slot)  # B can find no other
        self._hops.settle(slot, AnnouncedHop(channel, 0 if is_lost else self._split()))
        may_send = self._keeps_dwell_limit(None if asked is None else channel)
        self._is_silent_in.append(not may_send)
        if asked is not None:
            self._book.open(slot, asked, channel, is_lost=is_lost)
            if not may_send:
                self._book.close_with(slot, DWELL_LIMIT)

    def send(self, *, is_late: bool = False) -> tuple[Samples | None, int]:
        """The next slot's samples, or None for silence, and the channel to be tuned to."""
        slot, samples = self._origin + self.slot, None
        hop = self._hops.known(slot)
        assert hop is not None, "send before choose"
        self._source.poll(slot)
        if self._session is not None:
            self._conclude(list(self._session.give_up(slot - self.plan.patience_slots)))
        if not (self._is_silent_in.popleft() or is_late):
            sounding = None if self._sounding is None else self._sounding.spectrum(slot)
            symbols = self.symbols_of(self._packet(slot, hop))
            samples = modulate(self.layout, *symbols, hop.channel, sounding)
        self.slot += 1
        return samples, hop.channel

    def post(self, message: bytes) -> None:
        """Hold a packet that came by wire, after its slot's low bits and whether it is a beacon."""
        self._posted.append(message)

    def read_post(self, least_age_slots: int) -> None:
        now = self._origin + self.slot
        while self._posted:
            slot = slot_near(self._posted[0][:LOW_SLOT_BYTES], now)
            if 0 < now - slot < least_age_slots:
                return
            message = self._posted.popleft()[LOW_SLOT_BYTES:]
            if message[:1] == b"\1":
                self._take_welcome(message[1:], [0])
            elif slot > self._newest and (frame := self._unseal(message[1:], 0, slot)):
                self._take_frame(frame, slot)

    def _is_silent(self) -> bool:
        """A silent B may be a new one, which knows nothing of the session."""
        return self.heard_in is None or self.slot - self.heard_in > self.plan.patience_slots // 2

    def _is_lost(self) -> bool:
        is_open = self._session is not None and self._session.sender is not None
        return self._is_silent() or self._is_unheard or not is_open

    def _split(self) -> int:
        if self._session is not None and self._is_backlogged(self._session):
            self._backlogged_in[A] = self.slot
        a, b = (self.slot - last < _BACKLOG_MEMORY_SLOTS for last in self._backlogged_in)
        return 1 + b - a if self.layout.is_two_way else 0

    def _packet(self, slot: int, hop: AnnouncedHop) -> Packet:
        session = self._session
        if session is None or self._is_silent() or (self._is_unheard and slot % 2):
            self._book.close_with(slot, HANDSHAKE)
            hello = self._cipher.write_hello(slot, self.layout.row(hop.channel))
            return Packet(hello, slot, hop, None)
        if session.sender is None:
            self._book.close_with(slot, HANDSHAKE)
            return self._seal(session, Offer(self._source.manifest), slot, hop)
        status = session.status() if self.layout.is_two_way else None
        return self._data_packet(session, slot, hop, status, self.slot)

    def _expected_splits(self, slot: int) -> Sequence[int]:
        """A B that missed the announcement sends its shortest burst."""
        hop = self._hops.known(slot)
        return (hop.split, 0) if hop is not None and hop.split else (0,)

    def _take_beacon(self, beacon: Beacon) -> None:
        if (found := self._take_welcome(beacon.packet, self._rows_near(beacon))) is not None:
            slot, row = found
            channel = row if self.layout.hears_band else self._tuned_channel(slot)
            self.tracker.adopt(beacon, slot, channel)

    def _take_welcome(self, packet: bytes, rows: list[int]) -> tuple[int, int] | None:
        """Its slot and row, if it is authentic and new."""
        now = self._origin + self.slot
        for row in rows:
            if (welcome := self._cipher.read_welcome(packet, now, row)) is None:
                continue
            slot, salt = welcome
            if slot <= self._newest or abs(slot - now) > self.plan.patience_slots:
                return None
            self._note_heard(slot)
            self._is_unheard = False
            if self._session is None:
                self.acquired_in = self.slot
            if self._session is None or self._session.cipher.salt != salt:
                self._earlier_bytes = self.delivered_bytes
                self._session = Session(self._cipher.for_session(salt))
            self._session.is_getting_through = False
            return slot, row
        return None

    def _take_slot(self, heard: ReceivedSlot[Frame]) -> None:
        if self._session is not None and self.layout.is_two_way:
            found = SlotMeasurement(passable_rates=heard.fit.passable_rates if heard.fit else 0)
            self._session.note(heard.slot, found, passed=isinstance(heard.message, Data))
            if isinstance(heard.message, Data) and heard.fit is not None:
                room = self.plan.payload_bytes.item(heard.split, B, heard.fit.rate)
                size = sum(len(piece) for _, piece in heard.message.segments)
                self._book.credit_answer(heard.slot, room, size)
        if heard.message is not None:
            self._take_frame(heard.message, heard.slot)

    def _take_frame(self, frame: Frame, slot: int) -> None:
        session, manifest = self._session, self._source.manifest
        assert session is not None
        self._note_heard(slot)
        if isinstance(frame, Accept) and session.sender is None:
            resumed_bytes = min(frame.received_bytes, manifest.size)
            self.resumed_bytes = self.resumed_bytes or resumed_bytes * (self._earlier_bytes == 0)
            session.sender = ArqSender(self._source, resumed_bytes)
            if self.layout.is_two_way:
                session.receiver = ArqReceiver(self._open_sink(manifest))
        elif isinstance(frame, Data) and frame.status is not None:
            flights = self._take_data(session, frame, slot, self.slot)
            self._take_status(frame.status, flights)
            self._conclude(flights)
            self.flows.count(session, frame.status.slot, slot)

    def _note_heard(self, slot: int) -> None:
        self._newest, self.heard_in = max(slot, self._newest), self.slot
        self._trust_clock()

    def _take_status(self, status: Status, flights: list[Flight]) -> None:
        self._is_unheard = status.passed == 0
        if status.is_backlogged:
            self._backlogged_in[B] = self.slot
        channels = viewed_channels(status.slot, len(self.layout.frequencies_hz))
        for channel, (snr_db, busy) in zip(channels, status.view, strict=False):
            self._knowledge.note(channel, status.slot - self._origin, snr_db, busy)
        for flight in flights if self._sounding is None else ():
            if flight.found is not None:
                self._knowledge.note_burst(flight.channel, flight.slot - self._origin, flight.found)

    def _conclude(self, flights: list[Flight]) -> None:
        for flight in flights:
            if flight.found is not None and flight.found.fault is not None:
                self.far_faults.add(flight.found.fault)
            self._book.close(flight, self._knowledge.is_busy(flight.channel))

"""Node A: makes each slot's samples, and turns B's reports into feedback. It does no I/O."""

from collections import deque
from dataclasses import dataclass, field

import numpy as np

from dpact_sdr.core.reward import from_db
from dpact_sdr.core.slots import Feedback, Sensing, unsensed_context
from flowgraphs.modem.bursts import frame_format, report_format
from flowgraphs.modem.modulator import BurstModulator
from flowgraphs.modem.rates import RATES
from flowgraphs.modem.slot_format import SlotFormat
from flowgraphs.modem.sounding import Sounding
from flowgraphs.modem.tracking import BurstReceiver
from flowgraphs.pair.link import frames
from flowgraphs.pair.link.arq import ArqSender, Span
from flowgraphs.pair.link.frames import Data, FrameCodec, Hello, SlotMeasurement, Status, Welcome
from flowgraphs.pair.link.keys import Entropy
from flowgraphs.pair.link.rate_adaptation import ChannelEstimate, RateChooser, outlook
from flowgraphs.pair.traffic.manifest import TrafficKind
from flowgraphs.pair.traffic.sources import ByteSource
from flowgraphs.phy.samples import Samples

HANDSHAKE = "handshake"
EXTRA_NAMES = ("modulation_bits", "code_rate")


@dataclass(slots=True)
class _Flight:
    """A burst that B has not yet reported on."""

    channel: int
    rate: int = 0
    seen: ChannelEstimate | None = None
    spans: list[Span] | None = None
    """None for a hello."""
    idle_bytes: int = 0


@dataclass
class _SenderSession:
    seal: FrameCodec
    outbox: ArqSender
    is_confirmed: bool = False
    flights: dict[int, _Flight] = field(default_factory=dict)


class NodeA:
    """Its slots count from 0 at its own start."""

    def __init__(
        self,
        layout: SlotFormat,
        key: bytes,
        entropy: Entropy,
        source: ByteSource,
        patience_slots: int,
    ) -> None:
        """A frame that is not reported within `patience_slots` is taken for lost."""
        count = len(layout.frequencies_hz)
        self._source, self._patience_slots = source, patience_slots
        self._nonce, self._open_seal = entropy(frames.NONCE_BYTES), FrameCodec(key, count)
        self._own_seal = self._open_seal.including(self._nonce)
        self._format = frame_format(layout)
        self._transmitter = BurstModulator(layout, self._format, Sounding(layout).spectrum)
        self._receiver = BurstReceiver(layout, report_format(layout), self._unseal)
        self._chooser = RateChooser(layout.payload_bytes)
        self._most_bytes = layout.payload_bytes[-1]
        self._session: _SenderSession | None = None
        self._reported = -1
        self._posted: deque[bytes] = deque()
        self._earlier_bytes = 0
        self._outlooks: list[ChannelEstimate | None] = [None] * count
        self._context, self._sensed_in = unsensed_context(count), np.full(count, -np.inf)
        self.slot = 0
        """The next one to be sent."""
        self.heard_in: int | None = None
        self.acquired_in: int | None = None
        """The slots in which B was last heard, and first."""
        self.resumed_bytes = 0
        self.far_faults: set[str] = set()
        """The kinds that B has reported of its own radio."""
        self.outcomes: list[tuple[int, Feedback]] = []
        """By slot, for the caller to take away."""

    @property
    def received_bytes(self) -> int:
        return 0 if self._session is None else self._session.outbox.received_bytes

    @property
    def delivered_bytes(self) -> int:
        now = 0 if self._session is None else self._session.outbox.delivered_bytes
        return self._earlier_bytes + now

    @property
    def is_done(self) -> bool:
        """Whether B has the whole of a file."""
        manifest, session = self._source.manifest, self._session
        is_file = (
            manifest.stream == TrafficKind.FILE and session is not None and session.is_confirmed
        )
        return is_file and self.received_bytes == manifest.size

    def sensing(self, slot: int) -> Sensing:
        return Sensing(slot, self._context.copy(), age=np.maximum(slot - self._sensed_in, 0.0))

    def pass_slot(self) -> None:
        """Let a slot go by, whether or not anything was sent in it."""
        self._source.poll(self.received_bytes)
        if (session := self._session) is not None:
            self._give_up(session, self.slot - self._patience_slots)
        self.slot += 1

    def transmit(self, channel: int) -> Samples:
        session, flight, coders = self._session, _Flight(channel), self._format.coders
        # A silent B may be a new one, which knows nothing of the session.
        is_silent = self.heard_in is None or self.slot - self.heard_in > self._patience_slots // 2
        if session is None or (is_silent and self.slot % 2):
            hello = Hello(self.slot, channel, self._nonce, self._source.manifest)
            packet = self._open_seal.write_hello(hello, coders[0].packet_bytes)
        else:
            flight.seen = None if is_silent else self._outlooks[channel]
            flight.rate = self._chooser.choose(flight.seen)
            size = coders[flight.rate].packet_bytes
            room = size - frames.DATA_OVERHEAD_BYTES
            segments, flight.idle_bytes = session.outbox.fill(room, may_advance=not is_silent)
            flight.spans = [(offset, offset + len(piece)) for offset, piece in segments]
            packet = session.seal.write_data(Data(self.slot, channel, segments), size)
        if session is None:
            self.outcomes.append((self.slot, Feedback(channel, 0.0, None, None, HANDSHAKE)))
        else:
            session.flights[self.slot] = flight
        self.pass_slot()
        return self._transmitter.slot(packet, flight.rate, channel)

    def hear(self, samples: Samples) -> None:
        for arrival in self._receiver.feed(samples):
            self._take(arrival.message)

    def post(self, packet: bytes) -> None:
        """Hold a report that came by wire."""
        self._posted.append(packet)

    def read_post(self, least_age_slots: int) -> None:
        while self._posted:
            message = self._unseal(self._posted[0])
            if message is not None and self.slot - message.slot < least_age_slots:
                return
            self._posted.popleft()
            self._take(message)

    def _unseal(self, packet: bytes) -> Status | Welcome | None:
        message: Status | Welcome | None = None
        if (session := self._session) is not None:
            message = session.seal.read_status(packet, self.slot, self.received_bytes)
        message = message or self._own_seal.read_welcome(packet, self.slot)
        return message if message and self._reported < message.slot < self.slot else None

    def _take(self, message: Status | Welcome | None) -> None:
        if message is None:
            return
        self._reported, self.heard_in = message.slot, self.slot
        if isinstance(message, Status):
            assert self._session is not None
            self._take_status(self._session, message)
            return
        seal = self._own_seal.including(message.nonce)
        if self._session is None:
            self.acquired_in, self.resumed_bytes = self.slot, message.received_bytes
        if self._session is None or self._session.seal.nonces != seal.nonces:
            self._earlier_bytes = self.delivered_bytes
            self._session = _SenderSession(seal, ArqSender(self._source, message.received_bytes))

    def _take_status(self, session: _SenderSession, status: Status) -> None:
        session.is_confirmed = True
        self._give_up(session, status.slot - frames.ACKNOWLEDGED_SLOTS)
        while session.flights and (slot := next(iter(session.flights))) <= status.slot:
            flight, age = session.flights.pop(slot), status.slot - slot
            passed = bool(status.passed >> age & 1)
            session.outbox.settle(flight.spans or [], passed=passed)
            found = status.measurements[age] if age < frames.MEASURED_SLOTS else None
            self.outcomes.append((slot, self._feedback(flight, found, passed=passed)))
        session.outbox.acknowledge(status.received_bytes)
        channels = frames.viewed_channels(status.slot, len(self._outlooks))
        for channel, (snr_db, busy) in zip(channels, status.view, strict=True):
            self._outlooks[channel] = outlook(snr_db, busy)
            self._context[channel, 1] = 1.0 - 1.0 / (1.0 + from_db(snr_db))
            self._context[channel, 3] = not busy
        self._sensed_in[channels] = status.slot

    def _give_up(self, session: _SenderSession, last_slot: int) -> None:
        while session.flights and (slot := next(iter(session.flights))) <= last_slot:
            session.outbox.settle(session.flights.pop(slot).spans or [], passed=False)

    def _feedback(
        self, flight: _Flight, found: SlotMeasurement | None, *, passed: bool
    ) -> Feedback:
        feedback = Feedback(flight.channel, 0.0, None, None)
        if flight.spans is None:
            feedback.fault = HANDSHAKE
            return feedback
        size = sum(end - start for start, end in flight.spans)
        feedback.delivered, feedback.payload_bits = passed, passed * 8 * size
        if found is not None and found.fault is not None:
            feedback.fault = found.fault
            self.far_faults.add(found.fault)
            return feedback
        if found is not None:
            if found.channel == flight.channel:  # otherwise B did not find the burst
                feedback.sinr_db, feedback.hit = found.sinr_db, found.hit
            if flight.seen is not None:
                self._chooser.learn(flight.seen, flight.rate, feedback.sinr_db, passed=passed)
        # Room left idle counts too, or an empty queue would make every channel look dead.
        feedback.reward = passed * (size + flight.idle_bytes) / self._most_bytes
        feedback.extras = RATES[flight.rate].modulation_bits, RATES[flight.rate].code_rate
        return feedback

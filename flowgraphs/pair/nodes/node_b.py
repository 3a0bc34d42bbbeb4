"""Node B: hears the whole band, delivers what is authentic, and reports. It does no I/O."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from flowgraphs.modem.bursts import frame_format
from flowgraphs.modem.slot_format import SlotFormat
from flowgraphs.modem.sounding import Sounding, View
from flowgraphs.modem.tracking import LOST_AFTER_SLOTS, BurstReceiver, ReceivedSlot
from flowgraphs.pair.link import frames
from flowgraphs.pair.link.arq import ArqReceiver
from flowgraphs.pair.link.frames import Data, FrameCodec, Hello, SlotMeasurement, Status, Welcome
from flowgraphs.pair.link.keys import Entropy
from flowgraphs.pair.nodes.burst_meter import measure
from flowgraphs.pair.traffic.manifest import Manifest
from flowgraphs.pair.traffic.sinks import ByteSink
from flowgraphs.phy.samples import Samples

_REPORT_CHOICES = 4
"""Reports go at random on this many of the best free channels, so that no jammer can sit there."""
_REMEMBERED_SESSIONS = 1024
_NOTHING_FOUND = SlotMeasurement(0, None, False)


@dataclass
class _ReceiverSession:
    a_nonce: bytes
    nonce: bytes
    seal: FrameCodec
    inbox: ArqReceiver
    last_slot: int
    """Of the last authentic frame. Any frame up to it is a replay."""


class NodeB:
    def __init__(
        self,
        layout: SlotFormat,
        key: bytes,
        entropy: Entropy,
        open_sink: Callable[[Manifest], ByteSink],
        patience_slots: int,
    ) -> None:
        """It stops reporting when A has not been heard for `patience_slots`."""
        self._layout, self._entropy, self._open_sink = layout, entropy, open_sink
        self._patience_slots = patience_slots
        self._open_seal = FrameCodec(key, len(layout.frequencies_hz))
        self.receiver = BurstReceiver(layout, frame_format(layout), self._unseal)
        self._sounding = Sounding(layout)
        self._rng = np.random.default_rng(list(entropy(16)))
        self._allowed = np.array(layout.allowed)
        self._session: _ReceiverSession | None = None
        self._offer: _ReceiverSession | None = None
        """Answers a hello. It replaces the session only when a frame proves that A heard it."""
        self._ended: deque[bytes] = deque(maxlen=_REMEMBERED_SESSIONS)
        self._faults: tuple[str | None, str | None] = None, None
        """Of the last two blocks of samples, across which a slot may lie."""
        self._passed = 0
        self._measurements = deque([_NOTHING_FOUND] * frames.MEASURED_SLOTS)
        self._view: View | None = None
        self._slot = 0
        """A's number for the last slot heard out."""

    @property
    def sink(self) -> ByteSink | None:
        return None if self._session is None else self._session.inbox.sink

    @property
    def is_following(self) -> bool:
        has_met = self._session is not None or self._offer is not None
        return has_met and self.receiver.missed_slots <= self._patience_slots

    def hear(self, samples: Samples, fault: str | None = None) -> list[bytes]:
        """Take the next samples, and return a report for each slot that ended in them."""
        reports = []
        self._faults = fault, self._faults[0]
        for arrival in self.receiver.feed(samples):
            self._take(arrival)
            if self.is_following:
                reports.append(self._report())
        return reports

    def report_channel(self) -> int:
        """Fading is the same both ways, so B's view of A's sounding holds for the report."""
        assert self._view is not None
        merits = np.where(self._view.busy, -1.0, self._view.snr)[self._allowed]
        best = np.argsort(-merits)[: min(_REPORT_CHOICES, (len(merits) + 2) // 3)]
        return int(self._allowed[best[int(self._rng.random() * len(best))]])

    def close(self) -> None:
        for session in filter(None, (self._session, self._offer)):
            session.inbox.sink.close()

    def _unseal(self, packet: bytes) -> Data | Hello | None:
        sessions = [session for session in (self._offer, self._session) if session is not None]
        for session in sessions:
            # After a long silence, A has counted on from its last frame just as B has.
            near = self._slot if session is sessions[0] else session.last_slot
            if data := session.seal.read_data(packet, near, session.inbox.sink.received_bytes):
                return data if data.slot > session.last_slot else None
        if (hello := self._open_seal.read_hello(packet)) is None or hello.nonce in self._ended:
            return None
        for session in sessions:
            if hello.nonce == session.a_nonce:
                return hello if hello.slot > session.last_slot else None
        # A hello cannot prove that it is new, so it never disturbs a link that works.
        return hello if self.receiver.missed_slots >= LOST_AFTER_SLOTS else None

    def _take(self, arrival: ReceivedSlot[Data | Hello]) -> None:
        message = arrival.message
        if message is None:
            self._slot += 1
        else:
            session = self._greet(message) if isinstance(message, Hello) else self._deliver(message)
            if message.slot != self._slot + 1:  # B's count was wrong, so its memory names others
                self._passed = 0
                self._measurements = deque([_NOTHING_FOUND] * frames.MEASURED_SLOTS)
            session.last_slot = self._slot = message.slot
        self._view = self._sounding.measure(arrival.symbols)
        self._passed = (self._passed << 1 | isinstance(message, Data)) % (
            2**frames.ACKNOWLEDGED_SLOTS
        )
        self._measurements.pop()
        found = measure(arrival, self._view, self._layout.burst)
        if any(self._faults) and (message is None or found.hit):  # clipping looks like a jammer
            found = SlotMeasurement(0, None, False, self._faults[0] or self._faults[1])
        self._measurements.appendleft(found)

    def _greet(self, hello: Hello) -> _ReceiverSession:
        if self._offer is not None and hello.nonce == self._offer.a_nonce:
            return self._offer
        self._withdraw_offer()
        if self._session is not None and hello.nonce == self._session.a_nonce:
            return self._session
        nonce = self._entropy(frames.NONCE_BYTES)
        seal = self._open_seal.including(hello.nonce + nonce)
        self._offer = _ReceiverSession(
            hello.nonce, nonce, seal, ArqReceiver(self._open_sink(hello.manifest)), 0
        )
        return self._offer

    def _deliver(self, data: Data) -> _ReceiverSession:
        is_offer = self._offer is not None and data.nonces == self._offer.seal.nonces
        session = self._offer if is_offer else self._session
        assert session is not None
        if is_offer:
            if self._session is not None:
                self._ended.append(self._session.a_nonce)
                self._session.inbox.sink.close()
            self._session, self._offer = session, None
        self._withdraw_offer()
        session.inbox.take(data.segments)
        return session

    def _withdraw_offer(self) -> None:
        if self._offer is not None:
            self._offer.inbox.sink.close()
            self._offer = None

    def _report(self) -> bytes:
        session, view = self._offer or self._session, self._view
        assert session is not None and view is not None
        received = session.inbox.sink.received_bytes
        if session is self._offer:
            seal = self._open_seal.including(session.a_nonce)
            return seal.write_welcome(Welcome(self._slot, session.nonce, received))
        snr_db, busy = (10 * np.log10(view.snr + 1e-3)).tolist(), view.busy.tolist()
        levels = [(snr_db[k], busy[k]) for k in frames.viewed_channels(self._slot, len(busy))]
        status = Status(self._slot, received, self._passed, list(self._measurements), levels)
        return session.seal.write_status(status)

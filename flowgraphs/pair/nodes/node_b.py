"""Node B: finds A, delivers what is authentic, and answers in each of A's slots."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dpact_sdr.core.slots import OUT_OF_STEP
from flowgraphs.modem.beacon_search import Beacon
from flowgraphs.modem.sounding import Sounding, View
from flowgraphs.modem.tracking import ReceivedSlot
from flowgraphs.modem.waveform import B
from flowgraphs.pair.link.arq import ArqReceiver, ArqSender
from flowgraphs.pair.link.cipher import SALT_BYTES, low_slot_bytes
from flowgraphs.pair.link.frames import (
    Accept,
    AnnouncedHop,
    Data,
    Frame,
    Offer,
    SlotMeasurement,
    viewed_channels,
)
from flowgraphs.pair.link.keys import Entropy
from flowgraphs.pair.link.session import Session
from flowgraphs.pair.nodes.diagnosis import Diagnosis
from flowgraphs.pair.nodes.link_plan import LinkPlan
from flowgraphs.pair.nodes.node import Node, Packet, SinkOpener
from flowgraphs.pair.traffic.sinks import ByteSink
from flowgraphs.pair.traffic.sources import ByteSource
from flowgraphs.phy.samples import Samples

_ANSWER_CHOICES = 4
"""A B that chooses its channel draws among this many of the best, so no jammer can sit there."""
_REMEMBERED_RUNS = 256
_SAME_RUN_SLOTS = 2**36
"""Two slots this close are of one run of A's, for each run starts at random among 2⁶²."""


@dataclass(eq=False)
class _PeerRun:
    """One run of a node A, or a replay of one."""

    session: Session
    newest: int
    """Its last slot that was authentic. A hello up to it is a replay."""


class NodeB(Node):
    def __init__(
        self,
        plan: LinkPlan,
        key: bytes,
        entropy: Entropy,
        source: ByteSource,
        open_sink: SinkOpener,
        silence_slots: int,
    ) -> None:
        """It stops answering when A has not been heard for `silence_slots`."""
        super().__init__(plan, key, entropy, B, source, open_sink)
        self._entropy, self._silence_slots = entropy, silence_slots
        self._sounding = Sounding(plan.layout, self._sequences) if plan.layout.hears_band else None
        self._runs: deque[_PeerRun] = deque(maxlen=_REMEMBERED_RUNS)
        self._run: _PeerRun | None = None
        self._open: Session | None = None
        """The last session to prove itself live, which holds the sink."""
        self._is_greeted = False
        """Whether the last thing heard was a hello."""
        self._trial_until, self._heard_at = 0, -(2**40)
        self._fault: tuple[str | None, int] = None, 0
        """The radio's last, and the sample by which it had passed."""
        self._view: View | None = None
        self._counted_to = 0
        self.diagnosis = Diagnosis(plan.layout)
        self.posts: list[bytes] = []
        """With `return_link: wire`, the messages for the caller to take away."""

    @property
    def sink(self) -> ByteSink | None:
        return None if self._open is None or not self._open.receiver else self._open.receiver.sink

    @property
    def is_following(self) -> bool:
        return self._now - self._heard_at <= self._silence_slots

    @property
    def is_linked(self) -> bool:
        """Whether A has lately shown that it hears B."""
        return self.is_following and not self._is_greeted

    def listen(self, samples: Samples, fault: str | None = None, backlog_slots: int = 0) -> None:
        """Take the next block of samples, with the radio's fault in it."""
        if fault is not None:
            self._fault = fault, self._demodulator.end + len(samples)
        self.hear(samples, backlog_slots)

    def poll(self, slot: int) -> None:
        """Call it once for each slot's worth of samples written."""
        self._source.poll(slot)

    def first_symbol(self, slot: int) -> int:
        """Where B's part of the slot starts."""
        return self.layout.splits[(self._hops.known(slot) or AnnouncedHop(0)).split][B].start

    def answer(self, slot: int) -> Packet | None:
        session = self._session
        if session is None or not self.is_following or not session.cipher.may_seal(slot):
            return None
        if (hop := self._answering_hop(slot)) is None:
            return None
        if self._is_greeted:
            row = self.layout.row(hop.channel) * self.layout.reports_on_air
            return Packet(session.cipher.write_welcome(slot, row), slot, hop, None)
        if not session.has_data:
            return self._seal(session, Accept(session.received_bytes), slot, hop)
        list(session.give_up(slot - self.plan.patience_slots))
        status = session.status()
        status.is_backlogged = self._is_backlogged(session)
        if self._view is not None:
            snr_db, busy = (10 * np.log10(self._view.snr + 1e-3)).tolist(), self._view.busy.tolist()
            status.view = [(snr_db[k], busy[k]) for k in viewed_channels(status.slot, len(busy))]
            self._knowledge.note(hop.channel, self._now, snr_db[hop.channel], busy[hop.channel])
        return self._data_packet(session, slot, hop, status, self._now)

    def close(self) -> None:
        if self._open is not None:
            self._open.close()

    def _take_silence(self, energy: float) -> None:
        super()._take_silence(energy)
        if not self.is_linked:
            self.diagnosis.hear(energy, self.search.burst_ratio)

    def _answering_hop(self, slot: int) -> AnnouncedHop | None:
        """Fading is the same both ways, so B's view of A's sounding holds for its answer."""
        if not self.layout.reports_on_air:
            return AnnouncedHop(0)
        skipped, self._counted_to = slot - self._counted_to - 1, slot
        for _ in range(min(skipped, self.plan.patience_slots)):
            self._keeps_dwell_limit(None)
        hop = self._hops.known(slot)
        if not self.layout.hears_band:
            hop = hop or AnnouncedHop(self._hops.keyed_channel(slot))
            hop = hop if self._tuned.get(slot) == hop.channel else None
        elif hop is None:
            allowed = np.array(self.layout.allowed)
            if self._view is not None:
                merits = np.where(self._view.busy, -1.0, self._view.snr)[allowed]
                count = min(_ANSWER_CHOICES, (len(merits) + 2) // 3)
                allowed = allowed[np.argsort(-merits)[:count]] if not self._is_greeted else allowed
            hop = AnnouncedHop(int(allowed[int(self._rng.random() * len(allowed))]))
        return hop if self._keeps_dwell_limit(None if hop is None else hop.channel) else None

    def _expected_splits(self, slot: int) -> Sequence[int]:
        hop = self._hops.known(slot)
        return range(len(self.layout.splits)) if hop is None else (hop.split,)

    def _take_beacon(self, beacon: Beacon) -> None:
        for row in self._rows_near(beacon):
            if (slot := self._cipher.read_hello(beacon.packet, row)) is not None:
                self.diagnosis.hellos += 1
                if self._is_worth_following(slot):
                    channel = row if self.layout.hears_band else self._tuned_channel(slot)
                    if self._begins_trial(beacon, slot):
                        self._scans_from = self._now + self.plan.greeting_slots
                    self.tracker.adopt(beacon, slot, channel)
                    self._heard_at, self._is_greeted = self._now, True
                return
        self.diagnosis.preambles += 1

    def _begins_trial(self, beacon: Beacon, slot: int) -> bool:
        """Hellos that are replayed a little late never end, so they must not keep B from scanning.

        The true hello reaches the channel that B waits on before its replay does.
        """
        clock = self.tracker.clock
        is_new_clock = not 0 <= beacon.start - clock.start_of(slot) < clock.period
        has_retuned = self._now > self._scans_from + self.plan.announcing.distance + 1
        is_scanned = has_retuned and not self._hops.is_keyed(slot)
        return is_new_clock or is_scanned or not self._is_greeted

    def _is_worth_following(self, slot: int) -> bool:
        """A hello may be a replay, so each run of A's gets a trial before another may have one."""
        run = next((run for run in self._runs if abs(slot - run.newest) < _SAME_RUN_SLOTS), None)
        if run is not None and slot <= run.newest:
            return False
        if run is None or run is not self._run:
            if self._now < self._trial_until:
                return False
            self._trial_until = self._now + self.plan.patience_slots
        if run is None:
            run = _PeerRun(Session(self._cipher.for_session(self._entropy(SALT_BYTES))), slot)
            self._runs.append(run)
        run.newest, self._run, self._session = slot, run, run.session
        return True

    def _take_slot(self, heard: ReceivedSlot[Frame]) -> None:
        session, frame, slot = self._session, heard.message, heard.slot
        assert session is not None and self._run is not None
        hop = self._hops.known(slot)
        found = self._meter.measure(heard, None if hop is None else self.layout.row(hop.channel))
        if frame is not None:
            self._run.newest, self._heard_at, self._is_greeted = slot, self._now, False
            self._trust_clock()
            self.diagnosis.clear()
        fault, until = self._fault
        is_spoiled = fault is not None and until > self.tracker.clock.start_of(slot)
        if is_spoiled and (frame is None or found.hit):  # clipping looks like a jammer
            found = SlotMeasurement(fault=fault)
        if self._sounding is not None:
            quiet, floor = self._meter.quiet, self._meter.floor
            self._view = self._sounding.measure(heard.symbols, slot, quiet, floor)
        elif frame is None and not self._was_in_step(slot, hop):
            found = SlotMeasurement(fault=OUT_OF_STEP)
        else:
            self._knowledge.note_burst(self._tuned_channel(slot), self._now, found)
        if isinstance(frame, Offer) and session.receiver is None:
            self._begin(session, frame)
        elif isinstance(frame, Data) and session.receiver is not None:
            self._take_data(session, frame, slot, self._now)
        session.note(slot, found, passed=isinstance(frame, Data))
        if not self.layout.reports_on_air and (packet := self.answer(slot)) is not None:
            self.posts.append(low_slot_bytes(slot) + bytes([packet.rate is None]) + packet.body)

    def _was_in_step(self, slot: int, hop: AnnouncedHop | None) -> bool:
        is_known = hop is not None or self._hops.is_keyed(slot)
        return is_known and self._tuned.get(slot) == self._tuned_channel(slot)

    def _begin(self, session: Session, offer: Offer) -> None:
        """Only a live A can seal a frame under B's new salt, so the session before has ended."""
        if self._open is not None:
            self._open.close()
            for run in self._runs:
                if run.session is self._open:
                    run.session = Session(self._cipher.for_session(self._entropy(SALT_BYTES)))
        self._open, session.receiver = session, ArqReceiver(self._open_sink(offer.manifest))
        if self.layout.is_two_way:
            session.sender = ArqSender(self._source, 0)

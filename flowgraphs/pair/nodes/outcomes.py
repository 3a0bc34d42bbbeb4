"""Turns the fate of each of A's slots into the policy's feedback."""

from collections import deque
from dataclasses import dataclass

from dpact_sdr.core.slots import OUT_OF_STEP, Feedback
from flowgraphs.endpoint.hops import FALLBACK
from flowgraphs.modem.rates import RATES
from flowgraphs.pair.link.hop_agreement import HopAgreement
from flowgraphs.pair.link.session import Flight
from flowgraphs.pair.nodes.link_plan import LinkPlan

HANDSHAKE = "handshake"
EXTRA_NAMES = ("modulation_bits", "code_rate")


@dataclass(slots=True)
class _OpenSlot:
    feedback: Feedback
    answer_room_bytes: int = 0
    answer_bytes: int = 0
    """What B's burst in the slot could have carried, and did."""


class OutcomeBook:
    def __init__(self, plan: LinkPlan, hops: HopAgreement, origin: int) -> None:
        self._plan, self._hops, self._origin = plan, hops, origin
        self._open: dict[int, _OpenSlot] = {}
        self._passed: deque[int] = deque(maxlen=plan.announcing.horizon)
        self._closed: list[tuple[int, Feedback]] = []

    def take(self) -> list[tuple[int, Feedback]]:
        """By slot, counted from A's first."""
        closed, self._closed = self._closed, []
        return closed

    def open(self, slot: int, asked: int, played: int, *, is_lost: bool) -> None:
        feedback = Feedback(asked, 0.0, None, None)
        if played != asked:
            feedback.applied_channel, feedback.fault = played, HANDSHAKE if is_lost else FALLBACK
        self._open[slot] = _OpenSlot(feedback)
        # A slot that was skipped, or under way when its session ended, is never closed.
        if len(self._open) > 2 * self._plan.patience_slots + self._plan.announcing.horizon:
            del self._open[next(iter(self._open))]

    def credit_answer(self, slot: int, room_bytes: int, payload_bytes: int) -> None:
        if (entry := self._open.get(slot)) is not None:
            entry.answer_room_bytes, entry.answer_bytes = room_bytes, payload_bytes

    def close_with(self, slot: int, fault: str) -> None:
        if (entry := self._open.pop(slot, None)) is not None:
            entry.feedback.fault = fault
            self._closed.append((slot - self._origin, entry.feedback))

    def close(self, flight: Flight, is_occupied: bool) -> None:
        """One that was never reported is left as silence, unless B may not have been there."""
        found, passed = flight.found, bool(flight.passed)
        if not passed and found is None and not self._knew_hop(flight):
            self.close_with(flight.slot, OUT_OF_STEP)
        if passed:
            self._passed.append(flight.slot)
        if (entry := self._open.pop(flight.slot, None)) is None or flight.passed is None:
            return
        feedback, rate = entry.feedback, RATES[flight.rate]
        self._closed.append((flight.slot - self._origin, feedback))
        feedback.delivered = passed
        feedback.payload_bits = 8 * (passed * flight.payload_bytes + entry.answer_bytes)
        if found is not None and found.fault is not None:
            feedback.fault = feedback.fault or found.fault
            return
        if found is not None and found.row == self._plan.layout.row(flight.channel):
            feedback.sinr_db, feedback.hit = found.sinr_db, found.hit
        # Room left idle counts too, or an empty queue would make every channel look dead.
        room = passed * (flight.payload_bytes + flight.idle_bytes) + entry.answer_room_bytes
        feedback.reward, feedback.occupied = room / self._plan.most_bytes, is_occupied
        feedback.extras = rate.modulation_bits, rate.code_rate

    def _knew_hop(self, flight: Flight) -> bool:
        """Whether B is known to have been tuned to it."""
        if self._plan.layout.hears_band or flight.channel == self._hops.keyed_channel(flight.slot):
            return True
        announcers = self._plan.announcing.announcers_of(flight.slot)
        return any(slot in announcers for slot in self._passed)

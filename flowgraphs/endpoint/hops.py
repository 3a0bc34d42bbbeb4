"""The hops that a radio plays: the controller's while they come in time, or else keyed ones."""

from array import array
from collections.abc import Sequence
from typing import NamedTuple

from dpact_sdr.core.keyed_order import keyed_order
from dpact_sdr.core.slots import Feedback

FALLBACK = "fallback"

_REMEMBERED_SLOTS = 2**20
"""Hours of slots, for a controller that comes back and asks what was played."""


class PlayedHop(NamedTuple):
    slot: int
    channel: int
    is_fallback: bool


class HopQueue:
    """Has no clock and no lock: its owner says when the next slot can wait no longer.

    The fallback is the `keyed` policy's schedule, so whoever holds the key can follow it.
    """

    def __init__(self, allowed: Sequence[int], key: bytes) -> None:
        self.allowed = list(allowed)
        self.next_slot = 0
        self._key = key
        self._round: tuple[int, list[int], list[int]] = (-1, [], [])
        self._offered: dict[int, int] = {}
        self._played = array("i")
        """A ring, by slot. A fallback channel k is held as −1 − k."""

    @property
    def is_ready(self) -> bool:
        return self.next_slot in self._offered

    def offer(self, slot: int, channel: int) -> bool:
        """Queue the controller's hop. False if it is too late."""
        if slot >= self.next_slot:
            self._offered[slot] = channel
        return slot >= self.next_slot

    def take(self) -> PlayedHop:
        slot, chosen = self.next_slot, self._offered.pop(self.next_slot, None)
        channel = self.keyed(slot) if chosen is None else chosen
        coded = -1 - channel if chosen is None else channel
        if slot < _REMEMBERED_SLOTS:
            self._played.append(coded)
        else:
            self._played[slot % _REMEMBERED_SLOTS] = coded
        self.next_slot += 1
        return PlayedHop(slot, channel, chosen is None)

    def played(self, slot: int) -> PlayedHop | None:
        """None for a slot that is still to come, or long forgotten."""
        if not max(self.next_slot - _REMEMBERED_SLOTS, 0) <= slot < self.next_slot:
            return None
        coded = self._played[slot % _REMEMBERED_SLOTS]
        return PlayedHop(slot, max(coded, -1 - coded), coded < 0)

    def fallback_report(self, slot: int, asked_channel: int) -> Feedback:
        """The answer to a hop that came too late."""
        hop = self.played(slot)
        applied = None if hop is None else hop.channel
        return Feedback(asked_channel, 0.0, None, None, FALLBACK, applied)

    def keyed(self, slot: int) -> int:
        number, position = divmod(slot, len(self.allowed))
        if self._round[:2] != (number, self.allowed):
            self._round = number, list(self.allowed), keyed_order(self._key, number, self.allowed)
        return self._round[2][position]

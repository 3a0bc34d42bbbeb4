"""How B learns each slot's hop in time to tune to it.

Each of A's frames announces the next few hops. Where B hears one channel at a time, one slot in
eight is on the keyed schedule, which B can work out alone, so that it comes back if it missed them.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from dpact_sdr.core.keyed_order import keyed_order
from flowgraphs.pair.link.frames import AnnouncedHop

KEYED_EVERY = 8


class HopCommand(NamedTuple):
    """A retune, as a node asks it of its radio."""

    centre_hz: float
    sent_from: int | None
    heard_from: int | None
    """The sample of each stream from which it holds, or None to leave that stream alone."""


@dataclass(frozen=True)
class Announcing:
    count: int
    """How many hops a frame announces; 0 where B need not know them."""
    distance: int
    """From a frame's slot to the first of them: as soon as B can act on it."""
    has_keyed_slots: bool

    @property
    def horizon(self) -> int:
        """How far ahead of its slot a hop must be settled."""
        return self.distance + self.count - 1 if self.count else 0

    def announced_in(self, slot: int) -> range:
        return range(slot + self.distance, slot + self.distance + self.count)

    def announcers_of(self, slot: int) -> range:
        return range(slot - self.horizon, slot - self.distance + 1)


class HopAgreement:
    """The hops that one node knows. It forgets each once it knows `kept_slots` later ones."""

    def __init__(
        self, announcing: Announcing, channels: tuple[int, ...], key: bytes, kept_slots: int
    ) -> None:
        self._announcing, self._count, self._kept_slots = announcing, len(channels), kept_slots
        self._hops: dict[int, AnnouncedHop] = {}
        self._round: Callable[[int], list[int]] = lru_cache(8)(
            lambda number: keyed_order(key, number % 2**64, channels)
        )

    def is_keyed(self, slot: int) -> bool:
        return self._announcing.has_keyed_slots and slot % KEYED_EVERY == 0

    def keyed_channel(self, slot: int) -> int:
        """For any slot. The keyed slots have rounds of their own, to use the channels evenly."""
        is_keyed = slot % KEYED_EVERY == 0
        index = slot // KEYED_EVERY if is_keyed else slot - slot // KEYED_EVERY
        number, place = divmod(index, self._count)
        return self._round(2 * number + is_keyed)[place]

    def known(self, slot: int) -> AnnouncedHop | None:
        return self._hops.get(slot)

    def settle(self, slot: int, hop: AnnouncedHop) -> None:
        self._hops[slot] = hop
        if len(self._hops) > self._kept_slots:
            del self._hops[next(iter(self._hops))]

    def announcement(self, slot: int) -> list[AnnouncedHop]:
        return [self._hops[later] for later in self._announcing.announced_in(slot)]

    def learn(self, slot: int, announcement: list[AnnouncedHop]) -> None:
        for later, hop in zip(self._announcing.announced_in(slot), announcement, strict=False):
            self.settle(later, hop)

"""Hops that only the holders of a key can predict."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from dpact_sdr.core.keyed_order import keyed_draw, keyed_order
from dpact_sdr.core.settings import setting
from dpact_sdr.core.slots import Floats
from dpact_sdr.policies.base import PolicySetup
from dpact_sdr.policies.schedules.base import DwellingSchedule, DwellSettings


@dataclass(frozen=True)
class KeyedSettings(DwellSettings):
    key: str | None = setting(
        None, "The shared secret (drawn from the seed)", min_length=1, secret=True
    )
    draws: Literal["rounds", "independent"] = setting(
        "rounds", "Each channel once a round, or each hop drawn afresh from all channels"
    )
    key_leaked: bool = setting(
        False, "A jammer that is told the policy has the key too, and so each hop", unrecorded=True
    )


class Keyed(DwellingSchedule):
    """Orders each round, or draws each hop, by HMAC-SHA256. docs/schedules.md has the bytes."""

    Settings = KeyedSettings

    def __init__(self, settings: KeyedSettings, setup: PolicySetup) -> None:
        super().__init__(settings, setup)
        self._seeded_key = setup.rng.bytes(32)
        self._made_for: object = None
        self._permutation: list[int] = []
        self._unplayed: list[int] = []
        """The channels that an onlooker has not yet seen in this round."""
        self._last_hop: tuple[int, int] | None = None
        """Its number and its channel."""
        self._candidates: list[int] = []

    def channel_at(self, slot: int, allowed: list[int]) -> int:
        key = self.settings.key.encode() if self.settings.key else self._seeded_key
        number = self.hop_number(slot)
        if self.settings.draws == "independent":
            channel, self._candidates = keyed_draw(key, number, allowed), allowed
        else:
            round_number, position = divmod(number, len(allowed))
            if self._made_for != (key, round_number, allowed):
                self._made_for = (key, round_number, allowed)
                self._permutation, self._unplayed = keyed_order(key, round_number, allowed), allowed
            channel, self._candidates = self._permutation[position], self._unplayed
            self._unplayed = [k for k in self._unplayed if k != channel]
        if (number, channel) == self._last_hop or channel not in self._candidates:
            self._candidates = [channel]  # it dwells where it was seen
        self._last_hop = number, channel
        return channel

    def probabilities_without_key(self) -> Floats | None:
        if self.settings.key_leaked:
            return None
        probabilities = np.zeros(self.setup.channel_count)
        probabilities[self._candidates] = 1.0 / len(self._candidates)
        return probabilities

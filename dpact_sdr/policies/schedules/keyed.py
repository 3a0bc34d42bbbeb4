"""Hops that only the holders of a key can predict."""

from dataclasses import dataclass

from dpact_sdr.core.keyed_order import keyed_order
from dpact_sdr.core.settings import setting
from dpact_sdr.policies.base import PolicySetup
from dpact_sdr.policies.schedules.base import DwellingSchedule, DwellSettings


@dataclass(frozen=True)
class KeyedSettings(DwellSettings):
    key: str | None = setting(
        None, "The shared secret (drawn from the seed)", min_length=1, secret=True
    )


class Keyed(DwellingSchedule):
    """A round plays each allowed channel once, in order of HMAC-SHA256(key, round ‖ channel)."""

    Settings = KeyedSettings

    def __init__(self, settings: KeyedSettings, setup: PolicySetup) -> None:
        super().__init__(settings, setup)
        self._seeded_key = setup.rng.bytes(32)
        self._made_for: object = None
        self._permutation: list[int] = []

    def channel_at(self, slot: int, allowed: list[int]) -> int:
        key = self.settings.key.encode() if self.settings.key else self._seeded_key
        round_number, position = divmod(self.hop_number(slot), len(allowed))
        if self._made_for != (key, round_number, allowed):
            self._made_for = (key, round_number, allowed)
            self._permutation = keyed_order(key, round_number, allowed)
        return self._permutation[position]

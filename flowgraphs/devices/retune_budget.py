"""Whether a hopping link leaves its radios the time that a retune takes."""

import math
from dataclasses import dataclass

from dpact_sdr.core.errors import SettingError
from dpact_sdr.core.settings import Settings

_MARGIN = 1.05


@dataclass(frozen=True)
class RetuneBudget(Settings):
    """What a link that retunes in every slot allows for it."""

    guard_s: float
    """The idle time at the start of each slot."""
    least_rest_s: float
    """The least that the rest of a slot can be."""
    guard_keys: tuple[str, ...]
    """The settings that give `guard_s`."""
    slot_key: str = "backend.slot_s"
    guards: int = 1
    """2 if a guard closes each slot as well."""

    def needs(self, retune_s: float) -> tuple[float, float]:
        """The guard and the shortest slot for a retune that takes this long, in round figures."""
        guard_s = _rounded_up(_MARGIN * retune_s)
        return guard_s, _rounded_up(self.guards * guard_s + self.least_rest_s)

    def shortfall(self, retune_s: float) -> str | None:
        """What to change, if the guard is too short."""
        if self.guard_s >= retune_s:
            return None
        guard_s, slot_s = self.needs(retune_s)
        guards = " and ".join(f"{key} to {guard_s:g}" for key in self.guard_keys)
        return (
            f"a retune takes up to {retune_s * 1e3:.3g} ms, and the link allows "
            f"{self.guard_s * 1e3:.3g} ms; the shortest slot that will do is {slot_s * 1e3:g} ms. "
            f"Set {guards}, and {self.slot_key} to {slot_s:g} or more"
        )

    def require(self, retune_s: float) -> None:
        """Raises SettingError, with the figures, if the guard is too short."""
        if cause := self.shortfall(retune_s):
            raise SettingError(self.slot_key, cause)


def _rounded_up(seconds: float) -> float:
    """To whole milliseconds, or to tens of them from 20 ms on."""
    step_ms = 10 if seconds > 0.02 else 1
    return step_ms * math.ceil(1e3 * seconds / step_ms - 1e-9) / 1e3

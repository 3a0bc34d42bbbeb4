"""What the shipped emitters share: skirts, and a place in the band."""

from abc import abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from typing import Any, ClassVar

from dpact_sdr.core.emitter import Emitter, Signal
from dpact_sdr.core.errors import SettingError
from dpact_sdr.core.scenario import EmitterSettings
from dpact_sdr.core.settings import setting
from flowgraphs.air.emissions import Carrier, NoiseBurst, NoiseShape
from flowgraphs.air.link_format import LinkFormat

Emission = Signal | NoiseBurst | Carrier

_NEGLIGIBLE_DB = -35.0
"""Skirts that have to be drawn apart are left out under this power, against a burst's."""


@dataclass(frozen=True)
class SkirtedSettings(EmitterSettings):
    skirt_db: float = setting(40.0, "How far down the spill on each side of it is", ge=10, le=200)


@dataclass(frozen=True)
class TunedSettings(SkirtedSettings):
    centre_hz: float | None = setting(None, "Where it is (in the middle of the plan)")


@dataclass(frozen=True)
class WideSettings(TunedSettings):
    bandwidth_hz: float | None = setting(None, "How much it covers (the plan)", gt=0, le=1e12)


class ShippedEmitter(Emitter):
    """It may describe noise and carriers to the air, in place of sending their samples."""

    Settings: ClassVar[type[EmitterSettings]] = SkirtedSettings
    listens = False
    link: LinkFormat

    def start(self) -> None:
        self.skirt = 10 ** (-self.settings.skirt_db / 10)
        self.has_skirts = self.settings.power_db - self.settings.skirt_db > _NEGLIGIBLE_DB
        self.shape_at = cache(self._shape_at)

    def emit(self, start_s: float, duration_s: float, heard: list[Signal]) -> list[Any]:
        return list(self.emissions(start_s, start_s + duration_s, heard))

    @abstractmethod
    def emissions(self, start_s: float, stop_s: float, heard: list[Signal]) -> Iterable[Emission]:
        """What `emit` returns."""

    def band(self, widest_hz: float = float("inf")) -> tuple[float, float]:
        """The centre and the width that WideSettings ask for."""
        link, settings = self.link, self.settings
        low_hz, high_hz = min(link.frequencies_hz), max(link.frequencies_hz)
        centre_hz = (low_hz + high_hz) / 2 if settings.centre_hz is None else settings.centre_hz
        width_hz = settings.bandwidth_hz or min(high_hz - low_hz + link.width_hz, widest_hz)
        self.check_near(centre_hz, width_hz)
        return centre_hz, width_hz

    def check_near(self, centre_hz: float, width_hz: float) -> None:
        """Refuse what is so far from the plan that it must be a slip, and would seem harmless."""
        low_hz, high_hz = min(self.link.frequencies_hz), max(self.link.frequencies_hz)
        reach_hz = 10 * (high_hz - low_hz + self.link.width_hz + width_hz)
        if not low_hz - reach_hz < centre_hz < high_hz + reach_hz:
            raise SettingError(
                "centre_hz",
                f"{centre_hz / 1e6:g} MHz is far from the plan's {low_hz / 1e6:g} to "
                f"{high_hz / 1e6:g} MHz, so the link would never meet it",
            )

    def noise_shape(self) -> NoiseShape:
        """The band that WideSettings ask for, or else each channel of the plan."""
        if self.settings.centre_hz is None and self.settings.bandwidth_hz is None:
            centres_hz = tuple(sorted(self.link.frequencies_hz))
            return NoiseShape(centres_hz, self.link.width_hz, self.skirt)
        centre_hz, width_hz = self.band()
        return NoiseShape((centre_hz,), width_hz, self.skirt)

    def _shape_at(self, centre_hz: float, core: float) -> NoiseShape:
        """One channel wide. With a core of 0, it is the skirts alone."""
        return NoiseShape((centre_hz,), self.link.width_hz, self.skirt, core)

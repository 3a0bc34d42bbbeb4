"""Emitters of one carrier: at rest, or sweeping."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from dpact_sdr.core.emitter import Signal
from dpact_sdr.core.settings import setting
from flowgraphs.air.emissions import Carrier, NoiseBurst, NoiseShape
from flowgraphs.air.emitters.base import Emission, ShippedEmitter, TunedSettings, WideSettings
from flowgraphs.air.emitters.noise import check_pace


class Tone(ShippedEmitter):
    """An unmodulated carrier, by default on the plan's middle channel."""

    Settings = TunedSettings

    def start(self) -> None:
        super().start()
        ascending, self._hz = sorted(self.link.frequencies_hz), self.settings.centre_hz
        if self._hz is None:
            self._hz = ascending[len(ascending) // 2]
        self.check_near(self._hz, 0.0)

    def emissions(self, start_s: float, stop_s: float, heard: list[Signal]) -> Iterator[Emission]:
        yield Carrier(start_s, stop_s, 1.0, self._hz)
        if self.has_skirts:
            yield NoiseBurst(start_s, stop_s, 1.0, self.shape_at(self._hz, self.skirt))


@dataclass(frozen=True)
class SweepEmitterSettings(WideSettings):
    period_s: float = setting(0.0137, "The time that one sweep takes", gt=0, le=3600)


class Sweep(ShippedEmitter):
    """A carrier that rises steadily across the band, and starts again from the bottom."""

    Settings = SweepEmitterSettings

    def start(self) -> None:
        super().start()
        check_pace("period_s", self.settings.period_s, self.link.slot_s)
        centre_hz, width_hz = self.band()
        self._low_hz, self._slope = centre_hz - width_hz / 2, width_hz / self.settings.period_s
        # Its skirts move with it, so they are spread over all that it sweeps.
        self._skirts = NoiseShape((centre_hz,), width_hz, self.skirt, core=self.skirt)
        self._first_s = -self.rng.random() * self.settings.period_s
        self._next: int | None = None

    def emissions(self, start_s: float, stop_s: float, heard: list[Signal]) -> Iterator[Emission]:
        period_s = self.settings.period_s
        if self._next is None:
            self._next = math.floor((start_s - self._first_s) / period_s)
        while (from_s := self._first_s + self._next * period_s) < stop_s:
            yield Carrier(from_s, from_s + period_s, 1.0, self._low_hz, self._slope)
            self._next += 1
        if self.has_skirts:
            yield NoiseBurst(start_s, stop_s, 1.0, self._skirts)

"""Emitters of Gaussian noise: steady, in pulses, and in random bursts."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from dpact_sdr.core.emitter import Signal
from dpact_sdr.core.errors import SettingError
from dpact_sdr.core.settings import setting
from flowgraphs.air.emissions import NoiseBurst, NoiseShape
from flowgraphs.air.emitters.base import Emission, ShippedEmitter, WideSettings

_WIFI_HZ = 16.6e6
"""The 53 subcarriers of a 20 MHz channel of 802.11a/g."""
MOST_IN_A_SLOT = 1000


def check_pace(key: str, every_s: float, slot_s: float) -> None:
    if every_s * MOST_IN_A_SLOT < slot_s:
        raise SettingError(key, f"is too short: a slot may hold at most {MOST_IN_A_SLOT:,} of them")


class Barrage(ShippedEmitter):
    """Noise spread evenly over the plan's channels, all the time."""

    Settings = WideSettings

    def start(self) -> None:
        super().start()
        self._shape = self.noise_shape()

    def emissions(self, start_s: float, stop_s: float, heard: list[Signal]) -> Iterator[Emission]:
        yield NoiseBurst(start_s, stop_s, 1.0, self._shape)


@dataclass(frozen=True)
class PulseSettings(WideSettings):
    period_s: float = setting(0.0037, "From one pulse to the next", gt=0, le=3600)
    duty: float = setting(0.1, "The share of the time that it is on", ge=1e-4, le=1)
    offset_s: float | None = setting(None, "When the first pulse starts (from the seed)", ge=0)


class Pulses(ShippedEmitter):
    """A barrage that puts its power into regular pulses."""

    Settings = PulseSettings

    def start(self) -> None:
        super().start()
        settings, self._shape = self.settings, self.noise_shape()
        check_pace("period_s", settings.period_s, self.link.slot_s)
        self._first_s = settings.offset_s
        if self._first_s is None:
            self._first_s = -self.rng.random() * settings.period_s

    def emissions(self, start_s: float, stop_s: float, heard: list[Signal]) -> Iterator[Emission]:
        period_s, duty = self.settings.period_s, self.settings.duty
        first, last = (math.floor((s - self._first_s) / period_s) for s in (start_s, stop_s))
        for number in range(max(first, 0), last + 1):
            on_s = self._first_s + number * period_s
            span_s = max(on_s, start_s), min(on_s + duty * period_s, stop_s)
            if span_s[0] < span_s[1]:
                yield NoiseBurst(*span_s, 1 / duty, self._shape)


@dataclass(frozen=True)
class WifiSettings(WideSettings):
    bandwidth_hz: float | None = setting(
        None, "How much it covers (16.6 MHz, or the plan if that is less)", gt=0, le=1e12
    )
    duty: float = setting(0.15, "The share of the time that it is on", ge=1e-4, le=1)
    burst_s: float = setting(0.001, "The mean length of a burst", gt=0, le=3600)


class Wifi(ShippedEmitter):
    """Wide bursts at random times. OFDM with many subcarriers is close to Gaussian noise."""

    Settings = WifiSettings

    def start(self) -> None:
        super().start()
        check_pace("burst_s", self.settings.burst_s, self.link.slot_s)
        centre_hz, width_hz = self.band(_WIFI_HZ)
        self._shape = NoiseShape((centre_hz,), width_hz, self.skirt)
        self._next_s: float | None = None

    def emissions(self, start_s: float, stop_s: float, heard: list[Signal]) -> Iterator[Emission]:
        burst_s, duty = self.settings.burst_s, self.settings.duty
        gap_s = burst_s * (1 / duty - 1)
        if self._next_s is None:
            self._next_s = start_s + self.rng.exponential(gap_s)
        while self._next_s < stop_s:
            end_s = self._next_s + burst_s * self.rng.uniform(0.2, 1.8)
            yield NoiseBurst(self._next_s, end_s, 1 / duty, self._shape)
            self._next_s = end_s + self.rng.exponential(gap_s)

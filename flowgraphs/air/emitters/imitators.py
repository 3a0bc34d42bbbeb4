"""Emitters that answer the link, or pass for it."""

from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from dpact_sdr.core.emitter import Signal
from dpact_sdr.core.errors import SettingError
from dpact_sdr.core.settings import setting
from flowgraphs.air.emissions import NoiseBurst
from flowgraphs.air.emitters.base import Emission, ShippedEmitter, SkirtedSettings
from flowgraphs.air.emitters.bursts import BINS_PER_CHANNEL, energy, find_bursts
from flowgraphs.air.link_format import Waveform

_MOST_RECORDED_SAMPLES = 2**25
_PREAMBLE_SHARE = 0.2
"""How much of an unknown modem's burst a decoy copies."""


@dataclass(frozen=True)
class FollowerEmitterSettings(SkirtedSettings):
    reaction_s: float = setting(0.0035, "From a burst's start until it is jammed", ge=0, le=10)


class Follower(ShippedEmitter):
    """Puts noise on the channel of each burst that it hears, as long as it and a little later."""

    Settings = FollowerEmitterSettings
    listens = True

    def emissions(self, start_s: float, stop_s: float, heard: list[Signal]) -> Iterator[Emission]:
        link, bursts = self.link, list(find_bursts(self.link, heard))
        late_s = max(self.settings.reaction_s, BINS_PER_CHANNEL / link.width_hz)
        busy_s = sum(burst.stop_s - burst.start_s for burst in bursts)
        for channel, from_s, until_s, _ in bursts:
            shape = self.shape_at(link.frequencies_hz[channel], 1.0)
            yield NoiseBurst(from_s + late_s, until_s + late_s, link.slot_s / busy_s, shape)


class _Copier(ShippedEmitter):
    def send(self, signals: Sequence[Signal], later_s: float) -> Iterator[Emission]:
        """A slot's worth of signals, later and at a mean power of 1, with skirts."""
        link = self.link
        if not (total := energy(signals)):
            return
        gain = np.float32((link.slot_s / total) ** 0.5)
        sent = [replace(s, samples=s.samples * gain, start_s=s.start_s + later_s) for s in signals]
        yield from sent
        for channel, start_s, stop_s, power in find_bursts(link, sent if self.has_skirts else ()):
            shape = self.shape_at(link.frequencies_hz[channel], self.skirt)
            yield NoiseBurst(start_s, stop_s, power, shape)


@dataclass(frozen=True)
class ReplaySettings(SkirtedSettings):
    delay_s: float = setting(0.05, "How long after it heard something it sends it", ge=0, le=60)


class Replay(_Copier):
    """Sends all that it hears again, on the same frequencies."""

    Settings = ReplaySettings
    listens = True

    def start(self) -> None:
        super().start()
        self._recorded: deque[tuple[float, list[Signal]]] = deque()

    def emissions(self, start_s: float, stop_s: float, heard: list[Signal]) -> Iterator[Emission]:
        delay_s, slot_s = self.settings.delay_s, self.link.slot_s
        per_s = sum(len(signal.samples) for signal in heard) / slot_s
        if per_s * delay_s > _MOST_RECORDED_SAMPLES:
            longest_s = _MOST_RECORDED_SAMPLES / per_s
            raise SettingError("delay_s", f"it can hold {longest_s:.2g} s at this link's rate")
        self._recorded.append((start_s + delay_s, heard))
        while self._recorded and self._recorded[0][0] < stop_s + slot_s / 2:
            yield from self.send(self._recorded.popleft()[1], delay_s)


@dataclass(frozen=True)
class DecoySettings(SkirtedSettings):
    offset_s: float | None = setting(0.0, "How far its slots lag ours (from the seed)", ge=0, le=1)
    clock_ppm: float = setting(0.0, "How fast its slots run against ours", ge=-1000, le=1000)


@dataclass(frozen=True)
class OtherPairSettings(DecoySettings):
    offset_s: float | None = setting(None, "How far its slots lag ours (from the seed)", ge=0, le=1)
    clock_ppm: float = setting(20.0, "How fast its slots run against ours", ge=-1000, le=1000)


class Decoy(_Copier):
    """The link's preamble and pilots without its key, on a random channel in each slot.

    Of a modem that we do not know, it sends the opening of the last burst that it heard.
    """

    Settings = DecoySettings
    listens = True

    def start(self) -> None:
        super().start()
        self._offset_s, self._next_s = self.settings.offset_s, -1.0
        if self._offset_s is None:
            self._offset_s = self.rng.random() * self.link.slot_s
        self._overheard: tuple[Signal, int] | None = None
        self.listens = self.own_waveform() is None

    def own_waveform(self) -> Waveform | None:
        return self.link.decoy

    def disguise(self, burst: Signal) -> Signal:
        return replace(burst, samples=burst.samples[: int(len(burst.samples) * _PREAMBLE_SHARE)])

    def emissions(self, start_s: float, stop_s: float, heard: list[Signal]) -> Iterator[Emission]:
        link, waveform = self.link, self.own_waveform()
        if waveform is None:
            self._overhear(heard, start_s)
        if self._next_s < 0:
            self._next_s = start_s + self._offset_s
        while self._next_s < stop_s + link.slot_s / 2:
            channel = int(self.rng.integers(len(link.frequencies_hz)))
            yield from self.send((waveform or self._copy)(channel, self.rng), self._next_s)
            self._next_s += link.slot_s / (1 + 1e-6 * self.settings.clock_ppm)

    def _overhear(self, heard: list[Signal], start_s: float) -> None:
        for signal in heard[:1]:
            if bursts := list(find_bursts(self.link, [signal])):
                channel, rate_hz = max(bursts, key=lambda b: b.power).channel, signal.sample_rate_hz
                first = round((bursts[0].start_s - signal.start_s) * rate_hz)
                last = round((bursts[-1].stop_s - signal.start_s) * rate_hz)
                within_s = max(bursts[0].start_s - start_s, 0.0)
                burst = Signal(signal.samples[first:last], rate_hz, signal.centre_hz, within_s)
                self._overheard = burst, channel

    def _copy(self, channel: int, rng: np.random.Generator) -> list[Signal]:
        if self._overheard is None:
            return []
        (burst, heard_on), frequencies_hz = self._overheard, self.link.frequencies_hz
        centre_hz = burst.centre_hz + frequencies_hz[channel] - frequencies_hz[heard_on]
        return [replace(self.disguise(burst), centre_hz=centre_hz)]


class OtherPair(Decoy):
    """A link like ours with another key and its own clock, which hops at random.

    Of a modem that we do not know, it sends the last burst that it heard backwards. That has the
    same spectrum and envelope, and means nothing.
    """

    Settings = OtherPairSettings

    def own_waveform(self) -> Waveform | None:
        return self.link.stranger

    def disguise(self, burst: Signal) -> Signal:
        return replace(burst, samples=burst.samples[::-1].conj())

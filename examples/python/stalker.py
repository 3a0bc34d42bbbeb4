"""An emitter that keeps the link's slot clock, and jams the channels that it has lately used most.

dpact run --plugin examples/python/stalker.py --set backend.type=pair \
    --set 'scenario.emitters=[{type: stalker, power_db: 3, channels: 4}]'
"""

from dataclasses import dataclass

import numpy as np

from dpact_sdr import Emitter, EmitterSettings, Signal, setting


@dataclass(frozen=True)
class StalkerSettings(EmitterSettings):
    channels: int = setting(3, "How many it jams at once", ge=1)
    memory_slots: float = setting(30.0, "For how long it remembers a hop", ge=1)
    begin: float = setting(0.09, "The share of a slot for which it waits, to evade sensing", ge=0)
    length: float = setting(0.64, "The share of a slot that it then jams", gt=0, le=1)


class Stalker(Emitter):
    Settings = StalkerSettings

    def start(self) -> None:
        self._centres_hz = np.array(self.link.frequencies_hz)
        self._uses = self.rng.random(len(self._centres_hz)) * 1e-6  # breaks the first ties

    def emit(self, start_s: float, duration_s: float, heard: list[Signal]) -> list[Signal]:
        settings, width_hz = self.settings, self.link.width_hz
        targets_hz = self._centres_hz[np.argsort(-self._uses)[: settings.channels]]
        self._uses *= 1 - 1 / settings.memory_slots
        if heard:  # learned only after the aim is taken, so it is no follower
            self._uses[self._channel_of(heard[0])] += 1
        shape = len(targets_hz), round(settings.length * duration_s * width_hz), 2
        level = np.sqrt(0.5 / (len(targets_hz) * settings.length))
        noises = (level * self.rng.standard_normal(shape)).astype(np.float32).view(np.complex64)
        begin_s = start_s + settings.begin * duration_s
        return [
            Signal(noise[:, 0], width_hz, centre_hz, begin_s)
            for noise, centre_hz in zip(noises, targets_hz, strict=True)
        ]

    def _channel_of(self, signal: Signal) -> int:
        peak = np.abs(np.fft.fft(signal.samples)).argmax()
        peak_hz = (
            signal.centre_hz + np.fft.fftfreq(len(signal.samples))[peak] * signal.sample_rate_hz
        )
        return int(np.abs(self._centres_hz - peak_hz).argmin())

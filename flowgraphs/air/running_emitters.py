"""Runs the timeline's emitters, checks what they return, and keeps it until it has passed."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from dpact_sdr.core import plugins, user_code
from dpact_sdr.core.backend import RunSpec
from dpact_sdr.core.emitter import Emitter, Signal
from dpact_sdr.core.errors import BackendError, DpactError, SettingError
from dpact_sdr.core.scenario import EmitterSettings
from dpact_sdr.core.seeds import Stream, generator
from flowgraphs.air.emissions import Carrier, NoiseBurst, SlotEmissions
from flowgraphs.air.link_format import LinkFormat

MOST_SAMPLES = 2**23
"""That one emitter may have on the air or waiting, and that a slot may take at its rate."""
_MOST_SIGNALS = 10_000
_MOST_AMPLITUDE = 1e9
_EMITTERS_BRANCH = 17


@dataclass
class _Running:
    emitter: Emitter
    amplitude: float
    signals: list[Signal] = field(default_factory=list)
    noises: list[NoiseBurst] = field(default_factory=list)
    carriers: list[Carrier] = field(default_factory=list)


class RunningEmitters:
    """An emitter that a new phase leaves as it was runs on. One that it drops falls silent."""

    def __init__(self, link: LinkFormat, spec: RunSpec) -> None:
        self._link, self._spec = link, spec
        self._phases: list[tuple[int, list[_Running]]] = []
        for number, phase in enumerate(spec.phases):
            earlier, running = list(self._phases[-1][1]) if self._phases else [], []
            for index, settings in enumerate(phase.scenario.emitters):
                same = [n for n, each in enumerate(earlier) if each.emitter.settings == settings]
                running.append(
                    earlier.pop(same[0]) if same else self._start(settings, number, index)
                )
            self._phases.append((phase.from_slot, running))
        self.any_listens = any(each.emitter.listens for _, all_ in self._phases for each in all_)

    def advance(self, slot: int, heard: Sequence[Signal]) -> SlotEmissions | None:
        while len(self._phases) > 1 and self._phases[1][0] <= slot:
            del self._phases[0]
        if not (running := self._phases[0][1]):
            return None
        slot_s, start_s = self._link.slot_s, slot * self._link.slot_s
        for each in running:
            # A signal is kept a slot longer, for the margin of the filter that resamples it.
            each.signals = [signal for signal in each.signals if signal.stop_s > start_s - slot_s]
            each.noises = [burst for burst in each.noises if burst.stop_s > start_s]
            each.carriers = [carrier for carrier in each.carriers if carrier.stop_s > start_s]
            self._emit(each, start_s, heard)
        return SlotEmissions(
            self._link,
            slot,
            [one for each in running for one in each.signals if one.start_s < start_s + 2 * slot_s],
            [burst for each in running for burst in each.noises],
            [carrier for each in running for carrier in each.carriers],
        )

    def _start(self, settings: EmitterSettings, phase: int, index: int) -> _Running:
        spec = self._spec
        try:
            emitter = plugins.load(plugins.EMITTERS, settings.type)()
            emitter.settings, emitter.link = settings, self._link
            emitter.rng = generator(spec.seed, Stream.RADIO, _EMITTERS_BRANCH, phase, index)
            emitter.start()
        except SettingError as error:
            raise error.under(f"scenario.emitters.{index}") from None
        except DpactError:
            raise
        except Exception as error:
            raise BackendError(f"emitter {settings.type!r}: {user_code.describe(error)}") from error
        return _Running(emitter, (spec.link.tx_power * 10 ** (settings.power_db / 10)) ** 0.5)

    def _emit(self, running: _Running, start_s: float, heard: Sequence[Signal]) -> None:
        emitter, slot_s, gain = running.emitter, self._link.slot_s, running.amplitude**2
        name = f"emitter {emitter.settings.type!r}"
        try:
            # Each gets its own Signals, so that changing one cannot reach another emitter.
            returned: Any = emitter.emit(start_s, slot_s, [replace(signal) for signal in heard])
        except Exception as error:
            raise BackendError(f"{name}: {user_code.describe(error)}") from error
        try:
            if not isinstance(returned, list | tuple):
                raise ValueError(f"{type(returned).__name__}, not a list of Signals")
            room = MOST_SAMPLES - sum(len(s.samples) for s in running.signals if s.stop_s > start_s)
            for item in returned:
                if isinstance(item, NoiseBurst):
                    running.noises.append(item._replace(power=item.power * gain))
                elif isinstance(item, Carrier):
                    running.carriers.append(item._replace(power=item.power * gain))
                else:
                    running.signals.append(_checked(item, start_s, slot_s, room, running.amplitude))
                    room -= len(running.signals[-1].samples)
            if len(running.signals) > _MOST_SIGNALS:
                raise ValueError(f"too many signals: over {_MOST_SIGNALS:,} are waiting")
        except ValueError as error:
            place = user_code.place_of(emitter.emit)
            raise BackendError(f"{name}{place} returned {error}") from None


def _checked(item: Any, now_s: float, slot_s: float, room: int, amplitude: float) -> Signal:
    """A copy at its level on the air. The ValueError says what was returned instead."""
    if not isinstance(item, Signal):
        raise ValueError(f"a list that holds {type(item).__name__}, not only Signals")
    numbers = {key: getattr(item, key) for key in ("sample_rate_hz", "centre_hz", "start_s")}
    for key, value in numbers.items():
        if not isinstance(value, int | float | np.integer | np.floating) or not math.isfinite(
            value
        ):
            raise ValueError(f"a {key} of {value!r}, which is not a finite number")
    rate_hz, centre_hz, start_s = map(float, numbers.values())
    if not 1 <= rate_hz * slot_s <= MOST_SAMPLES:
        raise ValueError(f"a rate of {rate_hz:g} S/s; a slot must be 1 to {MOST_SAMPLES:,} samples")
    if start_s < now_s - 0.5 / rate_hz:
        raise ValueError(
            f"a signal that starts in the past, at {start_s:.9g} s; it is {now_s:.9g} s"
        )
    samples = np.asarray(item.samples)
    if samples.ndim != 1 or samples.dtype.kind not in "cfiu":
        raise ValueError(f"samples of {samples.dtype} {samples.shape}, not one row of numbers")
    if len(samples) > room:
        raise ValueError(f"too many samples: at most {MOST_SAMPLES:,} may be on the air or waiting")
    if not np.abs(samples).max(initial=0) <= _MOST_AMPLITUDE:
        raise ValueError(f"samples that are NaN, infinite or over {_MOST_AMPLITUDE:g}")
    scaled = samples.astype(np.complex64) * np.float32(amplitude)
    return Signal(scaled, rate_hz, centre_hz, start_s)

"""The world round the link: the scenario model, or else whatever is really there."""

from collections.abc import Callable
from functools import partial
from itertools import count
from typing import Any

import numpy as np
from scipy import fft

from dpact_sdr.core.backend import RunSpec
from dpact_sdr.core.emitter import Signal
from dpact_sdr.core.reward import signal_quality
from dpact_sdr.core.slots import CONTEXT_SIZE, Action, Floats, Mask, Sensing, Truth
from flowgraphs.air.fading import Fades
from flowgraphs.air.medium import AirSlot, Medium
from flowgraphs.air.receiver import Interference
from flowgraphs.air.spectrum import Spectrum
from flowgraphs.lockstep.frame import SLOT_BOUNDARY, Frame
from flowgraphs.lockstep.imitation import link_format
from flowgraphs.lockstep.modulator import modulate
from flowgraphs.phy.band import SYMBOLS, Band
from flowgraphs.phy.samples import Samples
from flowgraphs.settings import Impairments

Scene = Callable[[Samples, Samples], Samples]
"""The air during one frame: from the spectra of its burst and its sounding, what is received."""

NOISE_LEVEL = 0.05
"""The noise floor in the output, after the matched filter. All else is scaled to match."""
_BOUNDARY = SLOT_BOUNDARY / SYMBOLS
_DELAY_QUALITY = 0.5
"""Delay is not a radio measurement. This is the scenario's value for a strong channel."""


class Environment:
    """A world that we neither control nor know the truth of."""

    clear_scene: Scene | None = None
    """For calibration: noise, and no fading."""
    opening_scene: Scene | None = None
    """For the frame that senses the first slot."""

    def __init__(self, spec: RunSpec) -> None:
        self.traits: dict[str, Any] = {}
        self.slot = spec.first_slot

    def advance(self, action: Action, frame: Frame) -> tuple[Scene | None, Truth | None]:
        """The scene for this slot's frame, and the truth of it."""
        self.slot += 1
        return None, None

    def sensing(self, snr: Floats, free: Mask) -> Sensing:
        context = np.ones((len(snr), CONTEXT_SIZE))
        context[:, 1], context[:, 2], context[:, 3] = signal_quality(snr), _DELAY_QUALITY, free
        return Sensing(self.slot, context)


class SimulatedEnvironment(Environment):
    """The simulator's own world: the same seed gives the same fades and occupancy."""

    def __init__(self, spec: RunSpec, band: Band, impairments: Impairments) -> None:
        self._air = air = Medium(link_format(band), spec, impairments)
        self._floor, self._frames = spec.link.noise_power, count()
        self._scale = np.float32((NOISE_LEVEL / self._floor) ** 0.5)
        self._tuning = band.centre_hz, band.sample_rate_hz
        self.traits = air.traits | {"gives_risk": True}
        self.clear_scene = lambda burst, sounding: self._receive(
            [Spectrum(0, sounding / self._scale)], self._floor
        )
        self.opening_scene = partial(self._carry, None, air.upcoming)

    def advance(self, action: Action, frame: Frame) -> tuple[Scene, Truth]:
        air, heard = self._air, []
        if air.emitters_listen:
            samples, band = fft.ifft(modulate(frame), norm="forward"), frame.band
            heard = [Signal(samples, band.sample_rate_hz, band.centre_hz, air.start_s)]
        slot = air.advance([heard], action.probabilities, action.channel)
        return partial(self._carry, slot, air.upcoming), slot.truth(action.channel)

    def sensing(self, snr: Floats, free: Mask) -> Sensing:
        state = self._air.upcoming.state
        return Sensing(state.slot, state.measured_context(snr, free), self._air.upcoming_risk)

    def untouched(self, added: Samples | int, burst: Samples, sounding: Samples) -> Samples:
        """The scene of a frame that is no slot, with nothing added but a spectrum."""
        sent = Spectrum(0, np.add(burst + sounding, added) / self._scale)
        return self._receive([sent], noise_power=0.0)

    def _carry(
        self, slot: AirSlot | None, upcoming: Fades, burst: Samples, sounding: Samples
    ) -> Samples:
        """A frame ends with the next slot's sounding, before its hidden interference starts."""
        state, fade = upcoming.state, self._air.fading.apply
        others = state.visible + self._air.impairments.occupant_power * ~state.free
        signals = [fade(Spectrum(0, sounding), upcoming, state.slot - 1)]
        interference = [Interference(dict(enumerate(others.tolist())), (_BOUNDARY, 1.0))]
        if slot is None:
            return self._receive(signals, self._floor, interference)
        signals.append(fade(Spectrum(0, burst), slot.fades, slot.number))
        before = dict(enumerate(slot.others.tolist()))
        interference += [Interference(before, (0.0, _BOUNDARY)), *slot.jamming()]
        return self._receive(signals, self._floor, interference, slot.emissions)

    def _receive(self, signals: list[Spectrum], noise_power: float, *more: Any) -> Samples:
        receiver = self._air.receivers[1]
        samples = receiver.hear(next(self._frames), *self._tuning, noise_power, signals, *more)
        return samples if self._scale == 1 else samples * self._scale

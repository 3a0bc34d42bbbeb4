"""The world round the link: the scenario model, or else whatever is really there."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from dpact_sdr.core.backend import RunSpec
from dpact_sdr.core.reward import signal_quality
from dpact_sdr.core.slots import CONTEXT_SIZE, Action, Floats, Mask, Sensing, Truth
from flowgraphs.air.medium import AirSlot, Medium
from flowgraphs.lockstep.frame import BURST, SLOT_BOUNDARY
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

    def advance(self, action: Action) -> tuple[Scene | None, Truth | None]:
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
        jam_span = BURST.start / SYMBOLS, BURST.stop / SYMBOLS
        self._air = air = Medium(band, spec, impairments, jam_span=jam_span)
        self._path, self._floor = air.paths[0], spec.link.noise_power
        self._scale = np.float32((NOISE_LEVEL / self._floor) ** 0.5)
        self.traits, self._occupant_power = air.adversary.traits, impairments.occupant_power
        self.clear_scene = lambda burst, sounding: self._receive(sounding / self._scale)
        self.opening_scene = self._scene(None)

    def advance(self, action: Action) -> tuple[Scene, Truth]:
        slot = self._air.advance(action.channel, action.probabilities)
        return self._scene(slot), slot.truth(action.channel)

    def sensing(self, snr: Floats, free: Mask) -> Sensing:
        state = self._air.upcoming
        return Sensing(state.slot, state.measured_context(snr, free), self._air.upcoming_risk)

    def untouched(self, added: Samples | int, burst: Samples, sounding: Samples) -> Samples:
        """The scene of a frame that is no slot, with nothing added but a spectrum."""
        return self._path.receive(burst + sounding + added)

    def _scene(self, slot: AirSlot | None) -> Scene:
        """A frame ends with the next slot's sounding, before its hidden interference starts."""
        state = self._air.upcoming
        others = state.visible + self._occupant_power * ~state.free
        return partial(self._carry, slot, self._air.upcoming_response, others)

    def _carry(
        self, slot: AirSlot | None, fade: Samples, others: Floats, burst: Samples, sounding: Samples
    ) -> Samples:
        spectrum = sounding * fade
        self._path.interfere(spectrum, others, (_BOUNDARY, 1.0), "noise")
        if slot is not None:
            spectrum += burst * slot.response
            self._air.interfere(slot, self._path, spectrum, until=_BOUNDARY)
        return self._receive(spectrum)

    def _receive(self, spectrum: Samples) -> Samples:
        return self._path.receive((spectrum + self._path.noise(self._floor)) * self._scale)

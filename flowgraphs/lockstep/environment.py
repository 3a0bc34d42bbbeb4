"""The world round the link: the scenario model, or else whatever is really there."""

from dataclasses import replace
from typing import Any

import numpy as np

from dpact_sdr.core.backend import RunSpec
from dpact_sdr.core.reward import signal_quality
from dpact_sdr.core.slots import CONTEXT_SIZE, Action, Floats, Mask, Sensing, Truth
from flowgraphs.lockstep.propagation import Scene
from sim_backend.adversary import Adversary
from sim_backend.world import channel_states

_DELAY_QUALITY = 0.5
"""Delay is not a radio measurement. This is the scenario's value for a strong channel."""


class Environment:
    """A world that we neither control nor know the truth of."""

    def __init__(self, spec: RunSpec) -> None:
        self.traits: dict[str, Any] = {}
        self.slot = spec.first_slot

    def opening_scene(self) -> Scene:
        return Scene()

    def advance(self, action: Action) -> tuple[Scene, Truth | None]:
        """The scene for this slot's frame, and the truth of it."""
        self.slot += 1
        return Scene(), None

    def sensing(self, snr: Floats, free: Mask) -> Sensing:
        context = np.ones((len(snr), CONTEXT_SIZE))
        context[:, 1], context[:, 2], context[:, 3] = signal_quality(snr), _DELAY_QUALITY, free
        return Sensing(self.slot, context)


class SimulatedEnvironment(Environment):
    """The simulator's own world: the same seed gives the same fades and occupancy."""

    def __init__(self, spec: RunSpec, channel_count: int, occupant_power: float) -> None:
        self._states = channel_states(spec, channel_count)
        self._adversary = Adversary(spec, channel_count)
        self._occupant_power = occupant_power
        self.traits = self._adversary.traits
        self._following = next(self._states)
        self._move_on()

    def opening_scene(self) -> Scene:
        return Scene(upcoming=self._state, following=self._following)

    def advance(self, action: Action) -> tuple[Scene, Truth]:
        now = self._state
        attack = self._adversary.strike(now, action)
        # In IQ an occupant is interference too, so it belongs in the true SINR.
        physical = replace(now, noise=now.noise + self._occupant_power * ~now.free)
        truth = self._adversary.truth(physical, action.channel, attack)
        self._move_on()
        return Scene(now, attack, self._state, self._following), truth

    def sensing(self, snr: Floats, free: Mask) -> Sensing:
        return Sensing(self._state.slot, self._state.measured_context(snr, free), self._risk)

    def _move_on(self) -> None:
        self._state, self._following = self._following, next(self._states)
        self._risk = self._adversary.commit(self._state)

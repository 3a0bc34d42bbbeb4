"""The `sim` backend: the scenario model, measured without error."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from dpact_sdr.core.backend import Backend, BackendInfo, RunSpec
from dpact_sdr.core.network import SharedBand
from dpact_sdr.core.slots import Action, Sensing, StepResult
from sim_backend.adversary import Adversary
from sim_backend.detector import HitDetector
from sim_backend.world import ChannelState, channel_states


class ChannelSource(NamedTuple):
    """The channels that the jammers are laid over."""

    info: BackendInfo
    states: list[Iterator[ChannelState]]
    """Each link's, or one entry that all the links share."""


class SimBackend(Backend):
    def open(self, spec: RunSpec) -> tuple[BackendInfo, Sensing]:
        info, (self._states, *_) = self._channels(spec)
        self._adversary = Adversary(spec, info.channel_count)
        self._detector = HitDetector(spec.seed)
        return replace(info, **self._adversary.traits), self._sense()

    def open_network(self, spec: RunSpec) -> tuple[SharedBand, list[tuple[BackendInfo, Sensing]]]:
        from sim_backend.network.band import SimulatedBand  # scipy is slow to import

        info, states = self._channels(spec)
        band = SimulatedBand(spec, info.channel_count, states)
        info = replace(info, **band.adversary.traits, link_count=spec.network.links)
        return band, [
            (replace(info, link_index=link), sensing) for link, sensing in enumerate(band.sensings)
        ]

    def step(self, action: Action) -> StepResult:
        state = self._state
        truth = self._adversary.truth(state, action.channel, self._adversary.strike(state, action))
        feedback = self._detector.feedback(state, action.channel, truth)
        return StepResult(feedback, truth, self._sense())

    def _channels(self, spec: RunSpec) -> ChannelSource:
        info = BackendInfo("sim", spec.channels.centres_hz())
        links = range(1 if spec.network.shared_fades else spec.network.links)
        return ChannelSource(info, [channel_states(spec, info.channel_count, i) for i in links])

    def _sense(self) -> Sensing:
        self._state = state = next(self._states)
        return Sensing(state.slot, state.context, self._adversary.commit(state))

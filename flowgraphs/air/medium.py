"""The scenario's world and jammer, a slot of samples at a time."""

from dataclasses import dataclass, field, replace
from functools import partial
from itertools import islice

import numpy as np
from scipy import fft

from dpact_sdr.core.backend import RunSpec
from dpact_sdr.core.errors import InputError
from dpact_sdr.core.seeds import Stream, generator
from dpact_sdr.core.slots import Action, Floats, Truth
from flowgraphs.air.fading import Fading
from flowgraphs.air.path import Path, Span
from flowgraphs.phy.grid import LISTEN_SHARE, SlotGrid
from flowgraphs.phy.samples import Samples, mean_power
from flowgraphs.settings import Impairments
from sim_backend.adversary import Adversary, Attack
from sim_backend.world import ChannelState, channel_states

_AIR_BRANCH = 16
"""Of the radio's random stream; lockstep and the pair's nodes use lower numbers."""
_LEAST_BINS = 16
_AUDIBLE = 0.01
"""The jammer hears a hop that would arrive, unfaded, at this share of the noise."""


@dataclass
class AirSlot:
    """One slot as it really was."""

    state: ChannelState
    """Its noise counts the occupants, which in IQ are interference too."""
    response: Samples
    attack: Attack
    adversary: Adversary
    heard: int | None
    """The hop that the jammer found in the samples."""
    sent_power: Floats = field(init=False)
    """On each channel, averaged over the whole slot."""
    received: Samples = field(init=False)

    def truth(self, channel: int, power: float = 1.0) -> Truth:
        """For a burst of this power on this channel."""
        state = (
            self.state if power == 1.0 else replace(self.state, signal=self.state.signal * power)
        )
        return self.adversary.truth(state, channel, self.attack)


class Medium:
    """Y = √(P·H_k)·X + noise + occupants + jamming on each channel k, for X of unit power.

    Every power is that within one channel's width. Nothing here is told the hop. With the same
    seed, fades and occupancy are the simulator's.
    """

    def __init__(
        self,
        grid: SlotGrid,
        spec: RunSpec,
        impairments: Impairments = Impairments(),  # noqa: B008  (frozen)
        directions: int = 1,
        first_slot: int = 0,
        jam_span: Span = (LISTEN_SHARE, 1.0),
    ) -> None:
        if grid.channel_bins.shape[1] < _LEAST_BINS:
            raise InputError(
                f"the air needs slots of at least {_LEAST_BINS / grid.width_hz:g} s on channels "
                f"{grid.width_hz:g} Hz wide"
            )
        self._grid, self._link, self._impairments = grid, spec.link, impairments
        self._states = islice(channel_states(spec, grid.channel_count), first_slot, None)
        self.adversary, self._jam_span = Adversary(spec, grid.channel_count), jam_span
        self.traits = self.adversary.traits | {"gives_risk": False}
        """Fields of BackendInfo. Hops are chosen too far ahead for an oracle."""
        rng = partial(generator, spec.seed, Stream.RADIO, _AIR_BRANCH, first_slot)
        self._fading = Fading(grid, impairments.multipath_us, rng(0))
        self.paths = [Path(grid, impairments, rng(1 + n), (-1) ** n) for n in range(directions)]
        self._move_on()

    def advance(self, hop: int | None, probabilities: Floats | None) -> AirSlot:
        """Play the upcoming slot. `probabilities` are for a jammer that knows the policy."""
        state, count = self.upcoming, self._grid.channel_count
        if probabilities is None:  # a keyed schedule plays every channel alike
            probabilities = np.full(count, 1.0 / count)
        if hop is None:
            attack = self.adversary.strike_blind()
        else:
            attack = self.adversary.strike(state, Action(state.slot, hop, probabilities))
        state = replace(state, noise=state.noise + self._impairments.occupant_power * ~state.free)
        self._now = AirSlot(state, self.upcoming_response, attack, self.adversary, hop)
        self._move_on()
        return self._now

    def next_slot(self, samples: Samples, probabilities: Floats | None = None) -> AirSlot:
        """Carry one whole slot, in which the jammer finds the hop for itself."""
        spectrum, bins = fft.fft(samples, norm="forward"), self._grid.channel_bins
        sent = mean_power(spectrum.take(bins)).astype(np.float64) * bins.shape[1]
        is_audible = sent.max() * self._link.tx_power > _AUDIBLE * self._link.noise_power
        slot = self.advance(int(sent.argmax()) if is_audible else None, probabilities)
        slot.sent_power, slot.received = sent, self._carry(spectrum, self.paths[0])
        return slot

    def carry_back(self, samples: Samples) -> Samples:
        """The other direction of the latest slot: the same world, and noise of its own."""
        return self._carry(fft.fft(samples, norm="forward"), self.paths[1])

    def interfere(self, slot: AirSlot, path: Path, spectrum: Samples, until: float = 1.0) -> None:
        """Add the slot's jamming, and its other users up to a share of the slot."""
        path.interfere(spectrum, slot.state.noise - self._link.noise_power, (0.0, until), "noise")
        (start, stop), attack = self._jam_span, slot.attack
        powers = np.bincount(np.array(attack.channels, int)).astype(np.float64) * attack.power
        span = stop - attack.duty * (stop - start), stop
        path.interfere(spectrum, powers, span, self._impairments.jammer_waveform)

    def _carry(self, spectrum: Samples, path: Path) -> Samples:
        spectrum = spectrum * self._now.response + path.noise(self._link.noise_power)
        self.interfere(self._now, path, spectrum)
        return path.receive(spectrum)

    def _move_on(self) -> None:
        self.upcoming = next(self._states)
        self.upcoming_risk = self.adversary.commit(self.upcoming)
        self.upcoming_response = self._fading.next_response(self.upcoming)

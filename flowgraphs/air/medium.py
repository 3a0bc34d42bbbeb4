"""The one simulated air: the scenario's world, jammer and emitters, a slot at a time."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import NamedTuple

import numpy as np

from dpact_sdr.core.backend import RunSpec
from dpact_sdr.core.emitter import Signal
from dpact_sdr.core.reward import to_db
from dpact_sdr.core.seeds import Stream, generator
from dpact_sdr.core.slots import Action, Floats, Truth
from flowgraphs.air.doppler import Doppler
from flowgraphs.air.emissions import SlotEmissions
from flowgraphs.air.fading import Fades, Fading
from flowgraphs.air.link_format import LinkFormat, Span
from flowgraphs.air.receiver import AirReceiver, Interference
from flowgraphs.air.running_emitters import RunningEmitters
from flowgraphs.air.spectrum import Spectrum, channel_powers, gather, slot_spectra
from flowgraphs.phy.link_quality import HIT_RATIO
from flowgraphs.phy.samples import Samples
from flowgraphs.settings import Impairments
from sim_backend.adversary import Adversary, Attack
from sim_backend.world import channel_states

_AIR_BRANCH = 16
"""Of the radio's random stream; lockstep and the pair's nodes use lower numbers."""
_DOPPLER_BRANCH = 18
_AUDIBLE = 0.01
"""The jammer hears a hop that would arrive, unfaded, at this share of the noise."""


class Strike(NamedTuple):
    """The part of one of the jammer's attacks that falls in a slot."""

    attack: Attack
    span: Span


@dataclass
class AirSlot:
    """One slot as it really was."""

    medium: "Medium"
    number: int
    sent_power: Floats
    """Node 0's, on each channel, averaged over the whole slot."""
    heard: int | None
    """The hop that the jammer was told, or found in the samples."""
    fades: Fades
    others: Floats
    """The power of occupants and of the regime's interference, on each channel."""
    attack: Attack
    strikes: list[Strike]
    emissions: SlotEmissions | None

    def truth(self, channel: int, power: float = 1.0, burst: Span | None = None) -> Truth:
        """For a burst of this power on this channel, in the link's usual part of the slot.

        It is hit if the jammer strikes it, or if emitters raise its interference by HIT_RATIO.
        """
        medium, state = self.medium, self.fades.state
        start, stop = burst = burst or medium.link.burst
        noise = medium.budget.noise_power + self.others.item(channel)
        added = 0.0 if self.emissions is None else self.emissions.power_on(channel, burst)
        hit = noise + added > HIT_RATIO * noise
        for attack, span in self.strikes:
            overlap = min(stop, span[1]) - max(start, span[0])
            if overlap > 1e-9 and channel in attack.channels:
                hit, added = True, added + attack.power * overlap / (stop - start)
        sinr = power * medium.fading.received_power(state, channel, burst) / (noise + added)
        reward = medium.budget.reward(sinr, state.free.item(channel))
        attacked = {*self.attack.channels, channel} if hit else {*self.attack.channels} - {channel}
        return Truth(reward, to_db(sinr), hit, tuple(sorted(attacked)), self.attack.late_risk)

    def jamming(self) -> list[Interference]:
        waveform = self.medium.impairments.jammer_waveform
        return [
            Interference(dict.fromkeys(attack.channels, attack.power), span, waveform)
            for attack, span in self.strikes
        ]


class Medium:
    """Y = √(P·H_k)·X + noise + occupants + jamming + emitters, for a burst X of unit power.

    Call `advance` with what nodes 0 and 1 send in a slot, and then `render` for each receiver. The
    two directions share their fades. With the same seed and no Doppler, fades and occupancy are
    the simulator's.
    """

    def __init__(
        self,
        link: LinkFormat,
        spec: RunSpec,
        impairments: Impairments = Impairments(),  # noqa: B008  (frozen)
        first_slot: int = 0,
    ) -> None:
        self.link, self.budget, self.impairments = link, spec.link, impairments
        count, doppler = len(link.frequencies_hz), None
        if impairments.doppler_hz:
            waves_rng = generator(spec.seed, Stream.RADIO, _DOPPLER_BRANCH)
            doppler = Doppler(link, impairments.doppler_hz, waves_rng)
        fades = None if doppler is None else doppler.at_bursts
        states = channel_states(spec, count, frequencies_hz=link.frequencies_hz, fades=fades)
        self._states = islice(states, first_slot, None)
        self._adversary, self._emitters = Adversary(spec, count), RunningEmitters(link, spec)
        self.traits = self._adversary.traits | {"gives_risk": False}
        """Fields of BackendInfo. Hops are chosen too far ahead for an oracle."""
        if any(phase.scenario.emitters for phase in spec.phases):
            self.traits["plays_emitters"] = True
        self.emitters_listen = self._emitters.any_listens
        if self.emitters_listen:
            self.traits |= {"jammer_adapts": True, "jammer_reacts": True}
        rng = partial(generator, spec.seed, Stream.RADIO, _AIR_BRANCH, first_slot)
        power, offset_hz = spec.link.tx_power, impairments.carrier_offset_hz
        self.fading = Fading(link, impairments, power, doppler, rng(0))
        self.receivers = [
            AirReceiver(link, impairments, sign * offset_hz, power, rng(2 + sign))
            for sign in (-1, 1)
        ]
        self._unfinished: list[list[Signal]] = [[], []]
        self._overrun: list[Strike] = []
        self._move_on()

    @property
    def start_s(self) -> float:
        """When the next slot starts, on the air's clock."""
        return self.upcoming.state.slot * self.link.slot_s

    def advance(
        self,
        sent: Sequence[Sequence[Signal]],
        probabilities: Floats | None = None,
        hop: int | None = None,
    ) -> AirSlot:
        """Play one slot. What runs past its end is kept for the next.

        Args:
            sent: The signals of node 0, and of node 1 if it sends.
            probabilities: The policy, for a jammer that knows it.
            hop: What the jammer is told. Without it, it takes node 0's loudest channel.
        """
        link, fades, state = self.link, self.upcoming, self.upcoming.state
        for waiting, signals in zip(self._unfinished, sent, strict=False):
            waiting += signals
        spectra = [slot_spectra(link, signals, state.slot) for signals in self._unfinished]
        powers = np.zeros(len(state.signal))
        for spectrum in spectra[0]:
            for channel, power in channel_powers(link, spectrum).items():
                powers[channel] += power
        if hop is None and powers.max() * self.budget.tx_power > _AUDIBLE * self.budget.noise_power:
            hop = int(powers.argmax())
        if hop is None:
            attack = self._adversary.strike_blind()
        else:
            if probabilities is None:  # a keyed schedule plays every channel alike
                probabilities = np.full(len(powers), 1.0 / len(powers))
            attack = self._adversary.strike(state, Action(state.slot, hop, probabilities))
        emissions = self._emitters.advance(state.slot, self._overheard())
        others = state.noise - self.budget.noise_power
        others += self.impairments.occupant_power * ~state.free
        self._now = AirSlot(
            self, state.slot, powers, hop, fades, others, attack, self._strikes(attack), emissions
        )
        self._arriving: list[list[Spectrum]] = [
            [self.fading.apply(spectrum, fades, state.slot) for spectrum in own] for own in spectra
        ]
        self._move_on()
        self._unfinished = [
            [signal for signal in own if signal.stop_s - 0.4 / signal.sample_rate_hz > self.start_s]
            for own in self._unfinished
        ]
        return self._now

    def render(self, node: int, centre_hz: float, sample_rate_hz: float) -> Samples:
        """The latest slot, as a node hears it at one tuning.

        A slot may be rendered at several. The last should be the one that the node ends it on.
        """
        slot, signals, noise_power = self._now, self._arriving[1 - node], self.budget.noise_power
        return self.receivers[node].hear(
            slot.number,
            centre_hz,
            sample_rate_hz,
            noise_power,
            signals,
            slot.jamming(),
            slot.emissions,
            slot.others,
        )

    def _overheard(self) -> list[Signal]:
        """What both nodes send in this slot, and nothing later."""
        heard = []
        for own in self._unfinished if self.emitters_listen else ():
            for key, samples in gather(own, self.start_s, self.link.slot_s).items():
                if samples.any():
                    kept = samples.copy()
                    kept.flags.writeable = False
                    heard.append(Signal(kept, key[0], key[1], self.start_s + key[2] / key[0]))
        return heard

    def _strikes(self, attack: Attack) -> list[Strike]:
        """A jammer that is out of step carries each attack on into the next slot."""
        start, stop = self.link.jamming if self.impairments.jammer_pauses else (0.0, 1.0)
        late = self.impairments.jammer_offset_slots
        start, stop = late + stop - attack.duty * (stop - start), late + stop
        strikes, self._overrun = self._overrun, []
        if attack.channels and start < 1:
            strikes.append(Strike(attack, (start, min(stop, 1.0))))
        if attack.channels and stop > 1:
            self._overrun.append(Strike(attack, (max(start - 1, 0.0), stop - 1)))
        return strikes

    def _move_on(self) -> None:
        state = next(self._states)
        self.upcoming_risk = self._adversary.commit(state)
        self.upcoming = self.fading.next_fades(state)

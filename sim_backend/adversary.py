"""Runs the timeline's jammers: commit before the hop, strike, then learn from it."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from dpact_sdr.core import plugins
from dpact_sdr.core.backend import RunSpec
from dpact_sdr.core.errors import BackendError, SettingError
from dpact_sdr.core.jammer import Jammer, Reaction
from dpact_sdr.core.reward import to_db
from dpact_sdr.core.seeds import Stream, generator, uniforms
from dpact_sdr.core.slots import Action, Floats, Truth
from sim_backend.rounding import dependent_rounding, draw_one, inclusion_marginals
from sim_backend.world import ChannelState

_FLOAT64 = np.dtype(np.float64)
_BAD_PREFERENCE = "one finite, non-negative preference per channel, not all zero"


@dataclass(slots=True)
class Attack:
    """The jamming in one slot."""

    channels: tuple[int, ...]
    power: float
    duty: float = 1.0
    """The share of the slot that is jammed, up to its end."""
    late_risk: Floats | None = None
    """The true marginals, if the jammer chose after it was asked for them."""


class Adversary:
    """Call `commit` and then `strike` once for each slot."""

    def __init__(self, spec: RunSpec, channel_count: int) -> None:
        self._link = spec.link
        self._draws = uniforms(generator(spec.seed, Stream.ATTACK_SET))
        self._waiting: list[tuple[int, Jammer]] = []
        for index, phase in enumerate(spec.phases):
            settings = phase.scenario.jammer
            if self._waiting and self._waiting[-1][1].settings == settings:
                continue  # an unchanged jammer keeps what it has learned
            try:
                settings.check(channel_count)
            except SettingError as error:
                raise error.under("scenario.jammer") from None
            jammer_class = plugins.load(plugins.JAMMERS, settings.type)
            rng = generator(spec.seed, Stream.JAMMER, index)
            self._waiting.append((phase.from_slot, jammer_class(settings, channel_count, rng)))
        jammers = [jammer for _, jammer in self._waiting]
        self.traits: dict[str, Any] = {
            "gives_risk": True,
            "gives_truth": True,
            "wants_policy": any(jammer.responds_to_policy for jammer in jammers),
            "jammer_adapts": any(
                j.adapts or j.responds_to_policy or j.reacts_to_hop for j in jammers
            ),
            "jammer_reacts": any(jammer.reacts_to_hop for jammer in jammers),
        }
        """The BackendInfo fields of a backend that runs this adversary."""
        self._enter(jammers[0])
        self._committed: tuple[int, ...] = ()

    def commit(self, state: ChannelState) -> Floats:
        """Fix the slot's attack set, and return its marginals h_t."""
        while self._waiting and self._waiting[0][0] <= state.slot:
            self._enter(self._waiting.pop(0)[1])
        jammer = self._jammer
        # A copy, because the same context goes to the policy and the log.
        preference = np.asarray(jammer.preference(state.slot, state.context.copy()), _FLOAT64)
        shares = preference.tolist()
        total = sum(shares) if preference.shape == state.signal.shape else np.nan
        if not (0.0 < total < np.inf and min(shares) >= 0.0):
            raise self._misbehaved(_BAD_PREFERENCE)
        if (budget := jammer.budget) == 1:
            self._committed = (draw_one(shares, next(self._draws)),)
            return preference / total
        marginals = inclusion_marginals(preference, budget)
        self._committed = dependent_rounding(marginals, budget, self._draws)
        return marginals

    def strike(self, state: ChannelState, action: Action) -> Attack:
        """The jamming that meets this hop. The jammer learns of the hop afterwards."""
        attack = self.aim(state, action)
        self._jammer.observe(action.channel, attack.channels)
        return attack

    def observe(self, channel: int, attack: Attack) -> None:
        """The second half of `strike`, for a network, where the attack may be on another link."""
        self._jammer.observe(channel, attack.channels)

    def aim(self, state: ChannelState, action: Action) -> Attack:
        """The first half of `strike`."""
        jammer = self._jammer
        attack = Attack(self._committed, jammer.settings.power)
        if self._responds:
            attack.late_risk = self._response(state, action)
            attack.channels = dependent_rounding(attack.late_risk, jammer.budget, self._draws)
        if self._reacts:
            attack.channels, attack.duty, attack.late_risk = self._reaction(action.channel)
        return attack

    def strike_blind(self) -> Attack:
        """The jamming of a slot in which nothing was sent. The jammer learns nothing from it."""
        return Attack(self._committed, self._jammer.settings.power)

    def truth(self, state: ChannelState, channel: int, attack: Attack) -> Truth:
        """SINR = P·H / (N + duty·I_jam·1{hit}) on the channel played, and its reward."""
        hit = channel in attack.channels
        jamming = attack.power * attack.duty if hit else 0.0
        sinr = state.signal.item(channel) / (state.noise.item(channel) + jamming)
        reward = self._link.reward(sinr, state.free.item(channel))
        return Truth(reward, to_db(sinr), hit, attack.channels, attack.late_risk)

    def _enter(self, jammer: Jammer) -> None:
        self._jammer = jammer
        self._responds, self._reacts = jammer.responds_to_policy, jammer.reacts_to_hop

    def _response(self, state: ChannelState, action: Action) -> Floats:
        """The marginals of a jammer that is told the policy."""
        jammer, budget = self._jammer, self._jammer.budget
        if action.probabilities is None:
            raise BackendError(f"jammer {jammer.settings.type!r} needs the executed policy")
        lost = state.reward_lost(self._link)
        weights = np.array(jammer.respond_to_policy(action.probabilities.copy(), lost), np.float64)
        shares = weights.tolist()
        total = sum(shares) if weights.shape == lost.shape else np.nan
        if not (total < np.inf and min(shares) >= 0.0 and (total > 0.0 or budget == 0)):
            raise self._misbehaved(_BAD_PREFERENCE)
        are_marginals = abs(total - budget) < 1e-9 and max(shares) <= 1.0
        return weights if are_marginals else inclusion_marginals(weights, budget)

    def _reaction(self, hop: int) -> Reaction:
        jammer, count = self._jammer, self._jammer.channel_count
        wanted, duty, risk = jammer.react_to_hop(hop)
        channels = tuple(sorted(set(map(int, wanted))))
        if len(channels) > jammer.budget or not all(0 <= k < count for k in channels):
            raise self._misbehaved(f"at most {jammer.budget} of the channels 0 to {count - 1}")
        risk = np.full(count, float(hop in channels)) if risk is None else np.array(risk, float)
        if not (0 <= duty <= 1 and risk.shape == (count,) and 0 <= risk.min() <= risk.max() <= 1):
            raise self._misbehaved("a duty, and a risk for each channel, from 0 to 1")
        return Reaction(channels if duty else (), float(duty), risk)

    def _misbehaved(self, wanted: str) -> BackendError:
        return BackendError(f"jammer {self._jammer.settings.type!r} must give {wanted}")

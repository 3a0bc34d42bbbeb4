"""Runs the timeline's jammers: commit before the hop, strike, then learn from it."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from dpact_sdr.link import plugins
from dpact_sdr.link.backend import RunSpec
from dpact_sdr.link.errors import BackendError, SettingError
from dpact_sdr.link.jammer import Jammer
from dpact_sdr.link.reward import to_db
from dpact_sdr.link.seeds import Stream, generator, uniforms
from dpact_sdr.link.slots import Action, Floats, Truth
from sim_backend.jammers.informed import BestResponseJammer, FollowerJammer
from sim_backend.rounding import dependent_rounding, draw_one, inclusion_marginals
from sim_backend.world import ChannelState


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
            "wants_policy": any(isinstance(jammer, BestResponseJammer) for jammer in jammers),
            "jammer_adapts": any(jammer.adapts for jammer in jammers),
            "jammer_reacts": any(isinstance(jammer, FollowerJammer) for jammer in jammers),
        }
        """The BackendInfo fields of a backend that runs this adversary."""
        self._jammer = jammers[0]
        self._committed: tuple[int, ...] = ()

    def commit(self, state: ChannelState) -> Floats:
        """Fix the slot's attack set, and return its marginals h_t."""
        while self._waiting and self._waiting[0][0] <= state.slot:
            self._jammer = self._waiting.pop(0)[1]
        jammer = self._jammer
        preference = np.asarray(jammer.preference(state.slot, state.context), np.float64)
        shares = preference.tolist()
        total = sum(shares) if preference.shape == state.signal.shape else np.nan
        if not (0.0 < total < np.inf and min(shares) >= 0.0):
            raise BackendError(
                f"jammer {jammer.settings.type!r} must give one finite, non-negative preference "
                "per channel, not all zero"
            )
        if (budget := jammer.budget) == 1:
            self._committed = (draw_one(shares, next(self._draws)),)
            return preference / total
        marginals = inclusion_marginals(preference, budget)
        self._committed = dependent_rounding(marginals, budget, self._draws)
        return marginals

    def strike(self, state: ChannelState, action: Action) -> Attack:
        """The jamming that meets this hop. The jammer learns of the hop afterwards."""
        jammer = self._jammer
        attack = Attack(self._committed, jammer.settings.power)
        if type(jammer) is BestResponseJammer:
            if action.probabilities is None:
                raise BackendError("the best_response jammer needs the executed policy")
            attack.late_risk = jammer.respond(action.probabilities, state.reward_lost(self._link))
            attack.channels = dependent_rounding(attack.late_risk, jammer.budget, self._draws)
        elif type(jammer) is FollowerJammer:
            attack.channels, attack.duty, attack.late_risk = jammer.follow(action.channel)
        jammer.observe(action.channel, attack.channels)
        return attack

    def truth(self, state: ChannelState, channel: int, attack: Attack) -> Truth:
        """SINR = P·H / (N + duty·I_jam·1{hit}) on the channel played, and its reward."""
        hit = channel in attack.channels
        jamming = attack.power * attack.duty if hit else 0.0
        sinr = state.signal.item(channel) / (state.noise.item(channel) + jamming)
        reward = self._link.reward(sinr, state.free.item(channel))
        return Truth(reward, to_db(sinr), hit, attack.channels, attack.late_risk)

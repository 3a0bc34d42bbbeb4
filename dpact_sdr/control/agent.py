"""The timeline's policies and the risk source, as one thing that decides and learns.

This is the only way from a backend to a policy, and no ground truth passes it: `learn` takes
measured feedback alone, and the jammer's marginals pass only under `risk.source: oracle`.
"""

import zlib

import numpy as np

from dpact_sdr.config.checks import located, section_key
from dpact_sdr.config.model import Config
from dpact_sdr.link import plugins
from dpact_sdr.link.backend import BackendInfo
from dpact_sdr.link.errors import DpactError, SettingError
from dpact_sdr.link.seeds import Stream, generator, uniforms
from dpact_sdr.link.slots import Feedback, Sensing
from dpact_sdr.policies.base import Observation, Policy, PolicySetup
from dpact_sdr.policies.jit import specialise
from dpact_sdr.policies.numerics import draw_hop
from dpact_sdr.policies.risk.learned import LearnedRisk
from dpact_sdr.runlog.recorder import Decision


class Agent:
    def __init__(self, config: Config, info: BackendInfo) -> None:
        count = self._channel_count = info.channel_count
        self._is_oracle = config.risk.source == "oracle"
        if self._is_oracle and not info.gives_risk:
            with located(config):
                raise SettingError(
                    "risk.source",
                    f"the {info.name} backend does not know the jammer's plan, so there is no "
                    "oracle; use learned or none",
                )
        self._no_risk = np.zeros(count)
        learns_risk = config.risk.source == "learned"
        self._learned_risk = LearnedRisk(count, info.context_size) if learns_risk else None
        self._phases = config.phases
        self.policies: dict[str, Policy] = {}
        """One for each type, so that it keeps what it learned across phases."""
        for phase in self._phases:
            if (name := phase.policy.type) not in self.policies:
                rng = generator(config.seed, Stream.POLICY, zlib.crc32(name.encode()))
                setup = PolicySetup(count, info.context_size, config.slots, config.jammer_budget, rng)
                with located(config, section_key(config, phase, "policy")):
                    self.policies[name] = plugins.load(plugins.POLICIES, name)(phase.policy, setup)
        self._uniforms = uniforms(generator(config.seed, Stream.HOP))
        self._enter(0)
        self._draw_hop = specialise(draw_hop, self._no_risk, self._allowed, 0.0)

    @property
    def diagnostic_names(self) -> tuple[str, ...]:
        names = (name for policy in self.policies.values() for name in policy.diagnostic_names)
        return tuple(dict.fromkeys(names))

    def decide(self, sensing: Sensing) -> Decision:
        slot, context = sensing.slot, sensing.context
        while slot >= self._next_phase_slot:
            self._enter(self._phase + 1)
        if self._learned_risk is not None:
            risk = self._learned_risk.estimate(slot, context)
        elif self._is_oracle and sensing.jammer_risk is not None:
            risk = sensing.jammer_risk
        else:
            risk = self._no_risk
        policy = self._policy
        weights = policy.decide(Observation(slot, context, risk, self._allowed))
        probabilities, channel = np.array(weights, dtype=np.float64), -1
        if probabilities.shape == self._allowed.shape:
            channel = self._draw_hop(probabilities, self._allowed, next(self._uniforms))
        if channel < 0:
            raise DpactError(
                f"in slot {slot}, policy {policy.settings.type!r} did not give "
                f"{self._channel_count} finite, non-negative probabilities"
            )
        return Decision(
            channel,
            probabilities,
            risk,
            self._phase,
            policy.estimates_probabilities,
            policy.diagnostic_names,
            policy.diagnostics(),
        )

    def learn(self, feedback: Feedback, probability: float) -> None:
        """Learn from the slot last decided, unless it was faulty."""
        if feedback.fault is None:
            self._policy.update(feedback, probability)
            if self._learned_risk is not None:
                self._learned_risk.update(feedback.channel, feedback.hit)

    def _enter(self, index: int) -> None:
        phase, later = self._phases[index], self._phases[index + 1 :]
        self._phase = index
        self._next_phase_slot = later[0].from_slot if later else float("inf")
        self._allowed = phase.allowed(self._channel_count)
        self._policy = self.policies[phase.policy.type]
        if self._policy.settings != phase.policy:
            self._policy.retune(phase.policy)

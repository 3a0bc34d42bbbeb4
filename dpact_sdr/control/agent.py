"""The timeline's policies and the risk source, as one thing that decides and learns.

This is the only way from a backend to a policy, and no ground truth passes it: `post` takes
measured feedback alone, and the jammer's marginals pass only under `risk.source: oracle`.
A policy gets copies of everything, so nothing that it does to them reaches the log.
"""

import zlib
from collections.abc import Callable
from typing import Any

import numpy as np

from dpact_sdr.config.checks import located, section_key
from dpact_sdr.config.model import Config, Phase
from dpact_sdr.control.senses import Senses
from dpact_sdr.core import plugins
from dpact_sdr.core.backend import BackendInfo
from dpact_sdr.core.dwell import NOMINAL_SLOT_S, DwellWindow
from dpact_sdr.core.errors import DpactError, SettingError
from dpact_sdr.core.seeds import Stream, generator, link_branch, uniforms
from dpact_sdr.core.slots import Feedback, Floats, Mask, Sensing
from dpact_sdr.core.user_code import place_of
from dpact_sdr.policies.base import Observation, PastSlot, Policy, PolicySetup
from dpact_sdr.policies.kernels.jit import specialise
from dpact_sdr.policies.kernels.numerics import draw_hop
from dpact_sdr.policies.risk.source import RiskSource
from dpact_sdr.runlog.recorder import Decision

_FLOAT64 = np.dtype(np.float64)
MakePolicy = Callable[[Any, PolicySetup], Policy]
_Lesson = tuple[int, Policy, PastSlot, Any, Feedback | None]


class Agent:
    """In each slot: `observe`, `choose`, `commit`; or `decide` for all three. Then `post`."""

    def __init__(self, config: Config, info: BackendInfo, stand_in: MakePolicy | None = None):
        """`stand_in` makes a policy that takes the place of the config's."""
        self.info = info
        count = self._channel_count = info.channel_count
        self._phases = phases = config.phases
        max_delay = max(phase.knowledge.timeout_slots(info) for phase in phases)
        with located(config):
            self._risk = RiskSource(config.risk, info, max_delay)
        self._maps = [_channel_map(config, phase, info) for phase in phases]
        self._dwell = _dwell_window(config, info, self._maps)
        self._senses = None
        if config.limits_sensing:
            self._senses = Senses(info, max(phase.knowledge.sensing_age for phase in phases))
        self.policies: dict[str, Policy] = {}
        """One for each type, so that it keeps what it learned across phases."""
        for phase in phases:
            if (name := phase.policy.type) not in self.policies:
                rng = generator(
                    config.seed,
                    Stream.POLICY,
                    zlib.crc32(name.encode()),
                    *link_branch(info.link_index),
                )
                setup = PolicySetup(
                    count,
                    info.context_size,
                    config.slots,
                    config.jammer_budget,
                    rng,
                    max_delay,
                    info.slot_s or NOMINAL_SLOT_S,
                    tuple(later.policy for later in phases if later.policy.type == name)[1:],
                    info.link_index,
                    info.link_count,
                    info.report_timeout_slots > 0 or any(p.knowledge.lost_when_hit for p in phases),
                )
                with located(config, section_key(config, phase, "policy")):
                    make = stand_in or plugins.load(plugins.POLICIES, name)
                    self.policies[name] = policy = make(phase.policy, setup)
                    _refuse_if_it_cannot_wait(policy, phases, info)
        self._uniforms = uniforms(generator(config.seed, Stream.HOP, *link_branch(info.link_index)))
        self._fresh = np.zeros(count)
        self._previous_channel: int | None = None
        self._unposted: dict[int, tuple[Policy, PastSlot, Any]] = {}
        self._due: dict[int, list[_Lesson]] = {}
        """By the slot after whose hop each is told."""
        self._enter(0)
        self._draw_hop = specialise(draw_hop, np.zeros(count), self._mapped, 0.0)

    @property
    def diagnostic_names(self) -> tuple[str, ...]:
        names = (name for policy in self.policies.values() for name in policy.diagnostic_names)
        return tuple(dict.fromkeys(names))

    def decide(self, sensing: Sensing) -> Decision:
        observation = self.observe(sensing)
        decision = self.choose(self.policy.decide(observation))
        self.commit(decision.channel, decision.probabilities.item(decision.channel))
        return decision

    def observe(self, sensing: Sensing) -> Observation:
        """Tell the feedback that has arrived, and gather what may be known of this slot."""
        slot = sensing.slot
        if (lessons := self._due.pop(slot - 1, None)) is not None:
            self._teach(lessons)
        while slot >= self._next_phase_slot:
            self._enter(self._phase + 1)
        seen = sensing if self._senses is None else self._senses.view(sensing, self._knowledge)
        risk = self._risk.estimate(seen)
        imposed, allowed = sensing.imposed_channel, self._mapped
        if imposed is None and self._dwell is not None:
            within_limit = allowed & self._dwell.open
            # None is left only if the backend imposes fewer hops than it said; the summary tells.
            allowed = within_limit if within_limit.any() else allowed
        observation = Observation(
            slot,
            seen.context.copy(),
            risk.copy(),
            allowed.copy(),
            (self._fresh if seen.age is None else seen.age).copy(),
            self._previous_channel,
            self._switch_cost,
            imposed is not None,
        )
        self._sensing, self._seen, self._slot_risk = sensing, seen, risk
        self._observation, self._allowed = observation, allowed
        return observation

    def choose(self, weights: Floats, logged: int | None = None) -> Decision:
        """Draw a hop from these weights, less any on barred channels, or take the `logged` one.

        A hop that the backend imposes counts as an even draw, which is what a keyed hop is to
        anyone without the key. Weighting by its probability then leaves a learner unbiased.
        """
        policy, allowed, channel = self.policy, self._allowed, -1
        try:
            probabilities = np.array(weights, _FLOAT64)
            if probabilities.shape == allowed.shape:
                channel = self._draw_hop(probabilities, allowed, next(self._uniforms))
        except (TypeError, ValueError):
            pass
        if channel < 0:
            raise DpactError(
                f"in slot {self._seen.slot}, policy {policy.settings.type!r} did not give "
                f"{self._channel_count} finite, non-negative probabilities"
                + place_of(type(policy).decide)
            )
        if self.info.wants_policy and (public := policy.probabilities_without_key()) is not None:
            probabilities = public
        if (imposed := self._sensing.imposed_channel) is not None:
            channel, probabilities = imposed, allowed.astype(_FLOAT64)
            probabilities[imposed] = 1.0
            probabilities /= probabilities.sum()
        if logged is not None:
            channel = logged
        return Decision(
            channel,
            probabilities,
            self._sensing,
            self._seen,
            self._slot_risk,
            self._phase,
            self._switch_cost if self._previous_channel not in (None, channel) else 0.0,
            policy.estimates_probabilities,
            policy.diagnostic_names,
            tuple(policy.diagnostics()),
        )

    def commit(self, channel: int, probability: float) -> None:
        """The slot last observed is played on this channel."""
        policy, self._previous_channel = self.policy, channel
        past = PastSlot(self._observation, channel, probability, policy.remember_slot(channel))
        self._unposted[self._seen.slot] = policy, past, self._risk.remember(channel)
        if self._senses is not None:
            self._senses.record(self._sensing, channel)
        if self._dwell is not None:
            self._dwell.add(channel if self._sensing.imposed_channel is None else None)

    def post(self, slot: int, delay: int | None, feedback: Feedback | None) -> None:
        """Have a slot's feedback, or its silence, told `delay` hops after it. None: never."""
        policy, past, risk_memo = self._unposted.pop(slot)
        if delay is not None:
            lesson = slot, policy, past, risk_memo, feedback and _as_told(feedback)
            self._due.setdefault(slot + delay, []).append(lesson)

    def teach_the_rest(self) -> None:
        """After the last hop, let the feedback that is on its way arrive."""
        for slot in sorted(self._due):
            self._teach(self._due.pop(slot))

    def _teach(self, lessons: list[_Lesson]) -> None:
        lessons.sort()  # by slot, which is the only order that the log can give back
        for _, policy, past, risk_memo, feedback in lessons:
            self._risk.learn(risk_memo, feedback)  # first, for a policy may write to its feedback
            policy.learn_from_slot(past, feedback)

    def _enter(self, index: int) -> None:
        phase, later = self._phases[index], self._phases[index + 1 :]
        self._phase = index
        self._next_phase_slot = later[0].from_slot if later else float("inf")
        self._mapped = self._maps[index]
        self._knowledge, self._switch_cost = phase.knowledge, phase.link.switch_cost
        self.policy = self.policies[phase.policy.type]
        if self.policy.settings != phase.policy:
            self.policy.retune(phase.policy)


def _as_told(feedback: Feedback) -> Feedback:
    """A copy, in which a slot that carried nothing counts as a hit if hits are not measured."""
    f = feedback
    return Feedback(
        f.channel, f.reward, f.sinr_db, f.counts_as_hit, None, f.applied_channel, f.bits,
        f.bit_errors, f.delivered, f.payload_bits, f.extras, f.idle, f.occupied,
    )  # fmt: skip


def _channel_map(config: Config, phase: Phase, info: BackendInfo) -> Mask:
    """The channels that both the phase and the backend allow."""
    allowed = phase.allowed(info.channel_count)
    if info.allowed is not None:
        allowed &= np.isin(np.arange(info.channel_count), info.allowed)
    if not allowed.any():
        with located(config, section_key(config, phase, "channels")):
            raise SettingError("allowed", f"the {info.name} backend can play none of these")
    return allowed


def _dwell_window(config: Config, info: BackendInfo, maps: list[Mask]) -> DwellWindow | None:
    if config.dwell_limit is None:
        return None
    slot_s, reserved = info.slot_s or NOMINAL_SLOT_S, info.reserved_dwell_slots
    with located(config, "dwell_limit"):
        for allowed in maps:
            config.dwell_limit.check(slot_s, int(allowed.sum()), info.imposed_every, reserved)
    return DwellWindow(config.dwell_limit, slot_s, info.channel_count, reserved)


def _refuse_if_it_cannot_wait(policy: Policy, phases: tuple[Phase, ...], info: BackendInfo) -> None:
    """`update` is about the last decision, so late feedback would go to the wrong slot."""
    kind = type(policy)
    if kind.update is Policy.update or kind.learn_from_slot is not Policy.learn_from_slot:
        return
    own = (phase for phase in phases if phase.policy.type == policy.settings.type)
    if delay := max(phase.knowledge.timeout_slots(info) for phase in own):
        raise SettingError(
            "type",
            f"feedback can be {delay} slots late here, and {kind.__name__}.update is only ever "
            f"about the last hop{place_of(kind.update)}. Add the method "
            "learn_from_slot(self, past, feedback): past has that slot's observation, channel and "
            "probability, and feedback is None if it never came",
        )

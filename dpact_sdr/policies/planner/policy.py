"""The planner as a policy. decision.py and learning.py are the two kernels behind it."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from dpact_sdr.core.slots import Feedback, Floats
from dpact_sdr.policies.base import Observation, PastSlot, Policy, PolicySetup
from dpact_sdr.policies.kernels.compiled import Constants, constants_of
from dpact_sdr.policies.kernels.jit import checked, hold, specialise
from dpact_sdr.policies.planner.decision import decide
from dpact_sdr.policies.planner.estimates import FIRST_INPUT
from dpact_sdr.policies.planner.learning import learn
from dpact_sdr.policies.planner.legacy.decision import decide_legacy
from dpact_sdr.policies.planner.legacy.learning import learn_legacy
from dpact_sdr.policies.planner.legacy.state import new_legacy_state
from dpact_sdr.policies.planner.settings import PlannerSettings
from dpact_sdr.policies.planner.state import new_state


class DecisionRecord(NamedTuple):
    """What one slot's decision was given, and then what `decide` returned."""

    slot: int
    context: Floats
    age: Floats
    estimates: Floats
    previous_channel: int
    switch_cost: float
    is_imposed: bool
    minimax: bool
    trust: float
    risk_after: float
    assured: float
    balance: float
    gambled: bool


class Planner(Policy):
    """Exploits the risk estimate while that pays, and else plays minimax: docs/planner.md."""

    Settings = PlannerSettings
    diagnostic_names = ("minimax", "trust", "risk_after", "assured", "balance")

    def __init__(self, settings: PlannerSettings, setup: PolicySetup) -> None:
        super().__init__(settings, setup)
        count = setup.channel_count
        if settings.revision == 1:  # its logs have no columns for the floor
            self.diagnostic_names = self.diagnostic_names[:3]  # type: ignore[misc, assignment]
        self._constants = self._constants_of(settings)
        kernels: Any = (new_state, decide, learn)
        if settings.revision < 3:
            kernels = new_legacy_state, decide_legacy, learn_legacy
        make_state, deciding, learning = kernels
        state = make_state(self._constants, count, setup.context_size)
        self._state = hold(state)
        estimates_rows = FIRST_INPUT + len(state.quality.correction.weights)
        self._shapes = (count, setup.context_size), (count,), (estimates_rows, count)
        self._allowed = np.ones(count, np.bool_)
        self._round = 1.0
        context, vector, estimates = map(np.zeros, self._shapes)
        shared = self._state, 1.0, 0, context, vector
        self._decide = specialise(
            deciding, *shared, vector, self._allowed, 0, 0.0, estimates, vector
        )
        self._learn = specialise(
            learning, *shared, estimates, 0.0, False, False, 0, 0, 0.0, False, 0.0, False
        )

    def retune(self, settings: PlannerSettings) -> None:
        self.settings = settings
        self._constants[:] = self._constants_of(settings)

    def _constants_of(self, settings: PlannerSettings) -> Constants:
        return constants_of(
            settings,
            jammer_budget=self.setup.jammer_budget,
            max_feedback_delay=self.setup.max_feedback_delay,
            hits_may_silence=self.setup.hits_may_silence,
        )

    def decide(self, observation: Observation) -> Floats:
        context_shape, vector_shape, estimates_shape = self._shapes
        context = checked(observation.context, context_shape)
        age, risk = checked(observation.age, vector_shape), checked(observation.risk, vector_shape)
        self._allowed[...] = observation.allowed
        previous, cost = observation.previous_channel, observation.switch_cost
        if previous is None:
            previous, cost = -1, 0.0
        estimates, policy = np.empty(estimates_shape), np.empty(vector_shape)
        verdict = self._decide(
            self._state,
            self._round,
            observation.slot,
            context,
            age,
            risk,
            self._allowed,
            previous,
            cost,
            estimates,
            policy,
        )
        self._memo = DecisionRecord(
            observation.slot,
            context,
            age,
            estimates,
            previous,
            cost,
            observation.is_imposed,
            *verdict,
        )
        return policy

    def remember_slot(self, channel: int) -> DecisionRecord:
        return self._memo

    def learn_from_slot(self, past: PastSlot, feedback: Feedback | None) -> None:
        self._learn_from(past.memo, past.channel, feedback)

    def update(self, feedback: Feedback, probability: float) -> None:
        self._learn_from(self._memo, feedback.channel, feedback)

    def _learn_from(self, memo: DecisionRecord, channel: int, feedback: Feedback | None) -> None:
        if not 0 <= channel < self.setup.channel_count:
            raise ValueError(f"no channel {channel}")
        self._learn(
            self._state,
            self._round,
            memo.slot,
            memo.context,
            memo.age,
            memo.estimates,
            memo.assured,
            memo.gambled,
            memo.is_imposed,
            channel,
            memo.previous_channel,
            memo.switch_cost,
            feedback is None,
            0.0 if feedback is None else feedback.reward,
            feedback is not None and bool(feedback.hit),
        )
        self._round += 1.0

    def diagnostics(self) -> Sequence[float]:
        memo = self._memo
        figures = float(memo.minimax), memo.trust, memo.risk_after, memo.assured, memo.balance
        return figures[: len(self.diagnostic_names)]

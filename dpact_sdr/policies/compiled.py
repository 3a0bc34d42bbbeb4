"""The Python side that the policies written as kernels share."""

from collections.abc import Callable, Sequence
from dataclasses import fields
from typing import Any

import numpy as np

from dpact_sdr.link.slots import Feedback, Floats
from dpact_sdr.policies.base import Observation, Policy, PolicySetup
from dpact_sdr.policies.jit import checked, specialise

Constants = Any
"""A numpy record of a policy's numeric settings, which kernels read by name."""


def constants_of(settings: Any, **derived: float) -> Constants:
    """None becomes NaN. Settings that are not numbers are left out."""
    values = {field.name: getattr(settings, field.name) for field in fields(settings)} | derived
    numbers = {
        name: np.nan if value is None else value
        for name, value in values.items()
        if value is None or isinstance(value, int | float)
    }
    dtype = np.dtype([(name, np.float64) for name in numbers], align=True)
    return np.array([tuple(numbers.values())], dtype=dtype)[0]


class CompiledPolicy(Policy):
    """A policy whose state is a tuple of arrays, with one kernel to decide and one to update.

    decide(state, constants, t, context, risk, allowed, policy, diagnostics)
    update(state, constants, t, context, allowed, channel, reward, hit, probability)
    """

    def __init__(
        self,
        settings: Any,
        setup: PolicySetup,
        state: Any,
        decide: Callable[..., None],
        update: Callable[..., None],
    ) -> None:
        super().__init__(settings, setup)
        self.retune(settings)
        count = setup.channel_count
        self._state = state
        self._round = 1.0
        self._context = np.zeros((count, setup.context_size))
        self._allowed = np.ones(count, dtype=np.bool_)
        self._diagnostics = np.zeros(len(self.diagnostic_names))
        self._shapes = self._context.shape, (count,)
        shared, vector = (state, self._constants, 1.0, self._context), np.zeros(count)
        self._decide = specialise(decide, *shared, vector, self._allowed, vector, vector)
        self._update = specialise(update, *shared, self._allowed, 0, 0.0, False, 1.0)

    def derived_constants(self, settings: Any) -> dict[str, float]:
        """Numbers that the kernels need beside the numeric settings."""
        return {}

    def retune(self, settings: Any) -> None:
        self.settings = settings
        self._constants = constants_of(settings, **self.derived_constants(settings))

    def decide(self, observation: Observation) -> Floats:
        context_shape, vector_shape = self._shapes
        self._context = checked(observation.context, context_shape)
        self._allowed[:] = observation.allowed
        policy = np.empty(vector_shape)
        risk = checked(observation.risk, vector_shape)
        self._decide(
            self._state, self._constants, self._round,
            self._context, risk, self._allowed, policy, self._diagnostics,
        )  # fmt: skip
        return policy

    def update(self, feedback: Feedback, probability: float) -> None:
        if not 0 <= feedback.channel < len(self._allowed):
            raise ValueError(f"no channel {feedback.channel}")
        self._update(
            self._state, self._constants, self._round, self._context, self._allowed,
            feedback.channel, feedback.reward, feedback.hit, probability,
        )  # fmt: skip
        self._round += 1.0

    def diagnostics(self) -> Sequence[float]:
        return self._diagnostics.tolist()

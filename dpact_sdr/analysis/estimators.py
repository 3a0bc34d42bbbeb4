"""Off-policy estimators of a mean outcome, in constant memory.

With weights w = π(a) / p(a), outcomes y and a model ŷ fitted on earlier slots only:
IPS = mean(w·y), SNIPS = Σw·y / Σw, and DR = mean(⟨π, ŷ⟩ + w·(y − ŷ(a))).
"""

import math
from dataclasses import dataclass

import numpy as np

from dpact_sdr.core.slots import Floats
from dpact_sdr.policies.cells import fit_cell, new_cells, predict_cells
from dpact_sdr.policies.kernels.jit import checked, specialise

_Z_95 = 1.959964
_MODEL_BINS, _MODEL_RIDGE = (12, 1, 4), 0.05


@dataclass(frozen=True)
class Estimate:
    """A value and its 95% interval, where there is one that holds."""

    value: float
    low: float | None
    high: float | None


class Estimators:
    """For one outcome from 0 to 1."""

    def __init__(self, feature_count: int) -> None:
        self._model = new_cells(_MODEL_BINS, feature_count)
        features = np.zeros((1, feature_count))
        self._predict = specialise(predict_cells, self._model, features, _MODEL_RIDGE, 1.0, 0.0)
        self._fit = specialise(fit_cell, self._model, features, 0, 0.0, 1.0, 1.0, 0.0)
        self._products = np.zeros((4, 4))
        """Sums of products of [1, w, w·y, DR's term]."""

    def add(
        self, features: Floats, target: Floats, channel: int, weight: float, outcome: float
    ) -> None:
        features = checked(features, features.shape)
        forecast = self._predict(self._model, features, _MODEL_RIDGE, 1.0, 0.0)[0].clip(0.0, 1.0)
        robust = target.dot(forecast) + weight * (outcome - forecast[channel])
        terms = np.array([1.0, weight, weight * outcome, robust])
        self._products += terms[:, None] * terms
        self._fit(self._model, features, int(channel), float(outcome), 1.0, 1.0, 0.0)

    @property
    def slots(self) -> int:
        return round(self._products[0, 0])

    @property
    def mean_weight(self) -> float:
        return float(self._products[0, 1]) / self.slots

    @property
    def effective_slots(self) -> float:
        """Kish's (Σw)² / Σw²."""
        squares = self._products[1, 1]
        return float(self._products[0, 1] ** 2 / squares) if squares else 0.0

    def estimates(self, scale: float) -> dict[str, Estimate]:
        sums, slots = self._products[0], self.slots
        ratio = sums[2] / sums[1]
        # Each estimator's error is the mean of a linear form in the terms.
        forms = {
            "ips": (sums[2] / slots, np.array([-sums[2] / slots, 0, 1, 0])),
            "snips": (ratio, np.array([0, -ratio, 1, 0]) / self.mean_weight),
            "doubly_robust": (sums[3] / slots, np.array([-sums[3] / slots, 0, 0, 1])),
        }
        found = {}
        for name, (value, form) in forms.items():
            variance = max(form @ self._products @ form, 0.0) / (slots * (slots - 1))
            half = _Z_95 * math.sqrt(variance)
            # IPS and DR can leave the outcome's range by chance. The nearest possible value is
            # nearer to the truth, and its interval keeps its width on the side that is possible.
            value = min(max(value, 0.0), 1.0)
            ends = (value, max(value - half, 0.0), min(value + half, 1.0))
            found[name] = Estimate(*(float(scale * end) for end in ends))
        return found

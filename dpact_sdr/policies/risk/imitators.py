"""Jammer models that predict our own hops from contexts and past hops, as a jammer would.

Each gives a preference over the channels. The grid is geometric and owes nothing to the
simulator's jammers.
"""

import math
from itertools import combinations, product
from typing import NamedTuple

import numpy as np

from dpact_sdr.link.slots import Floats
from dpact_sdr.policies.jit import kernel
from dpact_sdr.policies.numerics import greatest, normalise, softmax

_SHARPNESS = (1.5, 4.0, 10.0, 27.0)
_HOP_MEMORIES_SLOTS = (1.0, 8.0, 32.0, 128.0, 2048.0)
_HEDGE_RATES = (0.7, 2.0, 6.0)
_LOGIT_RATES = (0.5, 4.0)
_MAX_FEATURES = 3


class Imitators(NamedTuple):
    experts: Floats
    """Each fixed expert's softmax weights on the inputs."""
    gains: Floats
    """The probability that each fixed expert has given to our hops, summed."""
    logits: Floats
    """The weights of the experts that are fitted to our hops by gradient steps."""
    hops: Floats
    """Each channel's fading count of our hops, for each memory."""
    inputs: Floats
    """The context's features, then the hop counts over their maximum: (input, channel)."""
    preferences: Floats
    """By model and channel: fixed experts, fitted ones, Hedges over the fixed, hop shares."""


def new_imitators(channel_count: int, context_size: int) -> Imitators:
    features, memories = min(context_size - 1, _MAX_FEATURES), len(_HOP_MEMORIES_SLOTS)
    axes = np.eye(features + memories)
    subsets = (group for n in range(features) for group in combinations(range(features), n + 1))
    directions = [axes[list(group)].mean(axis=0) for group in subsets]
    directions += [
        (2 * axes[i] + axes[j]) / 3 for i, j in product(range(features), repeat=2) if i != j
    ]
    directions += [(axes[i] + axes[:features].mean(axis=0)) / 2 for i in range(min(features, 1))]
    directions += list(axes[features:])
    if features:
        directions += [(axes[0] + axes[features + memory]) / 2 for memory in (2, 3)]
    experts = np.array([sharp * direction for direction in directions for sharp in _SHARPNESS])
    models = len(experts) + len(_LOGIT_RATES) + len(_HEDGE_RATES) + memories
    return Imitators(
        experts=experts,
        gains=np.zeros(len(experts)),
        logits=np.zeros((len(_LOGIT_RATES), len(axes))),
        hops=np.zeros((memories, channel_count)),
        inputs=np.zeros((len(axes), channel_count)),
        preferences=np.zeros((models, channel_count)),
    )


@kernel
def predict_hops(models: Imitators, t: float, context: Floats) -> None:
    """Fill in `preferences` for this slot."""
    experts, gains, logits, hops, inputs, preferences = models
    count, features = len(context), len(inputs) - len(hops)
    for i in range(features):
        for k in range(count):
            inputs[i, k] = context[k, i + 1]
    for memory in range(len(hops)):
        top, shares = greatest(hops[memory]) + 1e-9, preferences[memory - len(hops)]
        for k in range(count):
            inputs[features + memory, k] = hops[memory, k] / top
            shares[k] = hops[memory, k] + 1e-9
        normalise(shares)
    _advise(experts, inputs, preferences, 0)
    _advise(logits, inputs, preferences, len(experts))
    weights = np.empty(len(experts))
    for index, rate in enumerate(_HEDGE_RATES):
        for expert in range(len(experts)):
            weights[expert] = gains[expert]
        softmax(weights, math.sqrt(t) / rate)
        model = len(experts) + len(logits) + index
        for k in range(count):
            preferences[model, k] = 0.0
        for expert in range(len(experts)):
            for k in range(count):
                preferences[model, k] += weights[expert] * preferences[expert, k]


@kernel
def _advise(experts: Floats, inputs: Floats, preferences: Floats, first: int) -> None:
    for expert in range(len(experts)):
        scores = preferences[first + expert]
        scores.fill(0.0)
        for i in range(len(inputs)):
            weight = experts[expert, i]
            if weight != 0.0:
                for k in range(len(scores)):
                    scores[k] += weight * inputs[i, k]
        softmax(scores, 1.0)


@kernel
def observe_hop(models: Imitators, t: float, channel: int) -> None:
    experts, gains, logits, hops, inputs, preferences = models
    for expert in range(len(experts)):
        gains[expert] += preferences[expert, channel]
    for index, rate in enumerate(_LOGIT_RATES):
        # The first sees contexts alone, the others past hops as well.
        for i in range(len(inputs) - len(hops) * (index == 0)):
            surprise = inputs[i, channel]
            for k in range(inputs.shape[1]):
                surprise -= preferences[len(experts) + index, k] * inputs[i, k]
            logits[index, i] += rate / math.sqrt(t) * surprise
    for memory, slots in enumerate(_HOP_MEMORIES_SLOTS):
        for k in range(hops.shape[1]):
            hops[memory, k] *= 1.0 - 1.0 / slots if hops[memory, k] > 1e-30 else 0.0
        hops[memory, channel] += 1.0

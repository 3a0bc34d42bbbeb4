"""The network of `dqn`, and its training.

    Q(s, k) = (V_k + V_all)·relu(Σ_events E[event]) + u·relu(W·x_k)

The first part reads the recent hops and what became of them, as one-hot events. The second reads
a channel's features x_k, with the same weights for every channel.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dpact_sdr.core.slots import Floats, Ints, Mask
from dpact_sdr.policies.kernels.jit import Held, kernel

Singles = NDArray[np.float32]
SIGNS = (1.0, -1.0, 0.5)
"""Of a hop that succeeded, that failed, and whose feedback has not come."""
_EVENT_SPREAD, _FEATURE_SPREAD = 0.2, 0.3
"""Of the first weights: wide enough to tell states apart, and not to drown the rewards."""
_SHARED_GAIN = np.float32(8.0)
"""W takes larger steps, or E would learn channel by channel what holds for all of them."""
_MAX_ERROR = 1.0
"""Where Huber's loss turns linear."""


class QNetwork(NamedTuple):
    events: Singles
    """E, as (event, unit)."""
    outputs: Singles
    """V, as (unit, channel), with V_all in the last column."""
    features: Singles
    """W, as (unit, feature), with u in the last column."""


class Memory(NamedTuple):
    """A ring of the latest slots."""

    events: Ints
    features: Singles
    """As (slot, feature, channel)."""
    allowed: Mask
    channels: Ints
    rewards: Floats
    """NaN until the feedback comes."""


def new_network(
    event_count: int, feature_count: int, channel_count: int, units: int, rng: np.random.Generator
) -> QNetwork:
    return QNetwork(
        rng.normal(0.0, _EVENT_SPREAD, (event_count, units)).astype(np.float32),
        np.zeros((units, channel_count + 1), np.float32),
        rng.normal(0.0, _FEATURE_SPREAD, (max(units // 4, 1), feature_count + 1)).astype(
            np.float32
        ),
    )


@kernel
def _recall_events(network: QNetwork, memory: Memory, slot: int, hidden: Singles) -> None:
    for j in range(len(hidden)):
        hidden[j] = 0.0
    for i in range(memory.events.shape[1]):
        event = memory.events[slot, i]
        for j in range(len(hidden)):
            hidden[j] += network.events[event, j]


@kernel
def _values(network: QNetwork, memory: Memory, slot: int, scratch: Singles) -> Singles:
    """Q(s, ·), in a row of `scratch`. Inner loops run along the channels, where they vectorise."""
    outputs, weights, features = network.outputs, network.features, memory.features[slot]
    size, count = features.shape
    hidden, values, unit = scratch[0][: len(outputs)], scratch[1][:count], scratch[2]
    _recall_events(network, memory, slot, hidden)
    zero = np.float32(0.0)
    for k in range(count):
        values[k] = zero
    for j in range(len(hidden)):
        if hidden[j] > zero:
            activity, shared = hidden[j], outputs[j, count]
            for k in range(count):
                values[k] += activity * (outputs[j, k] + shared)
    for j in range(len(weights)):
        for k in range(count):
            unit[k] = zero
        for i in range(size):
            weight = weights[j, i]
            for k in range(count):
                unit[k] += weight * features[i, k]
        weight = weights[j, size]
        for k in range(count):
            values[k] += weight * (unit[k] if unit[k] > zero else zero)
    return values


@kernel
def _fit(
    network: QNetwork, memory: Memory, slot: int, target: float, rate: float, scratch: Singles
) -> None:
    """One step of gradient descent on Huber's loss between Q(s, a) and the target."""
    outputs, weights, channel = network.outputs, network.features, memory.channels[slot]
    size, count = memory.features.shape[1:]
    hidden, seen, zero = scratch[0][: len(outputs)], scratch[1], np.float32(0.0)
    _recall_events(network, memory, slot, hidden)
    value = zero
    for j in range(len(hidden)):
        hidden[j] = hidden[j] if hidden[j] > zero else zero
        value += hidden[j] * (outputs[j, channel] + outputs[j, count])
    for j in range(len(weights)):
        unit = zero
        for i in range(size):
            unit += weights[j, i] * memory.features[slot, i, channel]
        seen[j] = unit if unit > zero else zero
        value += weights[j, size] * seen[j]
    error: float = target - np.float64(value)
    step = np.float32(rate * min(max(error, -_MAX_ERROR), _MAX_ERROR))

    for j in range(len(weights)):
        if seen[j] > zero:
            back = _SHARED_GAIN * step * weights[j, size]
            for i in range(size):
                weights[j, i] += back * memory.features[slot, i, channel]
            weights[j, size] += step * seen[j]
    for j in range(len(hidden)):  # `hidden` becomes the step at each unit's input
        activity = hidden[j]
        hidden[j] = step * (outputs[j, channel] + outputs[j, count]) if activity > zero else zero
        outputs[j, channel] += step * activity
        outputs[j, count] += step * activity
    for i in range(memory.events.shape[1]):
        event = memory.events[slot, i]
        for j in range(len(hidden)):
            network.events[event, j] += hidden[j]


Learner = Held[tuple[QNetwork, QNetwork, Memory, Singles]]
"""The network, its slow copy that gives the targets, the memory, and three rows of scratch."""


@kernel
def predict(learner: Learner, slot: int, history: Ints, result: Floats) -> None:
    """Write the recent (channel, outcome) pairs into the slot's state, and give Q(s, ·).

    They fill the last features, two a hop: its sign on its own channel, and on all of them.
    """
    network, _, memory, scratch = learner[0]
    features, count = memory.features[slot], len(result)
    for lag in range(len(history)):
        channel, outcome = history[lag, 0], history[lag, 1]
        memory.events[slot, lag] = (lag * count + channel) * len(SIGNS) + outcome
        row = len(features) - 2 * (lag + 1)
        for k in range(count):
            features[row, k], features[row + 1, k] = SIGNS[outcome] * (k == channel), outcome == 0
    values = _values(network, memory, slot, scratch)
    for k in range(len(result)):
        result[k] = values[k]


@kernel
def train(learner: Learner, slots: Ints, discount: float, rate: float) -> None:
    """Replay these slots, bar those whose feedback has not come."""
    network, slow_copy, memory, scratch = learner[0]
    for slot in slots:
        now, after = slot % len(memory.rewards), (slot + 1) % len(memory.rewards)
        if np.isnan(memory.rewards[now]):
            continue
        values, best = _values(slow_copy, memory, after, scratch), -np.inf
        for k in range(len(values)):
            if memory.allowed[after, k] and values[k] > best:
                best = values[k]
        _fit(network, memory, now, memory.rewards[now] + discount * best, rate, scratch)

"""What a simulated jammer sends."""

import numpy as np

from flowgraphs.phy.noise import Noise
from flowgraphs.phy.samples import Samples, phasor

_PULSE_PERIOD, _PULSE_LENGTH = 64, 16
_TONE_REACH, _CHIRP_REACH = 0.25, 0.3
"""In cycles a symbol: both stay in the flat part of a channel's filter."""


def jamming(kind: str, count: int, share: float, noise: Noise, rng: np.random.Generator) -> Samples:
    """One burst, sampled at a channel's width, with unit mean power in the middle `share` of it."""
    if kind == "noise":
        return noise.draw(count, power=1 / share)
    time = np.arange(count) * share
    phase, cycles_per_symbol = rng.random(), rng.uniform(-_TONE_REACH, _TONE_REACH)
    if kind == "tone":
        return phasor(2 * np.pi * (phase + cycles_per_symbol * time))
    if kind == "chirp":
        return phasor(2 * np.pi * (phase + _CHIRP_REACH * time * (time / count / share - 1)))
    on = (time + int(phase * _PULSE_PERIOD)) % _PULSE_PERIOD < _PULSE_LENGTH
    return noise.draw(count, power=_PULSE_PERIOD / _PULSE_LENGTH / share) * on

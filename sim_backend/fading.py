"""How a channel's gain is tied to its past, to its neighbours and to a direct path."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from dpact_sdr.core.scenario import Scenario
from dpact_sdr.core.slots import Floats

Complexes = NDArray[np.complexfloating]


def direct_share(scenario: Scenario) -> float:
    """The part of the mean received power that does not fade."""
    return 1.0 if scenario.fading == "none" else scenario.rician_k / (1.0 + scenario.rician_k)


@lru_cache(maxsize=4)
def frequency_mixing(frequencies_hz: tuple[float, ...], bandwidth_hz: float) -> Complexes:
    """Rows of independent fades, times this matrix, have a correlation of 1 / (1 + jΔf / B).

    That is the correlation of echoes that die away exponentially, with a spread of 1 / (2πB).
    """
    apart = np.subtract.outer(frequencies_hz, frequencies_hz) / bandwidth_hz
    values, vectors = np.linalg.eigh(1.0 / (1.0 - 1j * apart))
    return (vectors * np.sqrt(np.maximum(values, 0.0))) @ vectors.conj().T


class BlockFading:
    """h_t = ρ·h_{t−1} + √(1 − ρ²)·w_t, where |w_t|² is the gain that plain fading would give."""

    def __init__(self, frequencies_hz: tuple[float, ...], rng: np.random.Generator) -> None:
        self._frequencies_hz, self._rng = frequencies_hz, rng
        self._last: Complexes | None = None

    def fades(self, scenario: Scenario, independent: Floats) -> Complexes | None:
        """Shape (slots, channels). None where the independent gains stand as they are."""
        correlation, direct = scenario.fading_correlation, direct_share(scenario)
        if not correlation:
            self._last = None
            if not (direct or scenario.fading_bandwidth_hz):
                return None
        fades = np.sqrt(independent) * np.exp(2j * np.pi * self._rng.random(independent.shape))
        if scenario.fading_bandwidth_hz:
            fades = fades @ frequency_mixing(self._frequencies_hz, scenario.fading_bandwidth_hz)
        for fade in fades if correlation else ():
            if self._last is not None:
                fade[:] = correlation * self._last + np.sqrt(1.0 - correlation**2) * fade
            self._last = fade
        return direct**0.5 + (1.0 - direct) ** 0.5 * fades if direct else fades

"""Fades that change all the time, as they do for a moving radio."""

import math
from functools import lru_cache

import numpy as np

from dpact_sdr.core.scenario import Scenario
from dpact_sdr.core.slots import Ints
from flowgraphs.air.link_format import LinkFormat
from flowgraphs.phy.samples import Samples, phasor
from sim_backend.fading import direct_share, frequency_mixing

_WAVES = 127
"""An odd number, so that no two arrive from opposite sides with shifts that mirror each other."""
_DIRECT_SHIFT = 0.7
"""Of the largest shift: the direct path arrives from 45°, as in 3GPP TS 45.005's Rice spectrum."""
_KNOTS_PER_CYCLE = 32
"""Straight lines between this many points err by under −46 dB."""


class Doppler:
    """Clarke's model: waves of equal power from all round, each with its own Doppler shift.

    A channel's gain has Jakes' autocorrelation, J₀(2π·doppler_hz·τ).
    """

    def __init__(self, link: LinkFormat, doppler_hz: float, rng: np.random.Generator) -> None:
        self._link = link
        cosines = np.cos(2 * np.pi * (np.arange(_WAVES) + 0.25) / _WAVES)
        self._cycles_per_slot = np.append(cosines, _DIRECT_SHIFT) * doppler_hz * link.slot_s
        self._phases = np.exp(2j * np.pi * rng.random((len(link.frequencies_hz), _WAVES)))
        steps = min(math.ceil(_KNOTS_PER_CYCLE * doppler_hz * link.slot_s), link.width_bins)
        self._at_knots = self._waves(np.linspace(0.0, 1.0, steps + 1))
        self._amplitudes = lru_cache(2)(self._make_amplitudes)
        self._between = lru_cache(8)(self._make_between)

    def at_bursts(self, scenario: Scenario, slots: Ints) -> Samples:
        """Every channel's gain in the middle of each slot's burst: (slots, channels)."""
        return (self._amplitudes(scenario) @ self._waves(slots + sum(self._link.burst) / 2)).T

    def through(self, scenario: Scenario, slot: int, channels: Ints, count: int) -> Samples:
        """The gains at evenly spaced times through one slot: (channels, count)."""
        at_start = self._amplitudes(scenario)[channels] * self._waves(np.array([slot]))[:, 0]
        knots, (before, shares) = at_start @ self._at_knots, self._between(count)
        gains: Samples = np.diff(knots).take(before, axis=1)
        gains *= shares
        gains += knots.take(before, axis=1)
        return gains

    def _waves(self, slots: np.ndarray) -> Samples:
        return phasor(2 * np.pi * (np.outer(self._cycles_per_slot, slots) % 1.0))

    def _make_amplitudes(self, scenario: Scenario) -> Samples:
        scattered, direct = self._phases, direct_share(scenario)
        if bandwidth_hz := scenario.fading_bandwidth_hz:
            scattered = frequency_mixing(self._link.frequencies_hz, bandwidth_hz).T @ scattered
        scattered = scattered * (1 - direct) ** 0.5 / np.linalg.norm(scattered, axis=1)[:, None]
        return np.c_[scattered, np.full(len(scattered), direct**0.5)].astype(np.complex64)

    def _make_between(self, count: int) -> tuple[Ints, Samples]:
        steps = self._at_knots.shape[1] - 1
        before, rest = np.divmod(np.arange(count) * steps, count)
        return before, (rest / count).astype(np.complex64)

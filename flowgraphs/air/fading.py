"""Lays the scenario's fades on what a node sends."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import fft

from dpact_sdr.core.slots import Ints
from flowgraphs.air.doppler import Doppler
from flowgraphs.air.link_format import LinkFormat, Span
from flowgraphs.air.spectrum import Spectrum, channel_powers
from flowgraphs.phy.samples import Samples, mean_power, phasor
from flowgraphs.settings import Impairments
from sim_backend.world import ChannelState

_PATH_POWERS = np.array([1.0, 0.4, 0.16])
_TIMES_FOR_TRUTH = 256


class Fades(NamedTuple):
    """Every channel in one slot."""

    state: ChannelState
    gains: Samples
    """Complex, with the powers of `state.signal`."""
    taps: Samples | None
    """With multipath, (channels, paths): a shape across each channel, with a mean gain of 1."""


class _Zones(NamedTuple):
    """Which channel's fade each bin of a stream takes."""

    runs: list[tuple[int, slice]]
    paths: Samples | None
    moving: Ints
    """The channels that Doppler is applied to, and `cells` their places in the stream."""
    cells: Ints


class Fading:
    """A frequency between channels, or beyond them, fades with the nearest one.

    A stream too narrow for the plan is a radio tuned to one channel, and all of it fades with
    that channel, however far off its carrier is.
    """

    def __init__(
        self,
        link: LinkFormat,
        impairments: Impairments,
        tx_power: float,
        doppler: Doppler | None,
        rng: np.random.Generator,
    ) -> None:
        self._link, self._tx_power, self._doppler, self._rng = link, tx_power, doppler, rng
        self._plan_bins = int(np.ptp(link.centre_bins)) + link.width_bins
        self._zones = lru_cache(2048)(self._make_zones)
        self._delays_slots = np.linspace(0.0, impairments.multipath_us * 1e-6 / link.slot_s, 3)
        self._taps = None
        if impairments.multipath_us:
            count = round(link.noise_bandwidth_hz * link.slot_s)
            within = self._paths(np.arange(count) - count // 2)
            self._overlap = within @ within.conj().T / count
            self._taps = self._draw_taps()

    def next_fades(self, state: ChannelState) -> Fades:
        """The paths drift as the fades do."""
        if state.fade is None:
            radians = self._rng.random(len(state.signal), np.float32) * np.float32(2 * np.pi)
            gains = phasor(radians) * np.sqrt(state.signal, dtype=np.float32)
        else:
            gains = (state.fade * self._tx_power**0.5).astype(np.complex64)
        if self._taps is None:
            return Fades(state, gains, None)
        kept = 1.0 if state.scenario.fading == "none" else state.scenario.fading_correlation
        self._taps = taps = kept * self._taps + (1 - kept**2) ** 0.5 * self._draw_taps()
        powers = ((taps @ self._overlap) * taps.conj()).real.sum(axis=1, keepdims=True)
        return Fades(state, gains, (taps / np.sqrt(powers)).astype(np.complex64))

    def apply(self, sent: Spectrum, fades: Fades, slot: int) -> Spectrum:
        """`slot` is the time, which only Doppler depends on."""
        values, only = sent.values, None
        if len(values) < self._plan_bins - 1:
            powers = channel_powers(self._link, sent)
            only = max(powers, key=powers.__getitem__, default=None)
        zones = self._zones(sent.centre_bin, len(values), only)
        if fades.taps is not None and zones.paths is not None:
            values = values.copy()
            for channel, run in zones.runs:
                values[run] *= fades.taps[channel].dot(zones.paths[:, run])
        faded = np.empty_like(values)
        for channel, run in zones.runs:
            np.multiply(values[run], fades.gains[channel], out=faded[run])
        if self._doppler is not None and len(zones.moving):
            scenario, count = fades.state.scenario, zones.cells.shape[1]
            samples = fft.ifft(values.take(zones.cells))
            samples *= self._doppler.through(scenario, slot, zones.moving, count)
            faded[zones.cells] = fft.fft(samples) * np.float32(self._tx_power**0.5)
        return Spectrum(sent.centre_bin, faded)

    def received_power(self, state: ChannelState, channel: int, span: Span) -> float:
        """Of a burst of unit power."""
        if self._doppler is None:
            return float(state.signal.item(channel))
        count = _TIMES_FOR_TRUTH
        gains = self._doppler.through(state.scenario, state.slot, np.array([channel]), count)[0]
        during = gains[int(span[0] * count) : math.ceil(span[1] * count)]
        return self._tx_power * float(mean_power(during))

    def _make_zones(self, centre_bin: int, count: int, only: int | None) -> _Zones:
        link, bins = self._link, centre_bin + fft.ifftshift(np.arange(count) - count // 2)
        owners = link.nearest_channels(bins) if only is None else np.full(count, only)
        starts = np.flatnonzero(np.diff(owners, prepend=-1))
        channels = owners[starts]
        moving = np.unique(channels)
        paths = None if self._taps is None else self._paths(bins - link.centre_bins[owners])
        cells = np.arange(count if self._doppler else 0)[None]
        if only is None and self._doppler:
            places = link.first_bins[moving] - centre_bin
            is_inside = (places >= -(count // 2) - 1) & (places + link.width_bins <= count // 2 + 1)
            moving = moving[is_inside]
            cells = (places[is_inside, None] + np.arange(link.width_bins)) % count
        runs = map(slice, starts.tolist(), [*starts[1:].tolist(), count])
        return _Zones(list(zip(channels.tolist(), runs, strict=True)), paths, moving, cells)

    def _paths(self, from_centre_bins: Ints) -> Samples:
        turns = np.outer(self._delays_slots, from_centre_bins)
        return phasor(-2 * np.pi * turns) * np.sqrt(_PATH_POWERS[:, None], dtype=np.float32)

    def _draw_taps(self) -> np.ndarray:
        shape = len(self._link.frequencies_hz), 2 * len(_PATH_POWERS)
        return self._rng.standard_normal(shape).view(np.complex128)

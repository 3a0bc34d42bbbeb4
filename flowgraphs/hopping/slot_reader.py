"""Reads the markers and the modem's samples out of one received slot."""

import cmath
import math
from typing import NamedTuple

import numpy as np
from scipy import fft

from dpact_sdr.core.slots import Floats
from flowgraphs.hopping.history import SampleHistory
from flowgraphs.hopping.layout import HopSlotLayout
from flowgraphs.hopping.tracking import Estimate, MarkerErrors, MarkerTracker
from flowgraphs.phy.samples import Samples, mean_power, phasor

_EARLY = 2.0
"""A slot's window opens this many channel samples early, so that it never needs the next slot's."""
_FITTED = 3
_BEST_SINR = 1e6
_FIT_ERROR, _LEAST_SYMBOLS, _LEAST_BINS, _LEAST_FINE_BINS = 0.2, 0.002, 0.05, 0.001
"""Even without noise, a first-order fit errs by a share of its result, and by these amounts."""
_LEAST_STRETCH_SYMBOLS = 0.002
_TINY = 1e-30


class SlotSpectrum(NamedTuple):
    start: int
    """The window's first sample in the stream."""
    bins: Samples
    frequencies_bins: Floats
    """Where each row is expected."""
    markers: Samples
    """Shape (rows, 2, marker_length): the symbols that arrived where the markers belong."""


class MarkerFit(NamedTuple):
    """Each list has the head's value, and then the tail's."""

    gains: list[complex]
    residuals: list[float]
    """The power of all else in a marker's symbol."""
    freedom: int
    symbols: Samples
    """Shape (2, marker_length): the markers as they arrived, without noise or delay."""
    errors: MarkerErrors


def coherences(received: Samples, sent: Samples) -> np.ndarray:
    """The share of the received power that lies along the sent symbols, over the last axis."""
    matches = np.einsum("...i,...i->...", received, sent.conj()) / received.shape[-1]
    return np.abs(matches) ** 2 / (mean_power(received) + np.float32(_TINY))


class SlotReader:
    def __init__(self, layout: HopSlotLayout, history: SampleHistory) -> None:
        self._layout, self._history = layout, history
        self._before_middle = layout.grid.slot_samples * (0.5 + _EARLY / layout.width_bins)
        places = np.arange(layout.marker_length)
        lags = places - places[:, None]
        bend = 2 * layout.pulse.roll_off * lags
        slopes = (-1.0) ** lags * np.cos(0.5 * np.pi * bend) / (1 - bend**2)
        self._derivative = (slopes / np.where(lags, lags, np.inf)).astype(np.complex64)
        """Symbols times this are the slope of their raised-cosine pulses, at each symbol."""
        self._ramp = (2j * np.pi * (places - places.mean()) / layout.pulse.symbols).astype("F")
        self._payload_radians = (2 * np.pi * layout.payload_bins).astype(np.float32)
        _, self._in_payload, self._in_marker = np.intersect1d(
            layout.payload_bins, layout.pulse.bins, return_indices=True
        )
        length = layout.squeezed_length
        self._payload_times = (np.arange(length) / length - 0.5).astype(np.float32)

    def window_start(self, middle: float) -> int:
        return round(middle - self._before_middle)

    def window_stop(self, middle: float) -> int:
        return self.window_start(middle) + self._layout.grid.slot_samples

    def read(self, middle: float, frequencies_bins: Floats) -> SlotSpectrum:
        """Look at the slot with this middle, on each of these frequencies."""
        layout, pulse, start = self._layout, self._layout.pulse, self.window_start(middle)
        bins = fft.fft(self._history.window(start, layout.grid.slot_samples), norm="forward")
        nearest = np.rint(frequencies_bins).astype(np.int64)
        rows = bins.take(nearest[:, None] + pulse.bins, mode="wrap")
        rows *= pulse.delay(-self._delay_slots(start, middle) * pulse.symbols) * pulse.response
        markers = pulse.sample(rows).take(layout.marker_symbols, axis=1)
        return SlotSpectrum(start, bins, frequencies_bins, markers)

    def fit(self, slot: SlotSpectrum, row: int, sent: Samples) -> MarkerFit:
        """Least squares for each marker's gain and, to first order, its delay and frequency."""
        layout, frequency = self._layout, slot.frequencies_bins.item(row)
        turns = np.float32(2 * np.pi * (round(frequency) - frequency))
        tuning = phasor(turns * layout.marker_times)
        received = (slot.markers[row] * tuning)[:, :, None]
        basis = np.empty((2, _FITTED, layout.marker_length), np.complex64)
        basis[:, 0], basis[:, 1], basis[:, 2] = sent, sent @ self._derivative, sent * self._ramp
        columns, matched = basis.transpose(0, 2, 1), basis.conj()
        inverse = np.linalg.inv(matched @ columns)
        weights = inverse @ (matched @ received)
        freedom = layout.marker_length - _FITTED
        left = mean_power((received - columns @ weights)[:, :, 0]) * layout.marker_length / freedom
        gains, slopes, ramps = weights[:, :, 0].T.tolist()
        residuals = [
            max(power, abs(gain) ** 2 / _BEST_SINR, _TINY)
            for power, gain in zip(left.tolist(), gains, strict=True)
        ]
        spreads = inverse.diagonal(axis1=1, axis2=2).real.T.tolist()

        def pooled(
            values: list[complex], spread: list[float], unit: float, least: float
        ) -> Estimate:
            """The real part of value / gain, from both markers."""
            total = weight = _TINY
            for value, gain, residual, each in zip(values, gains, residuals, spread, strict=True):
                total += 2 * (value * gain.conjugate()).real / (residual * each)
                weight += 2 * abs(gain) ** 2 / (residual * each)
            mean = total / weight
            return Estimate(
                unit * mean, unit**2 * (1 / weight + (_FIT_ERROR * mean) ** 2 + least**2)
            )

        radians = 2 * math.pi * layout.marker_spacing
        phase_variance = sum(
            residual * each / (2 * abs(gain) ** 2 + _TINY)
            for gain, residual, each in zip(gains, residuals, spreads[0], strict=True)
        )
        turn = cmath.phase(gains[1] * gains[0].conjugate())
        errors = MarkerErrors(
            pooled(slopes, spreads[1], -layout.symbol_samples, _LEAST_SYMBOLS),
            pooled(ramps, spreads[2], 1.0, _LEAST_BINS),
            Estimate(turn / radians, phase_variance / radians**2 + _LEAST_FINE_BINS**2),
        )
        return MarkerFit(gains, residuals, freedom, weights[:, 0] * sent * tuning.conj(), errors)

    def payload(
        self, slot: SlotSpectrum, row: int, fit: MarkerFit, error_bins: float, clock: MarkerTracker
    ) -> Samples:
        """The modem's samples as they were sent, from the overlap on, with their edges faded."""
        layout, frequency = self._layout, slot.frequencies_bins.item(row)
        bins = slot.bins.take(round(frequency) + layout.payload_bins, mode="wrap")
        delay = np.float32(self._delay_slots(slot.start, clock.middle))
        bins *= phasor(self._payload_radians * delay)
        # The markers may be wider than the modem's band, and cut to it they would ring into it.
        symbols = np.zeros(layout.pulse.symbols, np.complex64)
        symbols[layout.marker_symbols] = fit.symbols
        bins[self._in_payload] -= layout.pulse.shape(symbols)[self._in_marker]
        bins *= layout.passband
        first = layout.payload_start
        part = slice(first, first + layout.overlap + layout.samples_in(clock.slot))
        times, block = self._payload_times[part], self._unsqueeze(bins)[part]
        if abs(clock.drift) * layout.pulse.symbols > _LEAST_STRETCH_SYMBOLS:
            slope = self._unsqueeze(bins * self._payload_radians)[part]
            block += slope * (times * np.complex64(1j * clock.drift))
        # Each marker's gain, carried to the slot's middle, counts by how clear that marker was.
        half_turn = cmath.exp(1j * math.pi * layout.marker_spacing * error_bins)
        (head, tail), (head_noise, tail_noise) = fit.gains, fit.residuals
        head_share = tail_noise / (head_noise + tail_noise)
        gain = head_share * head * half_turn + (1 - head_share) * tail / half_turn
        turns = np.float32(2 * np.pi * (round(frequency) - frequency - error_bins))
        block *= phasor(turns * times) * np.complex64(1 / (gain + _TINY))
        layout.fade_edges(block)
        return block

    def _unsqueeze(self, bins: Samples) -> Samples:
        spectrum = np.zeros(self._layout.squeezed_length, np.complex64)
        spectrum[self._layout.payload_bins] = bins
        return fft.ifft(spectrum, norm="forward", overwrite_x=True)

    def _delay_slots(self, start: int, middle: float) -> float:
        return (middle - start) / self._layout.grid.slot_samples - 0.5

"""A burst: coded symbols among pilots. The key gives the pilots and their places in every slot.

Which pilots are sent tells the rate. Nothing in a burst is known to anyone without the key.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from flowgraphs.modem.channel_estimation import PILOT_SPACING, GainTracker, Weights, pulse_weights
from flowgraphs.modem.coding import Coder
from flowgraphs.modem.equaliser import equalised_on_pilots
from flowgraphs.modem.rates import RATES, passable_rates
from flowgraphs.modem.sequences import KeyedSequences, symbols_of
from flowgraphs.modem.slot_format import pilot_count
from flowgraphs.phy.samples import Samples, mean_power, phasor

_COHERENT_PILOTS = 16
"""Detection sums runs of this many, within which Doppler and phase noise turn the phase little."""
_PULSED = 0.5
"""A pilot with less weight than this lay in a pulse."""
_MOST_WEIGHT = np.float32(2.0)
_TINY = 1e-30


@dataclass(slots=True)
class Pilots:
    """What the key says of one burst."""

    at: np.ndarray
    symbols: Samples
    """(rate, pilot)"""
    data_at: np.ndarray
    """In the coder's order, which is rotated so that no pattern of pulses can aim at the code."""


@dataclass(slots=True)
class BurstEstimate:
    rate: int
    signal_power: float
    residual_power: float
    radial_power: float
    """Twice the residual that lies along the gain, which phase noise does not raise."""
    echo_power: float
    """How much of the residual the equaliser took out."""
    pilot_count: int
    passable_rates: int
    cycles_per_symbol: float
    """The carrier's offset from where it was expected."""
    late_symbols: float
    data: Samples
    """The other symbols, with the gain and phase taken out."""
    weights: Weights


class BurstFormat:
    def __init__(self, length: int) -> None:
        self.length, count = length, pilot_count(length)
        self.coders = [Coder(rate, length - count) for rate in RATES]
        self._symbols = np.arange(length)
        firsts = range(length - PILOT_SPACING * (count - 1))
        self._pilots_at = [first + PILOT_SPACING * np.arange(count) for first in firsts]
        self._data_at = [np.tile(np.setdiff1d(self._symbols, at), 2) for at in self._pilots_at]
        self._radians = (-2 * np.pi * self._symbols).astype(np.float32)
        self._tracker = GainTracker(count)
        runs = max(round(count / _COHERENT_PILOTS), 1)
        self._runs = np.eye(runs, dtype=np.complex64)[np.arange(count) * runs // count]
        self._runs /= np.sqrt(self._runs.sum(axis=0) * (runs + 3 * runs**0.5 + 4))

    def pilots(self, sequences: KeyedSequences, label: bytes, slot: int) -> Pilots:
        count = len(self._runs)
        octets = sequences.octets(label, slot, 4 + (len(RATES) * count + 3) // 4)
        turn, first = divmod(int.from_bytes(octets[:4].tobytes(), "big"), len(self._pilots_at))
        turn %= (size := self.length - count)
        symbols = symbols_of(octets[4:])[: len(RATES) * count].reshape(-1, count)
        return Pilots(self._pilots_at[first], symbols, self._data_at[first][turn : turn + size])

    def build(self, packet: bytes, rate: int, pilots: Pilots) -> Samples:
        symbols = np.empty(self.length, np.complex64)
        symbols[pilots.at] = pilots.symbols[rate]
        symbols[pilots.data_at] = self.coders[rate].encode(packet)
        return symbols

    def detect(self, rows: Samples, pilots: Pilots) -> np.ndarray:
        """Scores (row, rate) that noise takes above 1 less than once in a thousand.

        Only phases count, so that a loud pulse weighs no more than the pilots that it covers.
        """
        received = rows.take(pilots.at, axis=1)
        received /= np.abs(received) + np.float32(_TINY)
        sums = (received[:, None, :] * pilots.symbols.conj()) @ self._runs
        return (sums.real**2 + sums.imag**2).sum(axis=2)

    def fit(self, received: Samples, slopes: Samples, pilots: Pilots, rate: int) -> BurstEstimate:
        """From the burst's symbols and their derivatives in time."""
        at, sent, tracker = pilots.at, pilots.symbols[rate], self._tracker
        undo = sent.conj()
        trust = pulse_weights(received.real**2 + received.imag**2)[at]
        cycles = tracker.cycles_per_symbol(received[at] * undo * trust)
        turn = phasor(self._radians * np.float32(cycles))
        received, slopes = received * turn, slopes[at] * turn[at] * undo
        found = tracker.follow(received[at] * undo, trust)
        trusted = slopes * trust
        late = -np.vdot(trusted, found.errors).real / (np.vdot(trusted, slopes).real + _TINY)
        echo_power = 0.0
        if (clean := equalised_on_pilots(received, at, found.gains * sent, trust)) is not None:
            echo_power = float(mean_power(found.errors * trust))
            received, found = clean, tracker.follow(clean[at] * undo, trust)
            echo_power = max(echo_power - float(mean_power(found.errors * trust)), 0.0)
        symbols, powers = self._undo_gain(received, at, found.gains)
        misses = self.coders[rate].squared_errors(symbols)
        misses[at] = np.abs(symbols[at] - sent) ** 2
        weights = pulse_weights(misses * powers)
        trust = np.minimum(trust, weights[at])
        if trust.min() < _PULSED:
            found = tracker.follow(received[at] * undo, trust)
            symbols, powers = self._undo_gain(received, at, found.gains)
        squares, gains = found.errors.real**2 + found.errors.imag**2, powers[at]
        noise = float(squares @ weights[at]) / len(at) + _TINY
        signal = max(
            float(gains @ trust) / float(trust.sum() + _TINY) - noise * found.noise_share, 0
        )
        radial = (found.errors * found.gains.conj()).real
        weights *= np.minimum(powers / np.float32(signal + noise * found.noise_share), _MOST_WEIGHT)
        # The decoder's soft bits are coarse, so the spoiled symbols must not all round to nothing.
        scale = np.float32(1.0 / (float(weights.mean()) + _TINY))
        return BurstEstimate(
            rate,
            signal,
            float(mean_power(found.errors)) + _TINY,
            2 * float(radial @ (radial / gains)) / len(at),
            echo_power,
            len(at),
            passable_rates(weights[at] * np.float32(min(signal / noise, 1e6))),
            cycles,
            float(late),
            symbols[pilots.data_at],
            np.minimum(weights[pilots.data_at] * scale, _MOST_WEIGHT),
        )

    def decode(self, fit: BurstEstimate) -> bytes:
        return self.coders[fit.rate].decode(fit.data, fit.weights)

    def _undo_gain(
        self, received: Samples, at: np.ndarray, pilot_gains: Samples
    ) -> tuple[Samples, Weights]:
        """The symbols over the gain at each, and that gain's power."""
        gains = np.interp(self._symbols, at, pilot_gains).astype(np.complex64)
        powers = gains.real**2 + gains.imag**2 + np.float32(_TINY)
        return received * gains.conj() / powers, powers


@cache
def burst_format(length: int) -> BurstFormat:
    """Its coders keep state while they work, so one thread of a process may use them."""
    return BurstFormat(length)

"""A burst: a preamble, then coded symbols among pilots. Which pilots are sent tells the rate."""

from dataclasses import dataclass

import numpy as np

from flowgraphs.modem.coding import Coder
from flowgraphs.modem.equaliser import Equaliser
from flowgraphs.modem.rates import RATES
from flowgraphs.modem.sequences import PUBLIC
from flowgraphs.modem.slot_format import PREAMBLE_SYMBOLS, SlotFormat, known_positions
from flowgraphs.phy.estimation import peak
from flowgraphs.phy.samples import Samples, mean_power, phasor

_OFFSET_REACH = 0.004
"""Cycles a symbol searched about the expected carrier: four deviations of a blind search's."""
_PHASE_MEMORY_SYMBOLS = 150.0
"""The gain is a local mean of the pilots, this wide: it follows phase noise and costs 0.1 dB."""
_TINY = 1e-30


@dataclass(slots=True)
class BurstEstimate:
    """What the known symbols alone say of a burst."""

    rate: int
    signal_power: float
    residual_power: float
    cycles_per_symbol: float
    """The carrier's offset from where it was expected."""
    late_symbols: float
    data: Samples
    """The other symbols, with the gain and phase taken out."""


class BurstFormat:
    def __init__(self, place: slice, rate_count: int, branch: int) -> None:
        self.place = place
        """The burst's symbols within a slot."""
        self._length = length = place.stop - place.start
        self._known = known = known_positions(length)
        self._data = np.setdiff1d(np.arange(length), known)
        self.coders = [Coder(rate, len(self._data)) for rate in RATES[:rate_count]]
        self._sequences = np.array(
            [PUBLIC.symbols(bytes([branch]), n, len(known)) for n in range(rate_count)]
        )
        self._sequences[:, :PREAMBLE_SYMBOLS] = self._sequences[0, :PREAMBLE_SYMBOLS]
        self.preamble = self._sequences[0, :PREAMBLE_SYMBOLS]
        self._equaliser = Equaliser(self.preamble, length)
        self._radians = (-2 * np.pi * np.arange(length)).astype(np.float32)
        self._offset_step = 0.25 / length
        self._reach = int(_OFFSET_REACH / self._offset_step) + 1
        offsets = self._offset_step * np.arange(-self._reach, self._reach + 1)
        tones = phasor(np.outer(self._radians[known], offsets))
        templates = self._sequences.conj().T[:, :, None] * tones[:, None, :]
        self._templates = templates.reshape(len(known), -1)
        self._near_templates = templates[:, :, self._reach - 2 : self._reach + 3 : 2].reshape(
            len(known), -1
        )
        weights = np.exp(-0.5 * ((np.arange(length)[:, None] - known) / _PHASE_MEMORY_SYMBOLS) ** 2)
        self._smoothing = (weights / weights.sum(axis=1, keepdims=True)).astype(np.complex64)
        local = self._smoothing[known].real
        self._free_share = float(((np.eye(len(known)) - local) ** 2).sum()) / len(known)
        self._noise_in_gain = float((local**2).sum()) / len(known)

    def build(self, packet: bytes, rate: int) -> Samples:
        symbols = np.empty(self._length, np.complex64)
        symbols[self._known] = self._sequences[rate]
        symbols[self._data] = self.coders[rate].encode(packet)
        return symbols

    def coherences(self, slot_symbols: Samples) -> np.ndarray:
        """For each channel, the share of its power that is such a burst, on time and in tune."""
        known = slot_symbols.take(self._known + self.place.start, axis=1)
        matches = np.abs(known @ self._near_templates).max(axis=1) / len(self._known)
        return matches**2 / (mean_power(known) + _TINY)

    def fit(self, slot_symbols: Samples, slot_slopes: Samples) -> BurstEstimate:
        """From one channel's symbols and their derivatives in time."""
        received, known = slot_symbols[self.place], self._known
        scores = np.abs(received[known] @ self._templates).reshape(len(self.coders), -1)
        rate = int(scores.argmax()) // scores.shape[1]
        cycles = (peak(scores[rate])[0] - self._reach) * self._offset_step
        turn = phasor(self._radians * np.float32(cycles))
        received, sent = received * turn, self._sequences[rate]
        gains, errors = self._follow_gain(received, sent)
        slopes = slot_slopes[self.place][known] * turn[known]
        late = -float(np.vdot(slopes, errors).real) / (float(np.vdot(slopes, slopes).real) + _TINY)
        if (equalised := self._equaliser.apply(received)) is not received:
            received, (gains, errors) = equalised, self._follow_gain(equalised, sent)
        residual = float(mean_power(errors)) / self._free_share + _TINY
        signal = max(float(mean_power(gains[known])) - residual * self._noise_in_gain, 0.0)
        gains = gains[self._data]
        data = received[self._data] * gains.conj() / np.float32(float(mean_power(gains)) + _TINY)
        return BurstEstimate(rate, signal, residual, cycles, late, data)

    def _follow_gain(self, received: Samples, sent: Samples) -> tuple[Samples, Samples]:
        """The gain at every symbol, and what it leaves over of the known ones."""
        known = received[self._known]
        gains = self._smoothing @ (known * sent.conj())
        return gains, known - gains[self._known] * sent

    def decode(self, fit: BurstEstimate) -> bytes:
        return self.coders[fit.rate].decode(fit.data)


def frame_format(layout: SlotFormat) -> BurstFormat:
    """A's burst."""
    return BurstFormat(layout.burst, len(RATES), branch=0)


def report_format(layout: SlotFormat) -> BurstFormat:
    """B's burst, always at the sturdiest rate."""
    return BurstFormat(layout.report, 1, branch=1)

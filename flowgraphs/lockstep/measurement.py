"""What the receiver makes of a frame's symbols: sensing, SINR, a hit and the packet."""

from dataclasses import dataclass

import numpy as np

from dpact_sdr.core.slots import Floats
from flowgraphs.lockstep.frame import (
    BURST,
    BURST_SYMBOLS,
    DATA,
    KNOWN,
    KNOWN_SYMBOLS,
    LISTEN,
    PREAMBLE_SYMBOLS,
    QUIET,
    SOUNDING,
    SOUNDING_SEQUENCES,
    SOUNDING_SYMBOLS,
    Frame,
    passes_crc,
)
from flowgraphs.lockstep.modulator import sounding_phases
from flowgraphs.lockstep.synchroniser import Synchroniser
from flowgraphs.modem.equaliser import Equaliser
from flowgraphs.phy.estimation import fit_response
from flowgraphs.phy.link_quality import PowerEstimate, is_hit
from flowgraphs.phy.qpsk import hard_bits
from flowgraphs.phy.samples import Samples, mean_power

_REACH = 3
_TAPS = 2 * _REACH + 1
_TAP_INDEX = np.arange(BURST_SYMBOLS)[:, None] + 2 * _REACH - np.arange(_TAPS)
_SEGMENT_SYMBOLS = 32
_TINY = 1e-30


def _shifted(symbols: Samples) -> Samples:
    """A column for each tap of the channel's response."""
    padded = np.zeros(BURST_SYMBOLS + 2 * _REACH, np.complex64)
    padded[_REACH : _REACH + len(symbols)] = symbols
    return padded[_TAP_INDEX]


_EQUALISERS = [Equaliser(known[:PREAMBLE_SYMBOLS], BURST_SYMBOLS) for known in KNOWN_SYMBOLS]


@dataclass
class Burst:
    signal_power: float
    residual_power: float
    listened_power: float
    """On the same channel, just before the burst."""
    sinr: float
    bit_errors: int
    delivered: bool

    def is_hit(self, noise_floor: float) -> bool:
        before = PowerEstimate(self.listened_power, LISTEN.stop - LISTEN.start)
        during = PowerEstimate(self.residual_power, BURST_SYMBOLS - _TAPS)
        return is_hit(before, during, noise_floor, self.signal_power)


@dataclass
class Reception:
    sounded_power: Floats
    """The transmitter's power as received on each channel of the band."""
    quiet_power: Floats
    """Each channel's power while the transmitter is silent."""
    symbols: Samples
    burst: Burst | None = None
    delay_symbols: float = 0.0
    spectrum: Samples | None = None
    """The whole frame's FFT, for IQ capture."""


def measure(frame: Frame, spectrum: Samples, synchroniser: Synchroniser) -> Reception:
    """From the FFT of a window that holds the frame."""
    symbols = synchroniser.symbols(frame, spectrum)
    quiet = mean_power(symbols[:, QUIET]).astype(np.float64)
    gains = symbols[:, SOUNDING] @ SOUNDING_SEQUENCES[frame.variant].conj() / SOUNDING_SYMBOLS
    sounded = np.maximum(np.abs(gains) ** 2 - quiet / SOUNDING_SYMBOLS, 0.0)
    burst = None if frame.row is None else _measure_burst(frame, symbols[frame.row])
    return Reception(sounded, quiet, symbols, burst, synchroniser.delay_symbols, spectrum)


def _measure_burst(frame: Frame, symbols: Samples) -> Burst:
    received = symbols[BURST]
    signal, residual, sinr = fit_response(received, _shifted(frame.burst))
    bits = hard_bits(_equalise(received, frame.variant)[DATA])
    errors = int(np.count_nonzero(bits != frame.bits))
    listened = float(mean_power(symbols[LISTEN]))
    return Burst(signal, residual, listened, sinr, errors, passes_crc(bits))


def _equalise(received: Samples, variant: int) -> Samples:
    """From the preamble and pilots alone: the payload is not known here."""
    equalised = _EQUALISERS[variant].apply(received)
    return equalised * np.vdot(equalised[KNOWN], KNOWN_SYMBOLS[variant])


def is_continuous(frame: Frame, symbols: Samples) -> bool:
    """Whether the hop's gain and phase hold from the preamble to the end of the sounding.

    Lost samples or a retune within the frame break that. Jamming does not: it only widens the
    noise that the test allows for.
    """
    assert frame.row is not None
    row, sounding = symbols[frame.row], SOUNDING_SEQUENCES[frame.variant]
    turn = sounding_phases(len(symbols))[frame.row].conjugate()
    stripped = np.r_[row[BURST] * frame.burst.conj(), row[SOUNDING] * sounding.conj() * turn]
    return _is_steady(stripped)


def burst_is_whole(frame: Frame, symbols: Samples) -> bool:
    """The same of the burst alone, where the sounding may have met the next slot's fade."""
    return _is_steady(symbols[frame.row, BURST] * frame.burst.conj())


def _is_steady(stripped: Samples) -> bool:
    segments = stripped.reshape(-1, _SEGMENT_SYMBOLS)
    gains, variances = segments.mean(axis=1), segments.var(axis=1, ddof=1) / _SEGMENT_SYMBOLS
    best = int(np.argmax(np.abs(gains) ** 2 / (variances + _TINY)))
    gaps = np.abs(gains - gains[best]) ** 2
    allowed = np.maximum(0.25 * abs(gains[best]) ** 2, 14.0 * (variances + variances[best]))
    return bool((gaps <= allowed).all())

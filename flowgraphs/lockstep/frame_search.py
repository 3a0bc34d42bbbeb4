"""Finds a frame in a stream whose latency is unknown, by its sounding."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import fft

from flowgraphs.lockstep.frame import SOUNDING, SOUNDING_SYMBOLS, Frame
from flowgraphs.lockstep.synchroniser import LAGS_PER_SYMBOL, LEAST_COHERENCE, correlate_sounding
from flowgraphs.phy.band import PULSE, SYMBOLS
from flowgraphs.phy.samples import Samples

STRIDE = (SYMBOLS - SOUNDING_SYMBOLS - 16) / SYMBOLS
"""Windows this share of a frame apart are sure to hold the whole sounding once."""
WIDEST_OFFSET_BINS = 480
"""Just short of half a channel, beyond which the neighbour's sounding would be nearer."""

_LAGS = LAGS_PER_SYMBOL * SYMBOLS
_SPAN = LAGS_PER_SYMBOL * SOUNDING_SYMBOLS
_BURST_DEVIATIONS = 4.0
_EVERY_SHIFT_BINS = range(-WIDEST_OFFSET_BINS, WIDEST_OFFSET_BINS + 1, 4)


class FrameDetection(NamedTuple):
    start: int
    """In samples from the start of the window."""
    shift_bins: int
    coherence: float


def find_frame(
    frame: Frame, window: Samples, shifts_bins: Sequence[int], rows: Sequence[int] | None = None
) -> FrameDetection | None:
    """Look in a frame-long window, at these carrier offsets and on these channels (all)."""
    bins = frame.band.bins if rows is None else frame.band.bins[rows]
    shifted = (np.array(shifts_bins)[:, None, None] + bins).reshape(-1, bins.shape[1])
    filtered = fft.fft(window).take(shifted, mode="wrap") * PULSE.response
    matches = np.abs(correlate_sounding(filtered, frame.variant) * SYMBOLS) ** 2
    matches = np.roll(matches, LAGS_PER_SYMBOL * SOUNDING.start, axis=1)[:, : _LAGS - _SPAN]
    powers = np.abs(fft.ifft(filtered, _LAGS, norm="forward")) ** 2
    running = np.cumsum(powers, axis=1, dtype=np.float64)
    energies = (running[:, _SPAN:] - running[:, :-_SPAN]) / LAGS_PER_SYMBOL
    # The floor keeps a noiseless gap from looking coherent.
    energies += 1e-3 * energies.max() + 1e-30
    coherence = matches / (SOUNDING_SYMBOLS * energies)
    row, lag = np.unravel_index(coherence.argmax(), coherence.shape)
    if not coherence[row, lag] > LEAST_COHERENCE:
        return None
    start = round((int(lag) / LAGS_PER_SYMBOL - SOUNDING.start) * len(window) / SYMBOLS)
    return FrameDetection(start, shifts_bins[row // len(bins)], float(coherence[row, lag]))


def acquire(frame: Frame, window: Samples) -> FrameDetection | None:
    """Look at any carrier offset. That is slow, so only two channels are searched off centre."""
    count = len(frame.band.channels)
    rows = sorted({count // 2, (count // 2 + 1 + frame.number) % count})
    tries = [find_frame(frame, window, [0])]
    if _has_burst(window):
        tries.append(find_frame(frame, window, _EVERY_SHIFT_BINS, rows))
    return max(filter(None, tries), key=lambda found: found.coherence, default=None)


def _has_burst(window: Samples) -> bool:
    """Whether the power rises for as long as a sounding, by more than noise would."""
    length = len(window) * SOUNDING_SYMBOLS // SYMBOLS
    running = np.cumsum(window.real**2 + window.imag**2, dtype=np.float64)
    energies = (running[length:] - running[:-length])[:: length // 8]
    return bool(energies.max() > np.median(energies) * (1 + _BURST_DEVIATIONS / length**0.5))

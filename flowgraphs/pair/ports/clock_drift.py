"""Node B's clock, as the air sees it: running fast or slow, and started late."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from flowgraphs.phy.samples import Samples

_FRAME, _MARGIN = 256, 32
_HOP = _FRAME - 2 * _MARGIN
_PHASES = 256
_FLAT_SHARE = 0.88
"""Of the sample rate. The response falls smoothly beyond it, so that it fits in the margins."""
HELD_SAMPLES = 2 * _FRAME
"""More than a round trip through two resamplers holds back."""


def _fractional_delays() -> Samples:
    cycles = fft.fftfreq(_FRAME)
    excess = np.clip((2 * np.abs(cycles) - _FLAT_SHARE) / (1 - _FLAT_SHARE), 0.0, 1.0)
    advances = np.outer(np.arange(_PHASES) / _PHASES, cycles)
    return (np.cos(0.5 * np.pi * excess) ** 2 * np.exp(2j * np.pi * advances)).astype(np.complex64)


class Resampler:
    """y[j] = x(j·step), for a step within some hundred ppm of 1.

    GNU Radio's MMSE resampler is good for a quarter of the sample rate, and the channels fill
    three quarters. Here each short frame gets its exact delay, which errs by −43 dB at 50 ppm.
    """

    def __init__(self, step: float) -> None:
        self._step, self._filters = step, _fractional_delays()
        self._held, self._first = np.zeros(_MARGIN + 1, np.complex64), -_MARGIN - 1
        self._frames = 0

    def convert(self, samples: Samples) -> Samples:
        if self._step == 1.0:
            return samples
        held = np.concatenate((self._held, samples))
        middles = (self._frames + np.arange(len(held) // _HOP + 2)) * _HOP + (_HOP - 1) / 2
        places = middles * self._step - (_HOP - 1) / 2 - _MARGIN - self._first
        starts, phases = np.divmod(np.rint(places * _PHASES).astype(np.int64), _PHASES)
        count = int(np.searchsorted(starts, len(held) - _FRAME, side="right"))
        self._frames += count
        self._held, self._first = held[starts[count] :], self._first + int(starts[count])
        if count == 0:
            return held[:0]
        spectra = fft.fft(sliding_window_view(held, _FRAME)[starts[:count]], overwrite_x=True)
        spectra *= self._filters[phases[:count]]
        return fft.ifft(spectra, overwrite_x=True)[:, _MARGIN:-_MARGIN].ravel()


class DriftingClock:
    """The air's slots are A's. This turns its samples into B's, and back."""

    def __init__(self, clock_ppm: float, late_samples: int) -> None:
        """`late_samples` of the air's pass before B's first."""
        self._speed = 1 + clock_ppm * 1e-6
        self._hearing, self._speaking = Resampler(1 / self._speed), Resampler(self._speed)
        self.late_samples = self._unheard = late_samples

    def to_node(self, samples: Samples) -> Samples:
        skipped = min(self._unheard, len(samples))
        self._unheard -= skipped
        return self._hearing.convert(samples[skipped:])

    def to_air(self, samples: Samples) -> Samples:
        return self._speaking.convert(samples)

    def air_position(self, position: int) -> int:
        """Of one of B's samples, counted from when B joined."""
        return self.late_samples + round(position / self._speed)

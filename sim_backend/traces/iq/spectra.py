"""Blocks of samples as averaged power spectra, without the receiver's own DC."""

import numpy as np

from dpact_sdr.core.slots import Floats
from sim_backend.traces.iq.sample_types import Samples

FFT_SIZE = 256
_WINDOW = np.hanning(FFT_SIZE + 1)[:-1]
_BESIDE_DC = np.r_[2:9, -8:-1]
"""The window spreads DC over one bin each way."""
_SPIKE_RATIO = 4.0
"""DC's power over a neighbouring bin's. The mean of four FFTs of noise has a sixth of a bin's."""


def mean_powers(samples: Samples) -> Floats:
    """In FFT order, and scaled so that a tone at full scale has power 1. NaN without samples."""
    if not len(samples):
        return np.full(FFT_SIZE, np.nan)
    with np.errstate(all="ignore"):
        spectra = np.fft.fft(samples.reshape(-1, FFT_SIZE) * _WINDOW)
        return (np.abs(spectra) ** 2).mean(axis=0) / _WINDOW.sum() ** 2


def find_dc(blocks: list[Samples]) -> complex | None:
    """The offset that these blocks share, if it stands out of the spectrum beside it."""
    with np.errstate(all="ignore"):
        means = np.array([block.mean() for block in blocks], np.complex128)
        offset = complex(np.median(means.real), np.median(means.imag))
        if not np.median(np.abs(means - offset)) < abs(offset) / 2:
            return None
        beside = [np.median(mean_powers(block)[_BESIDE_DC]) for block in blocks]
        return offset if abs(offset) ** 2 > _SPIKE_RATIO * np.quantile(beside, 0.25) else None


def without_dc(samples: Samples, offset: complex) -> Samples:
    """Follows an offset that drifts, and keeps a carrier that is added to it for a while."""
    if not len(samples):
        return samples
    with np.errstate(all="ignore"):
        mean = samples.mean()
        if abs(mean - offset) < abs(offset) / 2:
            return samples - mean
        if abs(mean) < abs(offset) / 2:  # it has gone
            return samples
        return samples - (offset if np.iscomplexobj(samples) else offset.real)

"""Runs of zeros, with which recorders fill the place of samples that they lost or muted."""

import numpy as np

from sim_backend.traces.iq.sample_types import Samples
from sim_backend.traces.iq.spectra import FFT_SIZE

_LEAST_RUN = FFT_SIZE // 2
"""A shorter run lowers a measurement by about 1 dB at most, and faint 8-bit noise has them."""
_LEAST_LOWEST_RUN = 8
"""Bytes of zero are the lowest unsigned value, at full scale, so even a few of them matter."""
_NEARLY_ZERO = 1.5 / 128
"""Unsigned 8-bit samples have no zero, so 127 and 128 both stand for it."""


def without_gaps(samples: Samples, *, is_unsigned: bool) -> Samples:
    """The FFT frames that no gap touches, joined. There may be none.

    A frame at a gap's edge holds a few samples under the window's tail. Its power is far under
    the noise, and would be taken for the floor.
    """
    probes = samples[:: _LEAST_RUN // 2]
    lowest = -1 - 1j if np.iscomplexobj(samples) else -1
    if not ((probes[1:] == probes[:-1]).any() or (is_unsigned and lowest in samples[::8])):
        return samples
    starts = np.flatnonzero(np.concatenate(([True], samples[1:] != samples[:-1])))
    lengths, values = np.diff(starts, append=len(samples)), samples[starts]
    is_gap = (np.abs(values) < _NEARLY_ZERO) & (lengths >= _LEAST_RUN)
    if is_unsigned:  # a signal that clips reaches the highest value as well
        is_clipping = (values.real > 1 - _NEARLY_ZERO).any()
        is_gap |= (values == lowest) & (
            lengths >= (_LEAST_RUN if is_clipping else _LEAST_LOWEST_RUN)
        )
    in_gap = np.repeat(is_gap, lengths)
    return samples.reshape(-1, FFT_SIZE)[~in_gap.reshape(-1, FFT_SIZE).any(axis=1)].ravel()

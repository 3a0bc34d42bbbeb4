"""Symbols as a slot of samples, scaled so that no peak exceeds 1."""

import numpy as np
from scipy import fft

from flowgraphs.modem.slot_format import PEAK, SlotFormat
from flowgraphs.phy.samples import Samples


def modulate(
    layout: SlotFormat,
    symbols: Samples,
    first_symbol: int,
    channel: int,
    beside: Samples | None = None,
    late_samples: float = 0.0,
    offset_hz: float = 0.0,
) -> Samples:
    """One slot. `beside` is the spectrum of whatever else it holds, and is overwritten."""
    shaped = layout.pulse.place(symbols / np.float32(PEAK), first_symbol)
    if late_samples:
        shaped *= layout.pulse.delay(late_samples / layout.samples_per_symbol)
    spectrum = np.zeros(layout.samples, np.complex64) if beside is None else beside
    bins = layout.bins[layout.row(channel)] + round(offset_hz * layout.slot_s)
    spectrum[bins % layout.samples] += shaped
    return fft.ifft(spectrum, norm="forward", overwrite_x=True)

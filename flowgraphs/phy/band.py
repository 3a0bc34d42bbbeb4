"""A channel plan as tunings, each with the channels that fit in its sample rate."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from dpact_sdr.core.errors import SettingError
from flowgraphs.phy.grid import SlotGrid
from flowgraphs.phy.pulse import Pulse
from flowgraphs.phy.samples import Samples

SYMBOLS = 500
"""In one frame of a band."""
PULSE = Pulse(SYMBOLS, roll_off=0.35)
USABLE_SHARE = 0.8
"""Of the sample rate; a radio's filters roll off in the rest."""
_MAX_FRAME_SAMPLES = 2**20


@dataclass(unsafe_hash=True)
class Band(SlotGrid):
    """The slot grid of one of lockstep's tunings, where a slot is a frame of 500 symbols.

    Hops within it are digital. `channels` are its channels' numbers in the whole plan.
    """

    centre_hz: float
    sample_rate_hz: float
    symbol_rate_hz: float
    channels: tuple[int, ...]
    frequencies_hz: tuple[float, ...]
    _least_channels = 1

    def __post_init__(self) -> None:
        rate_hz, slot_s = self.symbol_rate_hz, SYMBOLS / self.symbol_rate_hz
        super().__init__(
            self.frequencies_hz, slot_s, self.sample_rate_hz, 2 * rate_hz, centre_hz=self.centre_hz
        )
        self.bin_hz = rate_hz / SYMBOLS
        self.frame_samples, self.channel_indices = self.slot_samples, np.array(self.channels)
        self.occupied_hz = rate_hz * (1 + PULSE.roll_off)
        """The width of one burst."""
        self.bins = self.bins_around(PULSE.bins)
        """Where each channel's burst lies in a frame's spectrum: (channel, PULSE.bins)."""
        self._matched_filter = np.repeat(PULSE.response / np.float32(self.slot_samples), 2)

    def spread(self, spectra: Samples) -> Samples:
        """Channels' spectra as the whole band's."""
        wide = np.zeros(self.frame_samples, np.complex64)
        wide[self.bins] = spectra
        return wide

    def channelise(self, wide: Samples, shift_bins: int = 0) -> Samples:
        """The FFT of a received frame as each channel's matched-filtered spectrum."""
        spectra = (np.roll(wide, -shift_bins) if shift_bins else wide).take(self.bins)
        spectra.view(np.float32)[:] *= self._matched_filter  # far quicker than a complex product
        return spectra


def plan_bands(
    frequencies_hz: tuple[float, ...], bandwidth_hz: float, sample_rate_hz: float | None = None
) -> list[Band]:
    """As few tunings as cover the plan. Symbols run at half of a channel's width."""
    order = sorted(range(len(frequencies_hz)), key=frequencies_hz.__getitem__)
    ascending = [frequencies_hz[k] for k in order]
    width_hz = round(min(bandwidth_hz, *(high - low for low, high in pairwise(ascending))), 3)
    if width_hz <= 0:
        raise SettingError("channels", "two channels have the same frequency")
    if sample_rate_hz is None:
        widths = ((ascending[-1] - ascending[0]) / width_hz + 1) / USABLE_SHARE
        sample_rate_hz = 4 * math.ceil(widths / 4 - 1e-9) * width_hz
    samples = 2 * SYMBOLS * sample_rate_hz / width_hz
    if samples > _MAX_FRAME_SAMPLES:
        raise SettingError(
            "channels",
            f"{sample_rate_hz / 1e6:g} MS/s is too wide for {width_hz / 1e3:g} kHz channels; "
            f"the limit is {_MAX_FRAME_SAMPLES // (2 * SYMBOLS)} channel widths",
        )
    reach_hz = USABLE_SHARE * sample_rate_hz - width_hz
    if reach_hz < 0 or abs(samples - round(samples)) > 1e-6:
        raise SettingError(
            "backend.sample_rate_hz",
            f"must be a multiple of {width_hz / (2 * SYMBOLS):g} Hz, and at least "
            f"{width_hz / USABLE_SHARE:g} Hz, for channels {width_hz:g} Hz wide",
        )
    groups: list[list[int]] = []
    for k in order:
        if not groups or frequencies_hz[k] - frequencies_hz[groups[-1][0]] > reach_hz + 1e-3:
            groups.append([])
        groups[-1].append(k)
    bands = []
    for group in groups:
        low, high = frequencies_hz[group[0]], frequencies_hz[group[-1]]
        channels, centre_hz = tuple(sorted(group)), (low + high) / 2
        members = tuple(frequencies_hz[k] for k in channels)
        on_dc = min(abs(hz - centre_hz) for hz in members) < 0.4 * width_hz
        if on_dc and high - low + width_hz <= reach_hz:  # keep clear of a radio's DC spur
            centre_hz += width_hz / 2
        bands.append(Band(centre_hz, sample_rate_hz, width_hz / 2, channels, members))
    return bands


def grid_band(count: int, first_hz: float, spacing_hz: float, bandwidth_hz: float = 1e6) -> Band:
    """The band that lockstep's Transmitter, SimulatedChannel and Receiver blocks are all given.

    Args:
        count: The number of channels.
        first_hz: The centre of channel 0.
        spacing_hz: From one channel's centre to the next.
        bandwidth_hz: A channel's width, if that is less than the spacing. Symbols run at half of
            the width, and the band's `sample_rate_hz` is wide enough for all the channels.

    Raises:
        SettingError: If the channels span more than about 800 of their widths.
    """
    return plan_bands(tuple(first_hz + k * spacing_hz for k in range(count)), bandwidth_hz)[0]

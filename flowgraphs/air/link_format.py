"""What the air needs to know of the link that uses it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dpact_sdr.core.emitter import Signal
from dpact_sdr.core.errors import InputError
from dpact_sdr.core.slots import Ints
from flowgraphs.phy.grid import LISTEN_SHARE, SlotGrid, whole_samples

Span = tuple[float, float]
"""A start and a stop, as shares of a slot."""
Waveform = Callable[[int, np.random.Generator], Sequence[Signal]]
"""One slot of a transmitter that has hopped to a channel, at any level, timed from 0 s."""

_LEAST_BINS = 16


@dataclass(frozen=True, eq=False)
class LinkFormat:
    """Channels and slots, without a sample rate. Slot n starts at n × `slot_s` on the air's clock.

    The air works on each slot's FFT. Its bins are 1 / `slot_s` apart and are numbered from
    `reference_hz`, so any two streams line up whatever their rates and centres.
    """

    frequencies_hz: tuple[float, ...]
    width_hz: float
    slot_s: float
    symbol_rate_hz: float | None = None
    """The bandwidth in which a receiver counts noise and interference (the width)."""
    burst: Span = (0.0, 1.0)
    """Where the true SINR is taken."""
    jamming: Span = (LISTEN_SHARE, 1.0)
    """Where the scenario's jammer strikes."""
    decoy: Waveform | None = None
    """The link's known symbols, as someone without its key would send them."""
    stranger: Waveform | None = None
    """All that a link with another key sends."""
    reference_hz: float | None = None
    """A stream centred a whole number of bins from here needs no mixer (channel 0)."""

    def __post_init__(self) -> None:
        if self.width_bins < _LEAST_BINS:
            raise InputError(
                f"the air needs slots of at least {_LEAST_BINS / self.width_hz:g} s on channels "
                f"{self.width_hz:g} Hz wide"
            )

    @classmethod
    def of_grid(cls, grid: SlotGrid) -> "LinkFormat":
        """For a modem that we know nothing of."""
        guard = grid.guard_s / grid.slot_s / 2
        burst = max(guard, LISTEN_SHARE), 1.0 - guard
        return cls(
            grid.frequencies_hz,
            grid.width_hz,
            grid.slot_s,
            None,
            burst,
            reference_hz=grid.centre_hz,
        )

    @property
    def noise_bandwidth_hz(self) -> float:
        return self.symbol_rate_hz or self.width_hz

    @cached_property
    def width_bins(self) -> int:
        return int(self.width_hz * self.slot_s + 1e-6)

    @cached_property
    def order(self) -> Ints:
        """The channels from the lowest frequency to the highest."""
        return np.argsort(self.frequencies_hz)

    @cached_property
    def centre_bins(self) -> Ints:
        exact = np.array([self.bin_of(hz) for hz in self.frequencies_hz])
        return np.floor(exact + 0.5 + 1e-6).astype(np.int64)

    @cached_property
    def first_bins(self) -> Ints:
        return self.centre_bins - self.width_bins // 2

    @cached_property
    def _ascending_first_bins(self) -> Ints:
        return self.first_bins[self.order]

    @cached_property
    def _zero_hz(self) -> float:
        return self.frequencies_hz[0] if self.reference_hz is None else self.reference_hz

    def bin_of(self, frequency_hz: float) -> float:
        return (frequency_hz - self._zero_hz) * self.slot_s

    def frequency_of(self, bin_number: float) -> float:
        return self._zero_hz + bin_number / self.slot_s

    def slot_samples(self, sample_rate_hz: float) -> int:
        return whole_samples("a slot", self.slot_s, sample_rate_hz)

    def channels_in(self, first_bin: int, count: int) -> Ints:
        """Those that overlap a run of bins, from the lowest."""
        bounds = first_bin - self.width_bins + 1, first_bin + count
        low, high = self._ascending_first_bins.searchsorted(bounds)
        return self.order[low:high]

    def nearest_channels(self, bins: np.ndarray) -> Ints:
        ascending = self.centre_bins[self.order]
        return self.order[((ascending[1:] + ascending[:-1]) / 2).searchsorted(bins, "right")]

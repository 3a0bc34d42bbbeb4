"""Where everything lies in a slot and in the band. Both nodes work it out from the config.

    tuning: band       quiet | sounding | A's burst | B's burst
    tuning: channel    settling | quiet | A's burst | B's burst

With `return_link: wire` B sends nothing, and A's burst runs to the end of the slot.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dpact_sdr.core.slots import Ints
from flowgraphs.modem.channel_estimation import PILOT_SPACING
from flowgraphs.modem.rates import RATES
from flowgraphs.phy.pulse import Pulse

ROLL_OFF = 0.25
SOUNDING = slice(48, 88)
PREAMBLE_SYMBOLS = 32
BEACON_BYTES = 14
PEAK = 2.6
"""No burst of unit power reaches this amplitude."""
MAX_BURST_SYMBOLS = 2500
"""A burst has one timing, from which clocks 100 ppm apart must not drift by much of a symbol."""

_QUIET_SYMBOLS, _LEAST_QUIET_SYMBOLS = 40, 16
_MAX_CLOCK_ERROR = 100e-6
_GAP_SYMBOLS = 6
"""Keeps the tails of one part's pulses out of the next part."""
_TURNAROUND_SYMBOLS = 10
_END_GUARD_SYMBOLS = 4


def pilot_count(length: int) -> int:
    return length // PILOT_SPACING


def packet_bytes(length: int, rate: int) -> int:
    return RATES[rate].packet_bytes(length - pilot_count(length))


def shortest_burst(size_bytes: int) -> int:
    length = 8 * size_bytes
    while packet_bytes(length, 0) < size_bytes:
        length += 1
    return length


BEACON_SYMBOLS = PREAMBLE_SYMBOLS + shortest_burst(BEACON_BYTES)


def span(place: slice) -> int:
    return place.stop - place.start


@dataclass(frozen=True)
class SlotFormat:
    frequencies_hz: tuple[float, ...]
    allowed: tuple[int, ...]
    """The channels that are sounded, and on which B may choose to answer."""
    playable: tuple[int, ...]
    """Those, and any that the timeline allows later."""
    width_hz: float
    sample_rate_hz: float
    slot_s: float
    band_centre_hz: float | None
    """Where both nodes stay tuned, or None if they tune to each hop."""
    least_bytes: tuple[int, int]
    """What A's burst and B's must each hold at the lowest rate. B's is 0 if it sends nothing."""
    is_two_way: bool = False
    settle_s: float = 0.0
    """Lost to each retune."""
    if_hz: float = 0.0
    """How far under a hop a node tunes, to keep it off a radio's DC spike."""

    @property
    def hears_band(self) -> bool:
        return self.band_centre_hz is not None

    @property
    def reports_on_air(self) -> bool:
        return self.least_bytes[1] > 0

    @cached_property
    def samples(self) -> int:
        return round(self.sample_rate_hz * self.slot_s)

    @cached_property
    def symbols(self) -> int:
        return int(self.width_hz * self.slot_s / (1 + ROLL_OFF) + 1e-6)

    @property
    def samples_per_symbol(self) -> float:
        return self.samples / self.symbols

    @cached_property
    def pulse(self) -> Pulse:
        return Pulse(self.symbols, ROLL_OFF)

    def tuning_hz(self, channel: int) -> float:
        """Where a node's radio is tuned in a slot on this channel."""
        if self.band_centre_hz is None:
            return self.frequencies_hz[channel] - self.if_hz
        return self.band_centre_hz

    @property
    def widest_offset_hz(self) -> float:
        """The furthest out of tune that a node is found."""
        return max(_MAX_CLOCK_ERROR * self.tuning_hz(0) * self.hears_band, self.width_hz / 2)

    def row(self, channel: int) -> int:
        """A channel's place among those that a node hears at once."""
        return channel if self.hears_band else 0

    @cached_property
    def centre_bins(self) -> Ints:
        """Each row's centre in a slot's spectrum, where a bin is 1 / slot_s wide."""
        heard = self.frequencies_hz if self.hears_band else self.frequencies_hz[:1]
        return np.rint((np.array(heard) - self.tuning_hz(0)) * self.slot_s).astype(np.int64)

    @cached_property
    def bins(self) -> Ints:
        """(row, pulse.bins), negative under the tuning."""
        return self.centre_bins[:, None] + self.pulse.bins

    @cached_property
    def quiet(self) -> slice:
        if self.hears_band:
            return slice(_GAP_SYMBOLS, _GAP_SYMBOLS + _QUIET_SYMBOLS)
        start = math.ceil(self.settle_s / self.slot_s * self.symbols - 1e-6) + _END_GUARD_SYMBOLS
        length = min(max(self.symbols // 25, _LEAST_QUIET_SYMBOLS), _QUIET_SYMBOLS)
        return slice(start, start + length)

    @cached_property
    def bursts(self) -> slice:
        """The part of a slot that the two bursts share."""
        start = (SOUNDING if self.hears_band else self.quiet).stop + _GAP_SYMBOLS
        stop = self.symbols - _END_GUARD_SYMBOLS
        return slice(start, min(stop, start + MAX_BURST_SYMBOLS))

    @property
    def jamming_start(self) -> int:
        """Where the scenario's jammer strikes: after the sensing, as in the paper's slot."""
        return self.bursts.start - 2

    @cached_property
    def shortest_bursts(self) -> tuple[int, int]:
        a, b = (max(shortest_burst(size), BEACON_SYMBOLS) for size in self.least_bytes)
        return a, b * self.reports_on_air

    @cached_property
    def splits(self) -> tuple[tuple[slice, slice], ...]:
        """The places of A's burst and B's: with the most for A, half each, and the most for B."""
        start, stop = self.bursts.start, self.bursts.stop
        if not self.reports_on_air:
            return ((self.bursts, slice(stop, stop)),)
        least_a, least_b = self.shortest_bursts
        shared = stop - start - _TURNAROUND_SYMBOLS
        lengths = [least_b]
        if self.is_two_way:
            lengths += (least_b + shared - least_a) // 2, shared - least_a
        return tuple((slice(start, start + shared - b), slice(stop - b, stop)) for b in lengths)

    def describe_airtime(self) -> str:
        a, b = (span(place) / self.symbols for place in self.splits[0])
        rest = "quiet and sounding" if self.hears_band else "retuning and quiet"
        data = (
            f"data both ways {a + b:.0%}" if self.is_two_way else f"data {a:.0%}, reports {b:.0%}"
        )
        return f"Airtime of a {self.slot_s * 1e3:g} ms slot: {data}, {rest} {1 - a - b:.0%}."

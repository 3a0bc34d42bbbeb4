"""Where everything lies in a slot and in the band. Both nodes work it out from the config.

    quiet | sounding | A's burst | B's report
    `-- every channel --´ `- the hop -´ `- a channel of B's choice

With `return_link: wire` there is no report, and A's burst runs to the end of the slot.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dpact_sdr.core.slots import Ints
from flowgraphs.modem.rates import RATES
from flowgraphs.phy.pulse import Pulse

ROLL_OFF = 0.25
QUIET = slice(6, 46)
SOUNDING = slice(48, 88)
JAMMING_START = 92
"""The symbol at which a simulated jammer strikes: after the sensing, as in the paper's slot."""
BURST_START = 94
PREAMBLE_SYMBOLS = 32
PILOT_SPACING = 16
PEAK = 2.6
"""No burst of unit power reaches this amplitude."""

_TURNAROUND_SYMBOLS = 10
_END_GUARD_SYMBOLS = 4


def known_positions(length: int) -> Ints:
    """A burst's preamble, and its pilots counted back from the last symbol."""
    pilots = np.arange(length - 1, PREAMBLE_SYMBOLS, -PILOT_SPACING)[::-1]
    return np.concatenate((np.arange(PREAMBLE_SYMBOLS), pilots))


def packet_bytes(length: int, rate: int) -> int:
    return RATES[rate].packet_bytes(length - len(known_positions(length)))


def shortest_burst(size_bytes: int) -> int:
    length = PREAMBLE_SYMBOLS + 8 * size_bytes
    while packet_bytes(length, 0) < size_bytes:
        length += 1
    return length


@dataclass(frozen=True)
class SlotFormat:
    frequencies_hz: tuple[float, ...]
    allowed: tuple[int, ...]
    """The channels on which either node may send anything."""
    width_hz: float
    centre_hz: float
    sample_rate_hz: float
    slot_s: float
    reports_on_air: bool
    report_bytes: int
    overhead_bytes: int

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

    @cached_property
    def centre_bins(self) -> Ints:
        """Each channel's centre in a slot's spectrum, where a bin is 1 / slot_s wide."""
        offsets_hz = np.array(self.frequencies_hz) - self.centre_hz
        return np.rint(offsets_hz * self.slot_s).astype(np.int64)

    @cached_property
    def bins(self) -> Ints:
        """(channel, pulse.bins), negative under the band's centre."""
        return self.centre_bins[:, None] + self.pulse.bins

    @cached_property
    def report(self) -> slice:
        stop = self.symbols - _END_GUARD_SYMBOLS
        return slice(stop - shortest_burst(self.report_bytes), stop)

    @cached_property
    def burst(self) -> slice:
        if self.reports_on_air:
            return slice(BURST_START, self.report.start - _TURNAROUND_SYMBOLS)
        return slice(BURST_START, self.report.stop)

    @cached_property
    def payload_bytes(self) -> tuple[int, ...]:
        """The most that one slot carries at each rate."""
        length = self.burst.stop - self.burst.start
        return tuple(packet_bytes(length, rate) - self.overhead_bytes for rate in range(len(RATES)))

    def describe_airtime(self) -> str:
        burst = (self.burst.stop - self.burst.start) / self.symbols
        reports = (self.report.stop - self.burst.stop) / self.symbols
        return (
            f"Airtime of a {self.slot_s * 1e3:g} ms slot: data {burst:.0%}, "
            f"quiet and sounding {1 - burst - reports:.0%}, reports {reports:.0%}."
        )

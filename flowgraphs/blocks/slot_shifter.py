"""The core of the Hopper and the Dehopper: walks through the slots, shifting each."""

from collections.abc import Sequence
from typing import Any, Literal

import pmt
from gnuradio import gr

from flowgraphs.blocks.hopping_block import STREAM, HoppingBlock
from flowgraphs.blocks.mailbox import HopSource
from flowgraphs.blocks.pmts import SLOT_TAG
from flowgraphs.blocks.wiring import Wiring
from flowgraphs.phy.grid import SlotGrid
from flowgraphs.phy.samples import Samples
from flowgraphs.phy.shifter import Shifter

_LEAST_TOLERANCE = 0.004
"""Of a slot: how far from its place a slot may arrive before it is not to be trusted."""
_GUARD_TOLERANCE = 0.25
"""The same, of the guard, where that is more."""


class SlotShifter(HoppingBlock):
    """Up to the channel if the guard is `insert`ed; otherwise down from it."""

    grid: SlotGrid

    def __init__(
        self,
        owner: Any,
        label: str,
        grid: SlotGrid,
        channels: Sequence[int] | None,
        guard: Literal["insert", "keep", "drop"],
        skip: int,
    ) -> None:
        """The first `skip` samples in are no part of any slot."""
        super().__init__(label, STREAM, STREAM)
        self.grid, self._guard, self._skip = grid, guard, skip
        self.shortens_slots = guard == "drop" and grid.guard_samples > 0
        self._hops = HopSource(owner, self, grid, channels)
        self._shifter = Shifter(grid.sample_rate_hz, grid.slot_samples)
        self._burst_start = 0 if guard == "keep" else grid.guard_samples // 2
        self._burst_stop = self._burst_start + grid.burst_samples
        if guard == "keep":
            self._burst_stop = grid.slot_samples
        self._tolerance = max(
            _LEAST_TOLERANCE * grid.slot_samples,
            _GUARD_TOLERANCE * grid.guard_samples,
        )
        self._position = self._error = self._read = 0
        """GNU Radio's own counts start again whenever a graph is rewired."""
        self._offset_hz: float | None = None
        self._is_silent = True
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self.work_in_pieces_of(grid.slot_samples)

    def find_mistake(self, wiring: Wiring) -> str | None:
        return self._hops.find_mistake(wiring) or super().find_mistake(wiring)

    def find_warnings(self, wiring: Wiring) -> list[str]:
        return [
            f"The Hopper takes {self.input_rate_hz:g} S/s, and the Dehopper gives "
            f"{other.output_rate_hz:g}. Should their interpolation and decimation be equal?"
            for other in wiring.joined(SlotShifter)
            if self._guard == "insert" != other._guard
            and self.entrance is not self
            and other.exit is not other
            and self.input_rate_hz != other.output_rate_hz
        ]

    def forecast(self, output_count: int, port_count: int) -> list[int]:
        within = self._position % self.grid.slot_samples
        return [0 if self._guard == "insert" and within >= self._burst_stop else 1]

    def process(self, inputs: Sequence[Samples], outputs: Sequence[Samples]) -> int:
        source, target, length = inputs[0], outputs[0], self.grid.slot_samples
        first_read, first_written = self.nitems_read(0), self.nitems_written(0)
        read, written = min(max(self._skip - self._read, 0), len(source)), 0
        while written < len(target):
            slot, within = divmod(self._position, length)
            in_burst = self._burst_start <= within < self._burst_stop
            is_read = in_burst or self._guard != "insert"
            if read == len(source) and (is_read or within == 0):
                break
            if self._offset_hz is None:
                channel = self._hops.channel(slot, wait=not read and not written)
                if channel is None:
                    break
                self._offset_hz = self.grid.offsets_hz[channel] * (
                    1 if self._guard == "insert" else -1
                )
                self.add_item_tag(0, first_written + written, SLOT_TAG, pmt.from_long(slot))
            edges = (self._burst_start, self._burst_stop, length)
            count = next(edge for edge in edges if edge > within) - within
            count = min(count, len(target) - written, len(source) - read if is_read else count)
            if in_burst:
                part = target[written : written + count]
                self._shifter.shift(
                    source[read : read + count], self._offset_hz, self._position, part
                )
                if self._guard == "insert":
                    self._watch_for_silence(part, slot, within)
            elif self._guard == "insert":
                target[written : written + count] = 0
            if is_read:
                self._move_tags(first_read + read, count, first_written + written, in_burst)
            read += count * is_read
            written += count * (in_burst or self._guard == "insert")
            self._position += count
            if within + count == length:
                self._offset_hz = None
        self._read += read
        self.consume(0, read)
        return written

    def _watch_for_silence(self, samples: Samples, slot: int, within: int) -> None:
        """The filter spills `skip` samples of each neighbouring slot into this one."""
        first, last = (
            self._burst_start + self._skip - within,
            self._burst_stop - self._skip - within,
        )
        inner = samples[max(first, 0) : max(last, 0)]
        self._is_silent = self._is_silent and not (inner[:1].any() or inner.any())
        if within + len(samples) == self._burst_stop:
            for station in self.stations() if self._is_silent and first < last else ():
                station.mark_idle(slot)
            self._is_silent = True

    def _move_tags(self, start: int, count: int, destination: int, is_kept: bool) -> None:
        for tag in self.get_tags_in_range(0, start, start + count):
            if not pmt.eq(tag.key, SLOT_TAG):
                offset = destination + (tag.offset - start) * is_kept
                self.add_item_tag(0, offset, tag.key, tag.value)
            elif self._guard != "insert" and pmt.is_integer(tag.value):
                expected = self._skip + pmt.to_long(tag.value) * self.grid.slot_samples
                self._error = tag.offset - self.nitems_read(0) + self._read - expected
        if abs(self._error) > self._tolerance:
            self._mark_misaligned(self._position // self.grid.slot_samples)

    def _mark_misaligned(self, slot: int) -> None:
        """The Hopper's own tags have come through, and not where slots are counted to start."""
        note = (
            f"Slots reach the Dehopper {self._error:+} samples from where it counts them. "
            f"If that is a fixed delay, set its delay_samples to {self._skip + self._error}; a "
            "difference of sample rates it cannot follow, as HopTx and HopRx can."
        )
        for station in self.stations():
            with station.changed:
                station.mark_fault(slot, "misaligned", note)
        if not self.stations():
            self.tell(note, "slots were misaligned")

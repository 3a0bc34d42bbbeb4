"""The Dehopper."""

from collections.abc import Sequence

from gnuradio import filter as filters
from gnuradio import gr

from flowgraphs.blocks.hopping_block import ports
from flowgraphs.blocks.slot_shifter import SlotShifter
from flowgraphs.phy.channel_filter import channel_filter
from flowgraphs.phy.grid import SlotGrid, counting


class Dehopper(gr.hier_block2):  # type: ignore[misc]
    """Moves each slot's channel down to 0 Hz, and tags the slot's first sample.

    With a `decimation` it also filters out the other channels, which delays samples and tags
    alike. Slot 0 starts `delay_samples` into the input. Without `keep_guard`, the output is
    the unbroken stream that the Hopper was given.
    """

    def __init__(
        self,
        grid: SlotGrid,
        decimation: int = 1,
        channels: Sequence[int] | None = None,
        delay_samples: int = 0,
        keep_guard: bool = True,
    ) -> None:
        super().__init__("dpact_dehopper", ports(1), ports(1))
        grid.narrow_samples("decimation", decimation)
        skip = counting("delay_samples", delay_samples)
        self._shifter = SlotShifter(
            self, "Dehopper", grid, channels, "keep" if keep_guard else "drop", skip
        )
        self._shifter.input_rate_hz = grid.sample_rate_hz
        if decimation == 1:
            self._shifter.output_rate_hz = grid.sample_rate_hz
            self.connect(self, self._shifter, self)
            return
        taps, delay = channel_filter(grid, decimation)
        narrower = filters.fir_filter_ccf(decimation, taps.tolist())
        narrower.declare_sample_delay(delay)
        self._shifter.leave_through(narrower, grid.sample_rate_hz / decimation)
        self.connect(self, self._shifter, narrower, self)

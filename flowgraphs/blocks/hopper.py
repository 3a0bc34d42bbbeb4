"""The Hopper."""

from collections.abc import Sequence

from gnuradio import filter as filters
from gnuradio import gr

from flowgraphs.blocks.hopping_block import BUFFERED_SLOTS, ports
from flowgraphs.blocks.slot_shifter import SlotShifter
from flowgraphs.phy.channel_filter import channel_filter
from flowgraphs.phy.grid import SlotGrid


class Hopper(gr.hier_block2):  # type: ignore[misc]
    """Moves a modem's samples up to each slot's channel, and tags the slot's first sample.

    The input runs at the grid's rate over `interpolation`. It is paused for the guard, so no
    sample is lost. Hops come from the `hop` port, or else from `channels`, which repeats.
    """

    def __init__(
        self, grid: SlotGrid, interpolation: int = 1, channels: Sequence[int] | None = None
    ) -> None:
        super().__init__("dpact_hopper", ports(1), ports(1))
        grid.narrow_samples("interpolation", interpolation)
        taps, delay = channel_filter(grid, interpolation) if interpolation > 1 else (None, 0)
        self._shifter = SlotShifter(self, "Hopper", grid, channels, "insert", skip=delay)
        self._shifter.output_rate_hz = grid.sample_rate_hz
        if taps is None:
            self._shifter.input_rate_hz = grid.sample_rate_hz
            self.connect(self, self._shifter, self)
            return
        widener = filters.interp_fir_filter_ccf(interpolation, (taps * interpolation).tolist())
        widener.declare_sample_delay(delay // interpolation)
        widener.set_min_output_buffer(0, BUFFERED_SLOTS * grid.slot_samples)
        self._shifter.enter_through(widener, grid.sample_rate_hz / interpolation)
        self.connect(self, widener, self._shifter, self)

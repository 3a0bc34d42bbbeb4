"""The Hopper."""

from collections.abc import Sequence

from gnuradio import filter as filters
from gnuradio import gr

from flowgraphs.blocks.hopping_block import BUFFERED_SLOTS, ports
from flowgraphs.blocks.slot_shifter import SlotShifter
from flowgraphs.phy.channel_filter import channel_filter
from flowgraphs.phy.grid import SlotGrid


class Hopper(gr.hier_block2):  # type: ignore[misc]
    """Moves a modem's complex samples up to each slot's channel.

    The input is paused for the guard, so no sample is lost. Each slot's first sample is tagged
    `slot`, with its number.

    Args:
        grid: The channels and slots. The output has its sample rate.
        interpolation: The grid's sample rate over the modem's.
        channels: A list of channel numbers that repeats. Without it, wire the `hop` port.

    Raises:
        InputError: If the interpolation does not divide the slot and half of the guard, or a
            channel is not in the grid.

    Example:
        >>> from gnuradio import blocks, gr
        >>> grid = SlotGrid([914e6, 915e6], slot_s=0.001, sample_rate_hz=2e6, guard_s=0.0002)
        >>> hopper, sink = Hopper(grid, channels=[0, 1]), blocks.vector_sink_c()
        >>> top = gr.top_block()
        >>> top.connect(blocks.vector_source_c([1] * 3200), hopper, sink)
        >>> top.run()
        >>> len(sink.data())  # two slots, each with 400 samples of guard
        4000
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
        interpolator = filters.interp_fir_filter_ccf(interpolation, (taps * interpolation).tolist())
        interpolator.declare_sample_delay(delay // interpolation)
        interpolator.set_min_output_buffer(0, BUFFERED_SLOTS * grid.slot_samples)
        self._shifter.enter_through(interpolator, grid.sample_rate_hz / interpolation)
        self.connect(self, interpolator, self._shifter, self)

"""The Dehopper."""

from collections.abc import Sequence

from gnuradio import filter as filters
from gnuradio import gr

from flowgraphs.blocks.hopping_block import ports
from flowgraphs.blocks.slot_shifter import SlotShifter
from flowgraphs.phy.channel_filter import channel_filter
from flowgraphs.phy.grid import SlotGrid, counting


class Dehopper(gr.hier_block2):  # type: ignore[misc]
    """Moves each slot's channel down to 0 Hz, and tags the slot's first sample `slot`.

    It counts samples and does not search for slots, so it must share a flowgraph with its Hopper.

    Args:
        grid: The channels and slots. The input has its sample rate.
        decimation: The grid's sample rate over the modem's. Above 1, the other channels are
            filtered out, which delays samples and tags alike.
        channels: A list of channel numbers that repeats. Without it, wire the `hop` port.
        delay_samples: How many samples into the input slot 0 starts.
        keep_guard: If False, the output is the unbroken stream that the Hopper was given.

    Raises:
        InputError: If the decimation does not divide the slot and half of the guard, or a channel
            is not in the grid.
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
        decimator = filters.fir_filter_ccf(decimation, taps.tolist())
        decimator.declare_sample_delay(delay)
        self._shifter.leave_through(decimator, grid.sample_rate_hz / decimation)
        self.connect(self, self._shifter, decimator, self)

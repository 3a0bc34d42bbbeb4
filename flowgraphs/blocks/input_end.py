"""Lets a Python block see that its input has ended, which GNU Radio does not tell it."""

from gnuradio import blocks, gr


class InputEnd:
    """Put `block`, a stock copy, before yours. It is done before your block is found starved."""

    def __init__(self, buffered_samples: int) -> None:
        self.block = blocks.copy(gr.sizeof_gr_complex)
        self.block.set_min_output_buffer(0, buffered_samples)

    def begin(self) -> None:
        """Call it whenever the graph starts. Fetching the block's state for each slot is dear."""
        self._is_done = self.block.detail().done

    @property
    def has_ended(self) -> bool:
        return bool(self._is_done())

    @property
    def samples(self) -> int:
        """How many have come since the flowgraph started. Ask after `has_ended`."""
        return int(self.block.nitems_written(0))

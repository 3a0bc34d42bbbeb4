"""Lockstep's simulated channel: the air, as a block that carries one frame at a time."""

import queue
from functools import partial
from typing import Any

import numpy as np
from gnuradio import blocks, fft, gr

from dpact_sdr.core.errors import SettingError
from flowgraphs.air.arguments import check_limits
from flowgraphs.handoff import PythonBlock
from flowgraphs.lockstep.environment import Scene, SimulatedEnvironment
from flowgraphs.lockstep.frame import MAX_DELAY_SYMBOLS, SLOT_BOUNDARY
from flowgraphs.lockstep.synchroniser import MAX_OFFSET_BINS
from flowgraphs.phy.band import SYMBOLS, Band
from flowgraphs.phy.samples import Samples
from flowgraphs.settings import Impairments

_ITEM = gr.sizeof_gr_complex


class FrameAir(PythonBlock):
    """Takes the spectra of a frame's burst and sounding, and gives the samples received.

    The two come apart because a frame spans two slots' fades. Each frame needs one of `scenes`.
    """

    def __init__(self, band: Band, impairments: Impairments) -> None:
        limits = {
            "carrier_offset_hz": MAX_OFFSET_BINS * band.bin_hz,
            "delay_us": MAX_DELAY_SYMBOLS * 1e6 / band.symbol_rate_hz,
            "multipath_us": 1e6 / band.symbol_rate_hz,
        }
        for key, limit in limits.items():
            if abs(getattr(impairments, key)) > limit:
                cause = f"the receiver copes with at most {limit:g} at this symbol rate"
                raise SettingError(f"backend.impairments.{key}", cause)
        frame = (np.complex64, band.frame_samples)
        super().__init__("dpact_frame_air", [frame, frame], [frame])
        self.scenes: queue.SimpleQueue[Scene] = queue.SimpleQueue()

    def work(self, input_items: Any, output_items: Any) -> int:
        try:
            scene = self.scenes.get(timeout=0.05)  # giving up now and then lets the graph stop
        except queue.Empty:
            return 0
        output_items[0][0] = scene(input_items[0][0], input_items[1][0])
        return 1


class SimulatedChannel(gr.hier_block2):  # type: ignore[misc]
    """Fading, noise, other users and the jammer, between lockstep's Transmitter and Receiver.

    The Bridge gives it each run's seed and scenario. Its output holds jamming, and must never be
    sent to a radio.

    Args:
        band: The Transmitter's band, from `grid_band`.
        impairments: What it does beyond the scenario.

    Raises:
        SettingError: An impairment is out of range, or is more than the Receiver copes with.
    """

    world: SimulatedEnvironment

    def __init__(self, band: Band, impairments: Impairments) -> None:
        stream = gr.io_signature(1, 1, _ITEM)
        super().__init__("dpact_simulated_channel", stream, stream)
        check_limits(impairments)
        self.band, self.impairments, size = band, impairments, band.frame_samples
        self._air, frames = FrameAir(band, impairments), blocks.stream_to_vector(_ITEM, size)
        self.play = self._air.scenes.put
        in_burst = np.arange(size) < size * SLOT_BOUNDARY / SYMBOLS
        self.connect(self, frames)
        for port, window in enumerate((in_burst / size, ~in_burst / size)):
            part = fft.fft_vcc(size, True, window.tolist(), False, 1)
            self.connect(frames, part, (self._air, port))
        self.connect(self._air, blocks.vector_to_stream(_ITEM, size), self)

    def pass_untouched(self, added: Samples | None = None) -> None:
        """Pass a frame that is no slot, with nothing added but this spectrum."""
        self.play(partial(self.world.untouched, 0 if added is None else added))

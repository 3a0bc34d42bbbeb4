"""The Spectrum Sensor."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from gnuradio import gr

from flowgraphs.blocks.hopping_block import STREAM, HoppingBlock, ports
from flowgraphs.blocks.mailbox import HopSource
from flowgraphs.blocks.pmts import symbol, to_message
from flowgraphs.blocks.wiring import Wiring
from flowgraphs.phy.grid import LISTEN_SHARE, SlotGrid, counting
from flowgraphs.phy.meter import has_usable_guard
from flowgraphs.phy.samples import Samples
from flowgraphs.phy.spectrum import ChannelPowers, NoiseFloor

_LEAST_POWER = 1e-30


class SpectrumSensor(gr.hier_block2):  # type: ignore[misc]
    """Measures every channel as each slot opens, and sends the result on `sensing`.

    The message holds `slot`, and `power_db` and `free` for each channel. The link itself is silent
    in the guard. Without a guard, wire `hop`, and the channel in use is left unmeasured.

    Args:
        grid: The channels and slots. The input has its sample rate.
        delay_samples: How many samples into the input slot 0 starts.

    Raises:
        InputError: If the opening of a slot is too short to resolve a channel.
    """

    def __init__(self, grid: SlotGrid, delay_samples: int = 0) -> None:
        super().__init__("dpact_spectrum_sensor", ports(1), ports(0))
        self._listener = _SpectrumTap(self, grid, counting("delay_samples", delay_samples))
        self.message_port_register_hier_out("sensing")
        self.msg_connect(self._listener, "sensing", self, "sensing")
        self.connect(self, self._listener)


class _SpectrumTap(HoppingBlock):
    grid: SlotGrid

    def __init__(self, owner: Any, grid: SlotGrid, skip: int) -> None:
        super().__init__("Spectrum Sensor", STREAM, None)
        self.grid, self.input_rate_hz, self._skip = grid, grid.sample_rate_hz, skip
        self._hears_link = not has_usable_guard(grid)
        self._length = int(LISTEN_SHARE * grid.slot_samples)
        if not self._hears_link:
            self._length = min(self._length, grid.guard_samples // 2)
        self._powers = ChannelPowers(
            grid.offsets_hz, grid.width_hz, grid.sample_rate_hz, self._length
        )
        self._floor = NoiseFloor()
        self._hops = HopSource(owner, self, grid, None)
        self._slot = self._read = 0
        self.message_port_register_out(symbol("sensing"))
        self.set_output_multiple(self._length)

    def find_warnings(self, wiring: Wiring) -> list[str]:
        is_hopping = any(block.label == "Hop Controller" for block in wiring.joined(HoppingBlock))
        if self._hears_link and is_hopping and not self._hops.is_wired(wiring):
            return [
                "With little or no guard, the Spectrum Sensor takes your own signal for an "
                "occupant. Wire `hop` to it."
            ]
        return []

    def begin(self, wiring: Wiring) -> None:
        self._knows_hops = self._hops.is_wired(wiring)

    def process(self, inputs: Sequence[Samples], outputs: Sequence[Samples]) -> int:
        samples = inputs[0]
        while True:
            start = self._skip + self._slot * self.grid.slot_samples - self._read
            if start + self._length > len(samples):
                break
            if not self._sense(samples[start : start + self._length]):
                break
            self._slot += 1
        self._read += (count := min(start, len(samples)))
        self.consume(0, count)
        return 0

    def _sense(self, opening: Samples) -> bool:
        own = self._hops.channel(self._slot, wait=True) if self._knows_hops else None
        if self._knows_hops and own is None:
            return False
        powers = np.maximum(self._powers.measure(opening), _LEAST_POWER)
        if self._hears_link and own is not None:
            powers[own] = np.nan
        self._floor.update(powers)
        free = self._floor.is_free(powers).astype(np.float32)
        reading = {"slot": self._slot, "power_db": 10 * np.log10(powers), "free": free}
        self.message_port_pub(symbol("sensing"), to_message(reading))
        return True

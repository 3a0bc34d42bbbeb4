"""HopTx."""

import os
from collections.abc import Sequence
from pathlib import Path

from gnuradio import gr

from flowgraphs.blocks.hop_tx_core import HopTxCore
from flowgraphs.blocks.hop_tx_hops import ControlledHops, ScheduledHops
from flowgraphs.blocks.hopping_block import ports
from flowgraphs.endpoint.endpoint_backend import ENDPOINT_VARIABLE
from flowgraphs.endpoint.setup import checked_setup
from flowgraphs.hopping.layout import HopSlotLayout
from flowgraphs.hopping.markers import key_bytes
from flowgraphs.phy.grid import SlotGrid

_REPORT_WAITS = 4
"""Times a Hop Controller's default limit: HopRx may be far away, and reports late as it locks."""


class HopTx(gr.hier_block2):  # type: ignore[misc]
    """Hops the complex samples of any modulator. A HopRx gives them back.

    Each slot's share of the input is squeezed between two keyed markers, on that slot's channel.
    When the input pauses, slots go on with the markers alone. The input's level is kept and the
    markers have a power of 1, so give it samples of about that power.

    Under `dpact run --flowgraph`, or with an `endpoint`, the controller chooses the hops, and
    HopRx's `report` must be wired to this block's `report`. Otherwise it plays `channels`.

    Args:
        grid: The channels and slots. The output has its sample rate.
        modem_rate_hz: The input's sample rate.
        length_tag: The key of the tags that give each burst's length in samples, or None for a
            stream. With it, bursts are counted, and each is sent without waiting for a pause.
        key: Text that both ends share, from which the markers come.
        channels: The hops when there is no controller: a list of channel numbers, or the path of
            a YAML schedule. Either repeats. By default it is the `keyed` schedule of the key.
        endpoint: A ZeroMQ address at which to serve a controller that is started separately.
        lead: How many slots ahead the controller chooses each hop, from 1.
        bit_rate_bps: The payload's rate at a reward of 1, in bit/s, if you know it.
        report_timeout_slots: How long a report is waited for. By default it is the lead, plus 64
            slots or 1 s, whichever is more.
        realtime: Whether a late hop is replaced by a keyed one, and not waited for. By default it
            is replaced if the flowgraph has a throttle or a device.
        keys: A folder of CURVE keys from `dpact keygen`, for an endpoint beyond this machine.

    Attributes:
        widest_hz: The widest spectrum of the input, centred on 0 Hz, that fits a channel.
        endpoint: The address that it serves at, with the real port, or None.

    Raises:
        InputError: If the slot is too short for the markers, an argument is out of its range, or
            the schedule cannot be read.

    Example:
        >>> import numpy as np
        >>> from gnuradio import blocks, gr
        >>> grid = SlotGrid([914.9e6, 915e6, 915.1e6], 0.01, sample_rate_hz=400e3, guard_s=0.002)
        >>> tone = np.exp(2j * np.pi * 1e3 / 48e3 * np.arange(4800))
        >>> tx, rx = HopTx(grid, 48e3, channels=[2, 0, 1]), HopRx(grid, 48e3)
        >>> top, sink = gr.top_block(), blocks.vector_sink_c()
        >>> top.connect(blocks.vector_source_c(tone), tx, rx, sink)
        >>> top.run()
        >>> np.allclose(sink.data()[100:4700], tone[100:4700], atol=0.01)
        True
    """

    def __init__(
        self,
        grid: SlotGrid,
        modem_rate_hz: float,
        length_tag: str | None = None,
        key: str | bytes = "dpact",
        *,
        channels: Sequence[int] | str | Path | None = None,
        endpoint: str | None = None,
        lead: int = 3,
        bit_rate_bps: float | None = None,
        report_timeout_slots: int | None = None,
        realtime: bool | None = None,
        keys: str | None = None,
    ) -> None:
        super().__init__("dpact_hop_tx", ports(1), ports(1))
        layout, secret = HopSlotLayout(grid, modem_rate_hz), key_bytes(key)
        timing = grid.slot_s, lead, report_timeout_slots
        setup = checked_setup(grid.frequencies_hz, *timing, bit_rate_bps, secret, _REPORT_WAITS)
        core = self._core = HopTxCore(self, layout, secret, length_tag or None)
        self.widest_hz, self.endpoint = layout.widest_hz, None
        if address := os.environ.pop(ENDPOINT_VARIABLE, endpoint):
            core.hops = controlled = ControlledHops(core, setup, address, keys, realtime)
            self.endpoint = controlled.endpoint
        else:
            core.hops = ScheduledHops(grid, secret, channels)
        self.connect(self, core.entrance, core, self)

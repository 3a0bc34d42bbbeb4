"""HopRx."""

import math
from collections.abc import Sequence
from typing import Any

from gnuradio import gr

from flowgraphs.blocks.hop_tx_core import HopTxCore
from flowgraphs.blocks.hopping_block import BUFFERED_SLOTS, STREAM, WORK_DONE, HoppingBlock, ports
from flowgraphs.blocks.input_end import InputEnd
from flowgraphs.blocks.mailbox import Mailbox
from flowgraphs.blocks.pmts import payload_bits, symbol, to_message
from flowgraphs.blocks.wiring import Wiring
from flowgraphs.hopping.layout import HopSlotLayout
from flowgraphs.hopping.markers import key_bytes
from flowgraphs.hopping.receiver import HopReceiver
from flowgraphs.phy.grid import SlotGrid
from flowgraphs.phy.samples import Samples


class HopRx(gr.hier_block2):  # type: ignore[misc]
    """Finds a HopTx in the wide stream, and gives out the samples that went into it.

    It is told no hop. From the keyed markers it finds each slot's time, number, channel, carrier
    and gain, so it may be in another process or behind a radio, and either end may restart. A slot
    that is lost comes out as zeros of the same length. Stream tags do not cross the air.

    Each slot's SINR, hit and sensing go out on `report`. Good packets that are wired back to
    `pdus` are counted in the run's summary, and do not affect the hops.

    Args:
        grid: The same as HopTx's. The input has its sample rate.
        modem_rate_hz: The same as HopTx's. It is the output's sample rate.
        key: The same as HopTx's.

    Raises:
        InputError: If the slot is too short for the markers, or the rate is out of its range.

    Example:
        >>> from gnuradio import blocks, gr
        >>> grid = SlotGrid([914.9e6, 915e6, 915.1e6], 0.01, sample_rate_hz=400e3, guard_s=0.002)
        >>> tx, rx = HopTx(grid, 48e3, key="a secret"), HopRx(grid, 48e3, key="a secret")
        >>> top, sink = gr.top_block(), blocks.vector_sink_c()
        >>> path = blocks.delay(gr.sizeof_gr_complex, 7000), blocks.multiply_const_cc(0.01j)
        >>> top.connect(blocks.vector_source_c([1] * 4800), tx, *path, rx, sink)
        >>> top.msg_connect(rx, "report", tx, "report")
        >>> top.run()
        >>> round(sink.data()[2000].real, 2)
        1.0
    """

    def __init__(self, grid: SlotGrid, modem_rate_hz: float, key: str | bytes = "dpact") -> None:
        super().__init__("dpact_hop_rx", ports(1), ports(1))
        core = self._core = _HopRxCore(self, HopSlotLayout(grid, modem_rate_hz), key_bytes(key))
        self.message_port_register_hier_out("report")
        self.msg_connect(core, "report", self, "report")
        self.connect(self, core.entrance, core, self)


class _HopRxCore(HoppingBlock):
    grid: SlotGrid

    def __init__(self, owner: Any, layout: HopSlotLayout, key: bytes) -> None:
        super().__init__("HopRx", STREAM, STREAM)
        self.grid, self._layout, self._key = layout.grid, layout, key
        self._receiver = HopReceiver(layout, key)
        self._end = InputEnd(BUFFERED_SLOTS * self.grid.slot_samples)
        self.enter_through(self._end.block, self.grid.sample_rate_hz)
        self.output_rate_hz = layout.modem_rate_hz
        self._mailbox = Mailbox(owner, self, "pdus", self._on_packet)
        self._counted = self._before_lock = (0, 0)
        """Packets, and their bits."""
        self._next_slot = 0
        self.message_port_register_out(symbol("report"))
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self.work_in_pieces_of(math.ceil(layout.share))
        self.set_max_noutput_items(math.ceil(layout.share))

    def find_mistake(self, wiring: Wiring) -> str | None:
        for tx in wiring.joined(HopTxCore):
            if not tx.takes_reports_from(self, wiring):
                continue
            if tx.key != self._key:
                return "HopTx and HopRx have different keys"
            if tx.layout.share != self._layout.share:
                rates = f"{tx.layout.modem_rate_hz:g} and {self._layout.modem_rate_hz:g}"
                return f"HopTx and HopRx have different modem rates, {rates}"
        return super().find_mistake(wiring)

    def begin(self, wiring: Wiring) -> None:
        self._end.begin()
        self._counts = self._mailbox.is_wired(wiring)
        listeners = [tx for tx in wiring.joined(HopTxCore) if tx.takes_reports_from(self, wiring)]
        is_alone = len(listeners) == len(wiring.out_of(self, "report"))
        self._listeners = listeners if is_alone else None
        """If only HopTx blocks take the reports, they are called. A message would wake a thread."""

    def forecast(self, output_count: int, port_count: int) -> list[int]:
        return [0 if self._end.has_ended else min(self._receiver.missing, self.grid.slot_samples)]

    def process(self, inputs: Sequence[Samples], outputs: Sequence[Samples]) -> int:
        receiver = self._receiver
        # Samples that are not needed yet stay in GNU Radio's buffer, and hold the sender back.
        count = min(len(inputs[0]), receiver.missing)
        has_ended = self._end.has_ended and self._end.samples == self.nitems_read(0) + count
        if count:
            receiver.push(self.finite(inputs[0][:count]))
            self.consume(0, count)
        if has_ended:
            receiver.end()
        slot = receiver.pull()
        while receiver.notes:
            self.tell(receiver.notes.pop(0))
        if slot is None:
            return WORK_DONE if has_ended else 0
        outputs[0][: len(slot.samples)] = slot.samples
        if slot.report is not None:
            self._report(slot.report)
        return len(slot.samples)

    def tell(self, note: str, kind: str = "") -> None:
        """Also by `report`, for the controller may be in another process."""
        super().tell(note, kind)
        self.message_port_pub(symbol("report"), to_message({"note": note}))

    def _report(self, report: dict[str, Any]) -> None:
        if self._counts:
            packets, bits = counted = self._counted
            if report["slot"] < self._next_slot:  # a new transmitter, whose count starts afresh
                self._before_lock = counted
            report["packets"] = packets - self._before_lock[0]
            report["bits"] = bits - self._before_lock[1]
        self._next_slot = report["slot"] + 1
        if self._listeners is None:
            self.message_port_pub(symbol("report"), to_message(report))
        for tx in self._listeners or ():
            tx.hops.take_report(report)

    def _on_packet(self, message: Any) -> None:
        if (bits := payload_bits(message)) is None:
            self.tell_once(
                "A message on HopRx's `pdus` was ignored, because it is not a PDU.", "pdus"
            )
        else:
            self._counted = self._counted[0] + 1, self._counted[1] + bits

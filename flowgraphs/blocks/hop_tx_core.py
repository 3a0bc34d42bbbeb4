"""The stream block inside HopTx."""

import math
import time
from collections.abc import Sequence
from typing import Any

import numpy as np
from gnuradio import gr

from flowgraphs.blocks.hop_tx_hops import TxHops
from flowgraphs.blocks.hopping_block import BUFFERED_SLOTS, STREAM, WAIT_S, WORK_DONE, HoppingBlock
from flowgraphs.blocks.input_end import InputEnd
from flowgraphs.blocks.mailbox import Mailbox
from flowgraphs.blocks.modem_input import ModemInput
from flowgraphs.blocks.pmts import symbol
from flowgraphs.blocks.wiring import Wiring
from flowgraphs.endpoint.gaps import GapTimer
from flowgraphs.endpoint.receiver_reports import SentSlot
from flowgraphs.hopping.framer import SlotFramer
from flowgraphs.hopping.layout import HopSlotLayout
from flowgraphs.phy.grid import SlotGrid
from flowgraphs.phy.samples import Samples

_CLOSING_SLOTS = 3
"""Idle slots that follow the end of the input, to push it through the path and the demodulator."""
_CHECK_EVERY_SLOTS = 8
_POWER_TOLERANCE = 20.0


class HopTxCore(HoppingBlock):
    grid: SlotGrid
    hops: TxHops

    def __init__(
        self, owner: Any, layout: HopSlotLayout, key: bytes, length_tag: str | None
    ) -> None:
        super().__init__("HopTx", STREAM, STREAM)
        self.grid, self.layout, self.key = layout.grid, layout, key
        self._framer, self._length_tag = SlotFramer(layout, key), length_tag
        longest = math.ceil(layout.share)
        self._input = ModemInput(longest, has_bursts=length_tag is not None)
        self._end = InputEnd(BUFFERED_SLOTS * longest)
        self.enter_through(self._end.block, layout.modem_rate_hz)
        self.output_rate_hz = self.grid.sample_rate_hz
        self._mailbox = Mailbox(owner, self, "report", lambda message: self.hops.on_report(message))
        self._slot = self._slots_since_end = 0
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self.work_in_pieces_of(self.grid.slot_samples)
        self.set_max_noutput_items(self.grid.slot_samples)

    def find_mistake(self, wiring: Wiring) -> str | None:
        return super().find_mistake(wiring) or self.hops.find_mistake(wiring)

    def find_warnings(self, wiring: Wiring) -> list[str]:
        return self.hops.find_warnings(wiring, self._mailbox.senders(wiring))

    def takes_reports_from(self, block: HoppingBlock, wiring: Wiring) -> bool:
        return block in self._mailbox.senders(wiring)

    def begin(self, wiring: Wiring) -> None:
        self._end.begin()
        is_pulled, is_live = wiring.is_paced_after(self), wiring.is_live_before(self)
        self._gaps = GapTimer(self.grid.slot_s, is_pulled=is_pulled, is_live=is_live)
        self.set_blkd_input_timer_value(math.ceil(1000 * self._gaps.poll_s))
        self.hops.start(wiring, self._mailbox.senders(wiring))

    def stop(self) -> bool:
        self.hops.stop()
        return True

    def forecast(self, output_count: int, port_count: int) -> list[int]:
        is_ready = self.mistake or not self._room() or self.hops.is_flushing(self._slot)
        is_due = (
            is_ready
            or self._end.has_ended
            or self._gaps.is_due(is_in_burst=self._input.is_in_burst)
        )
        return [0 if is_due else 1]

    def process(self, inputs: Sequence[Samples], outputs: Sequence[Samples]) -> int:
        if self.hops.is_flushing(self._slot):
            return self._send(outputs[0], is_flush=True)
        if count := min(len(inputs[0]), self._room()):
            self._gather(inputs[0][:count])
        if self._room():
            if count or not self._may_fill_up():
                return 0
            if self._slots_since_end > _CLOSING_SLOTS and not self.hops.is_in_run:
                return WORK_DONE
        elif hold_s := self._gaps.hold_s():
            time.sleep(min(hold_s, WAIT_S))
        return self._send(outputs[0], is_flush=False)

    def _room(self) -> int:
        return self.layout.samples_in(self._slot) - self._input.filled

    def _gather(self, samples: Samples) -> None:
        tags, had_bursts = [], self._input.has_bursts
        if had_bursts:
            first = self.nitems_read(0)
            found = self.get_tags_in_range(0, first, first + len(samples), symbol(self._length_tag))
            tags = [(tag.offset - first, tag.value) for tag in found]
        self._input.add(self.finite(samples), tags)
        self.consume(0, len(samples))
        self._gaps.note_input()
        if had_bursts and not self._input.has_bursts:
            self.tell(
                f"The tags `{self._length_tag}` do not give each burst's length in samples, so "
                "HopTx takes its input as a stream. Scale them with a stock Multiply Length Tag."
            )

    def _may_fill_up(self) -> bool:
        def has_more() -> bool:
            return bool(self._end.samples > self.nitems_read(0))

        is_in_burst = self._input.is_in_burst
        if self._end.has_ended:
            return not has_more()
        is_due = self._gaps.is_due(is_in_burst=is_in_burst)
        return is_due and self._gaps.confirm(has_more, is_in_burst=is_in_burst)

    def _send(self, output: Samples, *, is_flush: bool) -> int:
        slot, framer, count = self._slot, self._framer, self.layout.samples_in(self._slot)
        if (channel := self.hops.channel(slot)) is None:
            return 0
        if is_flush != self.hops.is_flushing(slot):  # the run ended, or the next began, meanwhile
            return 0
        is_short = is_flush or self._input.filled < count
        self._slots_since_end += is_short and self._end.has_ended
        samples, packets = (
            (np.zeros(count, np.complex64), None) if is_flush else self._input.take(count)
        )
        output[: self.grid.slot_samples] = framer.frame(slot, channel, samples)
        self._gaps.note_slot(was_filled_up=is_short and not is_flush)
        is_idle, is_in_burst = not samples.any(), bool(self._input.is_in_burst)
        sent = SentSlot(channel, is_idle, framer.modem_power, packets, is_in_burst)
        self.hops.note_sent(slot, sent)
        self._slot += 1
        if self._slot % _CHECK_EVERY_SLOTS == 0 or self._slots_since_end == 1:
            self._check_modem()
        return self.grid.slot_samples

    def _check_modem(self) -> None:
        if misfit := self._framer.misfit():
            self.tell_once(misfit, "misfit")
        if not 1 / _POWER_TOLERANCE < (power := self._framer.modem_power) < _POWER_TOLERANCE:
            self.tell_once(
                f"The modem's power is {power:.3g}, and that of HopTx's markers is 1. Scale the "
                "modem to about 1 before HopTx, and scale for a radio after it.",
                "power",
            )
        if self._slots_since_end and self.hops.is_in_run:
            self.tell_once(
                f"HopTx's input ended before slot {self._slot}; the rest is idle.", "end"
            )

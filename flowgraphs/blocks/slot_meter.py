"""The Slot Meter."""

import threading
from collections import deque
from collections.abc import Sequence
from typing import Any

from gnuradio import gr

from dpact_sdr.core.errors import InputError
from dpact_sdr.core.reward import to_db
from flowgraphs.blocks.hopping_block import OPTIONAL_STREAM, STREAM, HoppingBlock, ports
from flowgraphs.blocks.mailbox import Mailbox
from flowgraphs.blocks.pmts import SLOT_TAG, payload_bits, symbol, to_message
from flowgraphs.blocks.wiring import Wiring
from flowgraphs.endpoint.idle_detection import RESTLESS_NOTE, IdleWait, idle_detector
from flowgraphs.endpoint.packet_audit import PacketAudit
from flowgraphs.phy.grid import SlotGrid, counting
from flowgraphs.phy.meter import BlindMeter, MeterReading, check_slot, has_usable_guard
from flowgraphs.phy.samples import Samples
from flowgraphs.phy.slicer import Slicer

_PACED_WAIT_SLOTS, _HURRIED_WAIT_SLOTS = 2.0, 0.5
"""In real time, the longest wait for a slot's packets; and that with the next slot queueing."""
_UNWATCHED_S = 0.0015
"""Most packets come within this, and watching for idleness would only slow them."""
_LATEST_START = 0.5
"""Of a slot. A slot that starts later than this in the meter's count cannot be measured."""
_SETTLING_SLOTS, _HEARD_SLOTS, _AUDIBLE_SINR = 8, 40, 0.25
_NO_SIGNAL = (
    "The Slot Meter finds no signal in most slots. Unless the link is idle or very weak, the path "
    "is a slot or more late, which the Dehopper cannot see. Give it the path's delay_samples, or "
    "use HopTx and HopRx, which need no delay."
)
_NO_GUARD = (
    "With little or no guard, the Slot Meter takes the emptiest quarter of the channel for noise. "
    "The SINR of a waveform that fills its channel will read low."
)


class SlotMeter(gr.hier_block2):  # type: ignore[misc]
    """Measures each slot between the Dehopper and the demodulator, and sends a `report` of it.

    To count the good packets that come back on `pdus` into the right slot, it lets one slot
    through at a time, and waits until `packets_per_slot` have come or the graph is at rest.

    Args:
        grid: The channels and slots.
        decimation: The same as the Dehopper's.
        packets_per_slot: How many packets a slot carries if none is lost, or 0 if that varies.
        demodulator_delay: How many samples of the next slot the demodulator needs before it gives
            out a slot's last packet.

    Raises:
        InputError: If a slot is too short to measure, or the decimation does not divide it.
    """

    def __init__(
        self,
        grid: SlotGrid,
        decimation: int = 1,
        packets_per_slot: int = 0,
        demodulator_delay: int = 0,
    ) -> None:
        super().__init__("dpact_slot_meter", ports(1), ports(1))
        self._core = _MeterCore(
            self,
            grid,
            grid.narrow_samples("decimation", decimation),
            counting("packets_per_slot", packets_per_slot),
            counting("demodulator_delay", demodulator_delay),
        )
        self.message_port_register_hier_out("report")
        self.msg_connect(self._core, "report", self, "report")
        self.connect(self, self._core, self)


class _MeterCore(HoppingBlock):
    grid: SlotGrid

    def __init__(self, owner: Any, grid: SlotGrid, length: int, expected: int, delay: int) -> None:
        super().__init__("Slot Meter", STREAM, OPTIONAL_STREAM)
        check_slot(grid)
        self.grid, self._length, self._expected, self._delay = grid, length, expected, delay
        self.input_rate_hz = self.output_rate_hz = self._rate_hz = length / grid.slot_s
        self._slicer = Slicer(length)
        self._meter: BlindMeter | None = None
        self._start_sample: int | None = None
        self._readings: deque[MeterReading | None] = deque()
        self._passed = self._slot = self._packets = self._bits = 0
        self._heard: deque[bool] = deque(maxlen=_HEARD_SLOTS)
        self._audit = PacketAudit()
        self._counted = threading.Condition()
        self._mailbox = Mailbox(owner, self, "pdus", self._on_packet)
        self.message_port_register_out(symbol("report"))
        self.work_in_pieces_of(length)

    def find_mistake(self, wiring: Wiring) -> str | None:
        if self._mailbox.is_wired(wiring) and not wiring.out_of(self, "0"):
            return "the Slot Meter can count packets only if its output feeds the demodulator"
        feeders = [edge.source for edge in wiring.into(self, "0")]
        for block in wiring.joined(HoppingBlock):
            feeds_us = block.exit.alias() in feeders
            if feeds_us and block.label in ("Air", "Hopper"):
                return f"the Slot Meter goes after a Dehopper, and is wired to the {block.label}"
            if feeds_us and block.shortens_slots:
                return "the Slot Meter needs whole slots; set the Dehopper to keep the guard"
        return super().find_mistake(wiring)

    def find_warnings(self, wiring: Wiring) -> list[str]:
        return [] if has_usable_guard(self.grid) else [_NO_GUARD]

    def begin(self, wiring: Wiring) -> None:
        self._counts, self._is_paced = self._mailbox.is_wired(wiring), wiring.is_paced

    def forecast(self, output_count: int, port_count: int) -> list[int]:
        return [0 if self._left() == 0 else 1]

    def process(self, inputs: Sequence[Samples], outputs: Sequence[Samples]) -> int:
        samples = inputs[0]
        if self._left() == 0:  # what the last call passed is only now with the demodulator
            self._report(is_hurried=len(samples) >= self._length)
        count = min(len(samples), self._left(), *map(len, outputs))
        if self._start_sample is None and count:
            first = self.nitems_read(0)
            for tag in self.get_tags_in_range(0, first, first + count, SLOT_TAG)[:1]:
                self._start_sample = tag.offset
        for output in outputs:
            output[:count] = samples[:count]
        for whole in self._slicer.cut(samples[:count]):
            self._readings.append((self._meter or self._make_meter()).measure(whole))
        self.consume(0, count)
        self._passed += count
        if self._left() == 0 and not self._counts:
            self._report(is_hurried=True)
        return count if outputs else 0

    def _left(self) -> int:
        """Samples that may pass before the oldest unreported slot is reported."""
        return (self._slot + 1) * self._length + self._delay - self._passed

    def _make_meter(self) -> BlindMeter:
        start = self._start_sample or 0
        if start > _LATEST_START * self._length:
            raise InputError(f"slot 0 starts {start} samples into its stream, over half a slot")
        self._meter = BlindMeter(self.grid, self._rate_hz, start)
        if has_usable_guard(self.grid) and not self._meter.has_guard:
            self.tell(_NO_GUARD)
        return self._meter

    def _report(self, *, is_hurried: bool) -> None:
        report: dict[str, Any] = {"slot": self._slot}
        if (reading := self._readings.popleft()) is not None:
            report |= {"sinr_db": to_db(reading.sinr), "hit": reading.hit}
            self._check_signal(reading.sinr)
        else:
            report["fault"] = "misaligned"
            self._tell_of_misalignment()
        if self._counts:
            packets, report["bits"] = self._count_packets(is_hurried)
            report |= {"delivered": packets > 0, "packets": packets}
            if self._expected:
                report["reward"] = min(packets / self._expected, 1.0)
            if reading and (doubt := self._audit.check(report["sinr_db"], delivered=packets > 0)):
                self.tell(doubt)
            if packets > self._expected > 0:
                self.tell(
                    f"The Slot Meter counted {packets} packets in slot {self._slot}, over its "
                    "packets_per_slot. Raise that, or its demodulator_delay if they come late.",
                    "slots had too many packets",
                )
        self._slot += 1
        self.message_port_pub(symbol("report"), to_message(report))

    def _check_signal(self, sinr: float) -> None:
        if any(station.is_idle(self._slot) for station in self.stations()):
            return
        self._heard.append(sinr > _AUDIBLE_SINR)
        if len(self._heard) == _HEARD_SLOTS and sum(self._heard) < _HEARD_SLOTS / 2:
            self.tell(_NO_SIGNAL)

    def _tell_of_misalignment(self) -> None:
        assert self._meter is not None
        if self._slot < _SETTLING_SLOTS:  # the first slots give too rough a figure
            return
        late = self._meter.delay - (self._start_sample or 0)
        wide = round(late * self.grid.sample_rate_hz / self._rate_hz)
        self.tell(
            f"The Slot Meter finds the guard about {wide:+} wide samples from its place, and "
            "cannot measure. Add that to the Dehopper's delay_samples, or use HopTx and HopRx, "
            "which need no delay.",
            "slots had their guard out of place",
        )

    def _count_packets(self, is_hurried: bool) -> tuple[int, int]:
        slots = _HURRIED_WAIT_SLOTS if is_hurried else _PACED_WAIT_SLOTS
        watch = IdleWait(self._counted, is_upstream=True)
        if self._expected and not self._is_paced:
            watch.unwatched_s = _UNWATCHED_S
        with self._counted:
            idle_detector().wait(
                watch,
                lambda: self._packets >= self._expected > 0,
                slots * self.grid.slot_s if self._is_paced else None,
            )
            counts, self._packets, self._bits = (self._packets, self._bits), 0, 0
        if idle_detector().was_restless and not self._is_paced:
            self.tell(RESTLESS_NOTE)
        return counts

    def _on_packet(self, message: Any) -> None:
        if (bits := payload_bits(message)) is None:
            note = "A message on the Slot Meter's `pdus` was ignored, because it is not a PDU."
            self.tell(note, "messages were not PDUs")
            return
        with self._counted:
            self._packets += 1
            self._bits += bits
            self._counted.notify()

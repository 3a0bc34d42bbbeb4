"""A Hop Controller apart from GNU Radio: its clock, and the run that it is serving."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from dpact_sdr.core.errors import BackendError
from dpact_sdr.core.slots import Floats, Mask
from flowgraphs.air.medium import AirSlot
from flowgraphs.endpoint import messages
from flowgraphs.endpoint.channel_view import ChannelView
from flowgraphs.endpoint.clock import HopClock, HopOutput
from flowgraphs.endpoint.condition import PredicateCondition
from flowgraphs.endpoint.notes import Notes
from flowgraphs.endpoint.pending_slots import PendingSlots
from flowgraphs.endpoint.setup import ControllerSetup
from flowgraphs.endpoint.traffic_count import TrafficCount

_POWER_TOLERANCE = 2.0
_MOST_WAITING_READINGS = 256


@dataclass
class ServedRun:
    """The latest run, which its controller may come back to."""

    seed: int
    offset: int
    next_slot: int


@dataclass
class SpectrumReadings:
    """Readings of the spectrum, kept until the slot that may use them is chosen."""

    view: ChannelView
    waiting: list[tuple[int | None, Floats, Mask | None]] = field(default_factory=list)
    latest_slot: int = -1

    def use(self, through: int, now: int) -> None:
        """A reading that names no slot is taken to be of slot `now`."""
        waiting, self.waiting = self.waiting, []
        for slot, powers, free in waiting:
            if slot is None or slot <= through:
                self.view.update(now if slot is None else slot, powers, free)
            else:
                self.waiting.append((slot, powers, free))


class Station:
    def __init__(
        self,
        setup: ControllerSetup,
        output: HopOutput,
        has_mail: Callable[[], bool],
        before: "Station | None",
    ) -> None:
        """`before` served this flowgraph until it was stopped or rewired."""
        self.setup, self.has_mail = setup, has_mail
        self.changed = PredicateCondition()
        self.notes = Notes()
        self.pending: PendingSlots | None = None
        self.served: ServedRun | None = before.served if before else None
        self.spectrum = SpectrumReadings(ChannelView(len(setup.frequencies_hz)))
        self.first_slot = 0
        """Of the run being served. Reports of earlier slots are no one's."""
        self.newest_report = -1
        self.traffic = TrafficCount()
        self.idle_from = math.inf
        """From this slot on, a HopTx takes no more input, so that a run's last packets arrive."""
        self.modem_powers: dict[int, float] = {}
        """By slot, where a HopTx has measured it. The Air's own measure counts idle time."""
        self._failure = "the flowgraph has stopped"
        self.clock: HopClock = HopClock(
            setup, output, self.changed, before.clock if before else None
        )
        self.clock.on_late_tune = self._mark_late_tune
        if setup.air is not None:
            setup.air.follow(self._take_truth)

    def fail(self, cause: str) -> None:
        self._failure = cause
        self.clock.stop()

    def raise_if_failed(self) -> None:
        if self.clock.is_stopped:
            raise BackendError(self._failure)
        if self.clock.is_starved:
            raise BackendError(
                "HopTx cannot send: nothing takes its output, or a block after it has failed"
                if self.setup.counts_sent_slots
                else "no samples reach the Hop Controller's stream input, however far ahead its "
                "hops are sent: has the source run out, or has a block failed?"
            )

    def take_report(self, message: Mapping[str, Any]) -> None:
        slot, values = messages.read_slot(message), messages.read_report(message)
        with self.changed:
            if not 0 <= slot < self.clock.queue.next_slot:
                self.notes.add(
                    f"A report of unknown slot {slot} was ignored: no such hop has been sent.",
                    "reports were of unknown slots",
                )
            elif self.pending is not None and slot >= self.first_slot:
                hop = self.clock.queue.played(slot)
                if hop is None or not hop.is_fallback:
                    self.pending.add_report(slot, values)
                if self.setup.receiver:
                    self.pending.mark_out_of_step(slot - 1)
                self.newest_report = slot
                self.changed.notify_all()

    def take_sensing(self, message: Mapping[str, Any]) -> None:
        powers, free = messages.read_sensing(message, len(self.setup.frequencies_hz))
        slot = messages.read_slot(message) if "slot" in message else None
        with self.changed:
            self.spectrum.waiting.append((slot, powers, free))
            del self.spectrum.waiting[:-_MOST_WAITING_READINGS]
            self.spectrum.latest_slot = -1 if slot is None else slot
            self.changed.notify_all()

    def mark_idle(self, slot: int) -> None:
        """A Hopper sent nothing in this slot."""
        with self.changed:
            if self.pending is not None:
                self.pending.mark_idle(slot)

    def is_idle(self, slot: int) -> bool:
        return (pending := self.pending) is not None and pending.is_idle(slot)

    def mark_fault(self, slot: int, fault: str, note: str) -> None:
        """Keep a slot out of learning. Call it holding `changed`."""
        if self.pending is not None and self.pending.channel_of(slot) is not None:
            self.pending.add_fault(slot, fault)
            self.notes.add(note, f"slots had the fault `{fault}`")

    def _mark_late_tune(self, slot: int) -> None:
        note = (
            f"The `tune` of slot {slot} went out over half a slot late; the machine is too busy "
            "for slots this short."
        )
        self.mark_fault(slot, "late_tune", note)

    def _take_truth(self, slot: int, passed: AirSlot) -> None:
        assert self.setup.air is not None
        grid = self.setup.air.grid
        with self.changed:
            if self.pending is None or (channel := self.pending.channel_of(slot)) is None:
                return
            power = passed.sent_power.item(channel) * grid.slot_samples / grid.burst_samples
            power = self.modem_powers.get(slot, power)
            self.pending.add_truth(slot, passed.truth(channel, power))
            self.changed.notify_all()
        if passed.heard not in (channel, None):
            self.notes.add(
                f"In slot {slot} the Air found the signal on channel {passed.heard}, and the hop "
                f"was {channel}. Do the blocks before it shift, delay or resample the stream?",
                "slots reached the Air on another channel",
            )
        elif passed.heard is not None and not 1 / _POWER_TOLERANCE < power < _POWER_TOLERANCE:
            self.notes.add(
                f"The signal's power at the Air is {power:.3g} in slot {slot}. The scenario's SNR "
                "is that of a power of 1; scale the transmitter to meet it.",
                "slots were far from unit power",
            )

"""The slots of one run that await news, and the news as it comes."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from dpact_sdr.core.reward import LinkBudget
from dpact_sdr.core.slots import OUT_OF_STEP, Report, Truth
from flowgraphs.endpoint.messages import to_feedback
from flowgraphs.endpoint.notes import Notes


@dataclass
class _PendingSlot:
    channel: int
    awaits_truth: bool
    values: dict[str, Any] = field(default_factory=dict)
    messages: int = 0
    was_put_off: bool = False
    is_told: bool = False
    truth: Truth | None = None
    fault: str | None = None
    is_idle: bool = False


class PendingSlots:
    """Slots are the flowgraph's here; the run's number is `offset` less."""

    def __init__(self, offset: int, link: LinkBudget, reporters: int, notes: Notes) -> None:
        self.offset, self._link, self._notes = offset, link, notes
        self.received = 0
        """Reports so far, of any slot of this run."""
        self._messages_per_slot = max(reporters, 1)
        self._open: dict[int, _PendingSlot] = {}
        self._unsettled: dict[int, _PendingSlot] = {}
        """Those of the open slots of which something is still to be handed over."""

    def expect(self, slot: int, channel: int, *, with_truth: bool) -> None:
        self._open[slot] = self._unsettled[slot] = _PendingSlot(channel, with_truth)

    def channel_of(self, slot: int) -> int | None:
        return self._open[slot].channel if slot in self._open else None

    def add_truth(self, slot: int, truth: Truth) -> None:
        self._open[slot].truth = truth

    def add_fault(self, slot: int, fault: str) -> None:
        if slot in self._open:
            self._open[slot].fault = fault

    def mark_idle(self, slot: int) -> None:
        if slot in self._open:
            self._open[slot].is_idle = True

    def is_idle(self, slot: int) -> bool:
        return slot in self._open and self._open[slot].is_idle

    def add_report(self, slot: int, values: Mapping[str, Any]) -> None:
        """For a slot whose hop the controller chose. Several reports of one slot are merged."""
        self.received += 1
        if (entry := self._open.get(slot)) is None:
            self._notes.add(
                f"The report of slot {slot} came after its time limit, and was ignored. Raise "
                "report_timeout_slots.",
                "reports came too late",
            )
            return
        entry.messages += 1
        if not entry.is_told:
            entry.values = dict(values) | entry.values
        elif values.keys() - entry.values.keys():  # this modem reports in parts: wait for them all
            self._messages_per_slot = max(self._messages_per_slot, entry.messages)
        if entry.is_told or any(entry.values[key] != values[key] for key in values):
            self._notes.add(
                f"Slot {slot} was reported twice; the first report stands.", "reports were repeats"
            )

    def mark_out_of_step(self, through: int) -> None:
        """A HopRx reports every slot that it follows, so it missed those that have no report."""
        for slot, entry in self._unsettled.items():
            if slot > through:
                break
            if not entry.messages:
                entry.values, entry.messages = {"fault": OUT_OF_STEP}, self._messages_per_slot
                self._notes.add(
                    f"No report of slot {slot} came from HopRx, which was not running, had not "
                    "found the slots, or is too far behind. Such slots are logged as out of step.",
                    "slots were out of step",
                )

    def lacks_report(self, through: int) -> bool:
        return any(
            slot <= through and not entry.messages for slot, entry in self._unsettled.items()
        )

    def is_complete(self, through: int) -> bool:
        """Whether nothing more is expected of any slot up to this one."""
        return all(
            (entry.is_told or entry.messages >= self._messages_per_slot)
            and (entry.truth is not None or not entry.awaits_truth)
            for slot, entry in self._unsettled.items()
            if slot <= through
        )

    def hand_over(self, through: int, *, is_final: bool) -> list[Report]:
        """The news of slots up to this one. Unless final, half a report waits one more call."""
        reports = []
        for slot, entry in list(self._unsettled.items()):
            if slot > through:
                break
            report = Report(slot - self.offset, truth=entry.truth)
            if entry.truth is not None:
                entry.truth, entry.awaits_truth = None, False
            if entry.messages and not entry.is_told:
                if is_final or entry.was_put_off or entry.messages >= self._messages_per_slot:
                    values = entry.values | ({"fault": entry.fault} if entry.fault else {})
                    if entry.is_idle:  # whatever was measured, it was not of our signal
                        values = {"idle": True, "hit": values.get("hit")}
                    report.feedback = to_feedback(values, entry.channel, self._link)
                    report.feedback.extras, entry.is_told = (slot,), True
                entry.was_put_off = True
            if report.feedback is not None or report.truth is not None:
                reports.append(report)
            if entry.is_told and not entry.awaits_truth:
                del self._unsettled[slot]
        return reports

    def expire(self, through: int) -> None:
        """Stop waiting for slots up to this one."""
        while self._open and (slot := next(iter(self._open))) <= through:
            self._unsettled.pop(slot, None)
            if not self._open.pop(slot).is_told:
                self._notes.add(
                    f"No report of slot {slot} reached the Hop Controller in time, so the policy "
                    "was told of silence. Report a lost packet as `delivered` false.",
                    "slots had no report",
                )

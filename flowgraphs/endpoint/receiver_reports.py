"""Joins what a HopRx reports of a slot with what its HopTx sent in it."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from dpact_sdr.core.reward import to_db
from dpact_sdr.core.slots import OUT_OF_STEP
from flowgraphs.endpoint import messages
from flowgraphs.endpoint.station import Station

_MEASURES = ("sinr_db", "hit", "occupied")
KEYS = ("slot", "channel", *_MEASURES, "power_db", "packets", "bits", "note")
LOST_KEYS = tuple(f"{key}_by_channel" for key in _MEASURES)
"""These stand in for `channel` and the measures, in a slot whose markers were not found."""

_LONGEST_NOTE = 300


class SentSlot(NamedTuple):
    channel: int
    is_idle: bool
    modem_power: float
    bursts_ended: int | None
    """None for a stream."""
    ends_in_burst: bool


class ReceiverReports:
    def __init__(self, station: Station) -> None:
        self._station = station
        self._sent: dict[int, SentSlot] = {}

    def record(self, slot: int, sent: SentSlot) -> None:
        """Call it, holding the station's `changed`, as each slot is sent."""
        station = self._station
        self._sent[slot], station.modem_powers[slot] = sent, sent.modem_power
        forgotten = slot - 2 * station.setup.report_timeout_slots
        self._sent.pop(forgotten, None)
        station.modem_powers.pop(forgotten, None)
        if sent.bursts_ended is not None:
            station.traffic.add_sent(sent.bursts_ended)

    def take(self, message: Mapping[str, Any]) -> None:
        station = self._station
        if "note" in message:
            text = str(message["note"])[:_LONGEST_NOTE]
            station.notes.add("".join(filter(str.isprintable, text)))
            return
        slot = messages.read_slot(message)
        if (sent := self._sent.get(slot)) is None:
            if "channel" in message and slot < station.clock.queue.next_slot:
                station.notes.add(
                    f"The report of slot {slot} came long after its time limit. Raise HopTx's "
                    "report_timeout_slots.",
                    "reports came too late",
                )
            return  # or else the receiver is still counting an earlier transmitter's slots
        report = {"slot": slot, "idle": sent.is_idle} | self._measures(message, sent.channel)
        if isinstance(report.get("sinr_db"), float):
            report["sinr_db"] += to_db(sent.modem_power)  # HopRx measures the markers
        if "power_db" in message:
            station.take_sensing(message)
        if "packets" in message:
            totals = [messages.read_whole(message, key, 0, 2**63) for key in ("packets", "bits")]
            sinr_db = messages.read_report(report).get("sinr_db", -math.inf)
            with station.changed:
                station.traffic.set_delivered(*totals)
                if sent.bursts_ended is not None and not sent.is_idle:
                    station.traffic.add_slot(
                        sinr_db, sent.bursts_ended, ends_in_burst=sent.ends_in_burst
                    )
        station.take_report(report)

    def _measures(self, message: Mapping[str, Any], channel: int) -> dict[str, Any]:
        if "channel" not in message:
            count = len(self._station.setup.frequencies_hz)
            if not all(key in message for key in LOST_KEYS):
                raise messages.MalformedError("it is not a report of a HopRx")
            rows = (messages.read_row(message, key, count) for key in LOST_KEYS)
            return {key: row.item(channel) for key, row in zip(_MEASURES, rows, strict=True)}
        if messages.read_whole(message, "channel", 0, 2**31) != channel:
            return {"fault": OUT_OF_STEP}
        return {key: message[key] for key in _MEASURES if key in message}

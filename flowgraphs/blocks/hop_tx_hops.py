"""Where a HopTx gets its hops: from a schedule, or from the controller that it serves."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from dpact_sdr.core.errors import InputError
from flowgraphs.blocks import controller_checks
from flowgraphs.blocks.hopping_block import WAIT_S, HoppingBlock
from flowgraphs.blocks.pmts import from_message
from flowgraphs.blocks.station_server import StationServer
from flowgraphs.blocks.wiring import Wiring
from flowgraphs.endpoint.hops import HopQueue, PlayedHop
from flowgraphs.endpoint.messages import MalformedError
from flowgraphs.endpoint.receiver_reports import KEYS, LOST_KEYS, ReceiverReports, SentSlot
from flowgraphs.endpoint.schedule_file import read_schedule
from flowgraphs.endpoint.setup import ControllerSetup
from flowgraphs.phy.grid import SlotGrid, counting


class TxHops:
    """What HopTx asks of either source."""

    is_in_run = False

    def channel(self, slot: int) -> int | None:
        """Ask for each slot in turn. None if its hop has not come yet."""
        raise NotImplementedError

    def is_flushing(self, slot: int) -> bool:
        return False

    def note_sent(self, slot: int, sent: SentSlot) -> None:
        """Called as each slot is made."""

    def on_report(self, message: Any) -> None:
        """A schedule has no use for reports."""

    def take_report(self, values: dict[str, Any]) -> None:
        """The same, from a HopRx in this flowgraph."""

    def find_mistake(self, wiring: Wiring) -> str | None:
        return None

    def find_warnings(self, wiring: Wiring, reporters: list[Any]) -> list[str]:
        return []

    def start(self, wiring: Wiring, reporters: list[Any]) -> None:
        """`reporters` are the blocks that are wired to `report`, or None for each unknown one."""

    def stop(self) -> None:
        """Called as the flowgraph stops."""


class ScheduledHops(TxHops):
    def __init__(
        self, grid: SlotGrid, key: bytes, channels: Sequence[int] | str | Path | None
    ) -> None:
        if isinstance(channels, str | Path):
            channels = read_schedule(Path(channels), grid)
        if channels is not None and not (hasattr(channels, "__len__") and len(channels)):
            raise InputError("channels must be a list of one or more numbers, or a YAML file")
        listed, most = () if channels is None else channels, grid.channel_count - 1
        self._list = [counting("each of channels", k, 0, most) for k in listed]
        self._keyed = HopQueue(range(grid.channel_count), key)

    def channel(self, slot: int) -> int:
        return self._list[slot % len(self._list)] if self._list else self._keyed.keyed(slot)


class ControlledHops(TxHops):
    def __init__(
        self,
        block: HoppingBlock,
        setup: ControllerSetup,
        endpoint: str,
        keys: str | None,
        realtime: bool | None,
    ) -> None:
        self._block, self._setup, self._realtime = block, setup, realtime
        self._server = StationServer(block, endpoint, keys)
        self.endpoint = self._server.endpoint

    @property
    def is_in_run(self) -> bool:  # type: ignore[override]
        return self._station.pending is not None

    def find_mistake(self, wiring: Wiring) -> str | None:
        in_plans = controller_checks.in_plans(self._block, self._setup, wiring)
        return controller_checks.in_installation() or in_plans

    def find_warnings(self, wiring: Wiring, reporters: list[Any]) -> list[str]:
        return (
            [] if reporters else ["Nothing is wired to HopTx's `report`, so no policy can learn."]
        )

    def start(self, wiring: Wiring, reporters: list[Any]) -> None:
        is_paced = wiring.is_paced if self._realtime is None else self._realtime
        is_here = any(isinstance(block, HoppingBlock) for block in reporters)
        setup = replace(
            self._setup,
            pacing="stream" if is_paced else "free",
            awaits_controller=not is_paced,
            counts_sent_slots=True,
            receiver=("here" if is_here else "elsewhere") if reporters else None,
            flow_names=("modem",),
        )
        self._station = self._server.start(wiring, setup, self, lambda: False)
        self._reports = ReceiverReports(self._station)

    def stop(self) -> None:
        self._server.stop()

    def channel(self, slot: int) -> int | None:
        clock = self._station.clock
        with clock.changed:
            clock.changed.wait_for(lambda: clock.queue.next_slot > slot, WAIT_S)
            hop = clock.queue.played(slot)
        return None if hop is None else hop.channel

    def is_flushing(self, slot: int) -> bool:
        return slot >= self._station.idle_from

    def note_sent(self, slot: int, sent: SentSlot) -> None:
        clock = self._station.clock
        with clock.changed:
            self._reports.record(slot, sent)
            clock.count_samples(slot + 1)

    def on_report(self, message: Any) -> None:
        try:
            values = from_message(message, KEYS)
            if "channel" not in values:
                values |= from_message(message, LOST_KEYS)
            self.take_report(values)
        except MalformedError as error:
            note = f"A malformed message on `report` was ignored, because {error}."
            self._block.tell(note, "messages on `report` were malformed")

    def take_report(self, values: dict[str, Any]) -> None:
        if self._block.station is not None:
            self._reports.take(values)

    def send_hop(self, hop: PlayedHop, start_time: float | None) -> None:
        """HopTx reads its hops from the clock's queue."""

    def send_tune(self, hop: PlayedHop) -> None:
        """HopTx shifts samples, and tunes no radio."""

"""The Hop Controller."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from flowgraphs.blocks import controller_checks
from flowgraphs.blocks.hopping_block import OPTIONAL_STREAM, WAIT_S, HoppingBlock
from flowgraphs.blocks.pmts import from_message, symbol, to_message
from flowgraphs.blocks.station_server import StationServer
from flowgraphs.blocks.wiring import Wiring
from flowgraphs.endpoint.endpoint_backend import ENDPOINT_VARIABLE
from flowgraphs.endpoint.hops import PlayedHop
from flowgraphs.endpoint.messages import REPORT_KEYS, SENSING_KEYS, MalformedError
from flowgraphs.endpoint.setup import Pacing, checked_setup
from flowgraphs.hopping.markers import key_bytes
from flowgraphs.phy.grid import band_centre, positive
from flowgraphs.phy.samples import Samples


class HopController(HoppingBlock):
    """Lets `dpact run` choose the hops of a flowgraph that hops by itself.

    It sends each hop on the `hop` port, and takes measurements on `report` and `sensing`.
    docs/blocks.md lists the keys of those messages. Slots are counted in the samples of the
    optional complex input, which the optional output passes on, or else by the wall clock.

    Args:
        endpoint: The ZeroMQ address to serve at. `dpact run --flowgraph` replaces it.
        frequencies_hz: Each channel's centre, in hertz.
        slot_s: A slot's length, in seconds.
        lead: How many slots ahead each hop is chosen, from 1.
        sample_rate_hz: The rate of the stream input, where its source cannot be asked.
        bit_rate_bps: The payload's rate at a reward of 1, in bit/s.
        centre_hz: What a hop's `offset_hz` counts from. By default, the middle of the channels.
        report_timeout_slots: How long a report is waited for. By default it is the lead, plus 16
            slots or 0.25 s, whichever is more.
        fallback_key: The key of the schedule that replaces a late hop.
        realtime: Whether a late hop is replaced, and not waited for. By default it is replaced if
            the flowgraph has a throttle or a device.
        keys: A folder of CURVE keys from `dpact keygen`, for an address beyond this machine.

    Raises:
        InputError: If an argument is out of its range.
        DpactError: If the address cannot be served.

    Example:
        >>> controller = HopController("tcp://127.0.0.1:0", [903e6, 904e6, 905e6], slot_s=0.01)
        >>> controller.endpoint
        'tcp://127.0.0.1:...'
    """

    def __init__(
        self,
        endpoint: str,
        frequencies_hz: Iterable[float],
        slot_s: float,
        lead: int = 2,
        sample_rate_hz: float | None = None,
        *,
        bit_rate_bps: float | None = None,
        centre_hz: float | None = None,
        report_timeout_slots: int | None = None,
        fallback_key: str = "dpact",
        realtime: bool | None = None,
        keys: str | None = None,
    ) -> None:
        super().__init__("Hop Controller", OPTIONAL_STREAM, OPTIONAL_STREAM)
        self.setup = checked_setup(
            frequencies_hz,
            slot_s,
            lead,
            report_timeout_slots,
            bit_rate_bps,
            key_bytes(str(fallback_key)),
        )
        if sample_rate_hz:
            self.input_rate_hz = self.output_rate_hz = positive("sample_rate_hz", sample_rate_hz)
        self._centre_hz = (
            band_centre(self.setup.frequencies_hz) if centre_hz is None else float(centre_hz)
        )
        self._realtime = realtime
        self._samples = 0
        for port, handler in (("report", self.on_report), ("sensing", self.on_sensing)):
            self.message_port_register_in(symbol(port))
            self.set_msg_handler(symbol(port), handler)
        for port in ("hop", "tune"):
            self.message_port_register_out(symbol(port))
        self._server = StationServer(self, os.environ.pop(ENDPOINT_VARIABLE, endpoint), keys)
        self.endpoint = self._server.endpoint
        """The bound address, with the real port if port 0 was asked for."""

    def find_mistake(self, wiring: Wiring) -> str | None:
        return super().find_mistake(wiring) or controller_checks.find_mistake(
            self, self.setup, wiring
        )

    def find_warnings(self, wiring: Wiring) -> list[str]:
        return controller_checks.find_warnings(self, wiring)

    def begin(self, wiring: Wiring) -> None:
        pacing: Pacing = "wall"
        rate_hz = self.input_rate_hz or self.feeder(wiring)[1]
        if wiring.into(self, "0"):
            is_paced = wiring.is_paced if self._realtime is None else self._realtime
            pacing = "stream" if is_paced else "free"
        self._slot_samples = round(self.setup.slot_s * (rate_hz or 0))
        self.setup = replace(
            self.setup,
            pacing=pacing,
            sample_rate_hz=rate_hz,
            awaits_controller=not (pacing == "stream" or self._realtime),
            reporters=len(wiring.into(self, "report")),
            has_sensing=bool(wiring.into(self, "sensing")),
            has_tuner=bool(wiring.out_of(self, "tune")),
        )
        self._station = self._server.start(wiring, self.setup, self, self._has_mail)

    def stop(self) -> bool:
        self._server.stop()
        return True

    def forecast(self, output_count: int, port_count: int) -> list[int]:
        return [1] * port_count

    def process(self, inputs: Sequence[Samples], outputs: Sequence[Samples]) -> int:
        clock, count = self._station.clock, min(map(len, (*inputs, *outputs)))
        with clock.changed:
            if self.setup.pacing == "free":
                clock.changed.wait_for(lambda: self._allowance() or self._has_mail(), WAIT_S)
                count = min(count, self._allowance())
            if count:
                self._samples += count
                clock.count_samples(self._samples / self._slot_samples)
        for output in outputs:
            output[:count] = inputs[0][:count]
        self.consume(0, count)
        return count if outputs else 0

    def on_report(self, message: Any) -> None:
        self._take(message, "report", REPORT_KEYS, self._station.take_report)

    def on_sensing(self, message: Any) -> None:
        self._take(message, "sensing", SENSING_KEYS, self._station.take_sensing)

    def send_hop(self, hop: PlayedHop, start_time: float | None) -> None:
        freq = self.setup.frequencies_hz[hop.channel]
        values = {
            "slot": hop.slot,
            "channel": int(hop.channel),
            "freq": freq,
            "offset_hz": freq - self._centre_hz,
            "start_s": hop.slot * self.setup.slot_s,
            "fallback": hop.is_fallback,
        }
        if self._slot_samples:
            values["start_sample"] = hop.slot * self._slot_samples
        if start_time is not None:
            values["start_time"] = start_time
        self.message_port_pub(symbol("hop"), to_message(values))

    def send_tune(self, hop: PlayedHop) -> None:
        command = to_message({"freq": self.setup.frequencies_hz[hop.channel]})
        self.message_port_pub(symbol("tune"), command)

    def _allowance(self) -> int:
        """Samples of the slots whose hops have been sent."""
        return self._station.clock.queue.next_slot * self._slot_samples - self._samples

    def _has_mail(self) -> bool:
        return bool(self.nmsgs(symbol("report")) or self.nmsgs(symbol("sensing")))

    def _take(
        self, message: Any, port: str, keys: Iterable[str], use: Callable[[Mapping[str, Any]], None]
    ) -> None:
        try:
            use(from_message(message, keys))
        except MalformedError as error:
            note = f"A malformed message on `{port}` was ignored, because {error}."
            self.tell(note, f"messages on `{port}` were malformed")

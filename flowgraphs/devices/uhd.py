"""USRPs behind gr-uhd, with retunes timed on the device's clock."""

import contextlib
from collections.abc import Callable
from typing import Any

import pmt
from gnuradio import gr, uhd

from flowgraphs.devices.port import LENGTH_TAG, DevicePort, DriverSetting, Span

_EVENT_FAULTS = {
    "time_error": "late_burst",
    "underflow": "underflow",
    "underflow_in_packet": "underflow",
    "seq_error": "lost_samples",
    "seq_error_in_burst": "lost_samples",
}
_UNTIMED_BOARDS = ("B2", "E3", "e3", "ni-e3")
"""Their AD936x is tuned over a bus that ignores the command time."""
_EVENTS = pmt.intern("events")


class _Events(gr.basic_block):  # type: ignore[misc]
    """A sink tells of late bursts and underflows only on its `async_msgs` port."""

    def __init__(self, on_fault: Callable[[str], None]) -> None:
        super().__init__("dpact_uhd_events", None, None)
        self._on_fault = on_fault
        self.message_port_register_in(_EVENTS)
        self.set_msg_handler(_EVENTS, self.on_message)

    def on_message(self, message: Any) -> None:
        codes = pmt.dict_ref(pmt.cdr(message), pmt.intern("event_code"), pmt.PMT_NIL)
        for code, fault in _EVENT_FAULTS.items():
            if pmt.list_has(codes, pmt.intern(code)):
                self._on_fault(fault)


class UhdPort(DevicePort):
    def __init__(self, args: str, *, sends: bool, bursts: bool) -> None:
        stream = uhd.stream_args(cpu_format="fc32", channels=[0])
        if sends:
            self.block = block = uhd.usrp_sink(args, stream, LENGTH_TAG if bursts else "")
        else:
            self.block = block = uhd.usrp_source(args, stream)
            with contextlib.suppress(RuntimeError):  # most USRPs have no automatic gain
                block.set_rx_agc(False, 0)

        def setting(limits: Any, setter: Any, getter: Any) -> DriverSetting[float, Span]:
            return DriverSetting(lambda: [(limits().start(), limits().stop())], setter, getter)

        self.sample_rate = setting(block.get_samp_rates, block.set_samp_rate, block.get_samp_rate)
        self.frequency = setting(
            block.get_freq_range,
            lambda hz: block.set_center_freq(uhd.tune_request(hz), 0),
            block.get_center_freq,
        )
        self.bandwidth = setting(
            block.get_bandwidth_range, block.set_bandwidth, block.get_bandwidth
        )
        self.gain = setting(block.get_gain_range, block.set_gain, block.get_gain)
        self.antenna = DriverSetting(block.get_antennas, block.set_antenna, block.get_antenna)
        self.clock_source = DriverSetting(
            lambda: block.get_clock_sources(0),
            block.set_clock_source,
            lambda: block.get_clock_source(0),
        )
        self.times_retunes = not block.get_usrp_info(0)["mboard_id"].startswith(_UNTIMED_BOARDS)

    def is_clock_locked(self) -> bool:
        if self.clock_source.get() == "internal":
            return True
        has_sensor = "ref_locked" in self.block.get_mboard_sensor_names(0)
        return not has_sensor or self.block.get_mboard_sensor("ref_locked", 0).to_bool()

    def clock_s(self) -> float:
        return self.block.get_time_now().get_real_secs()

    def tune(self, centre_hz: float, at_s: float | None) -> None:
        if at_s is not None:
            self.block.set_command_time(uhd.time_spec(at_s))
        try:
            self.frequency.set(centre_hz)
        finally:
            self.block.clear_command_time()

    def watch(self, graph: Any, on_fault: Callable[[str], None]) -> None:
        self._events = _Events(on_fault)  # a Python block that nothing refers to crashes
        graph.msg_connect(self.block, "async_msgs", self._events, "events")

"""Radios behind gr-soapy, which has no timed commands."""

import ctypes
import re
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

from gnuradio import gr, soapy

from flowgraphs.devices.port import LENGTH_TAG, DevicePort, DriverSetting, Span
from flowgraphs.devices.quirks import WIRE_ADVICE, quirks_of

_M_PERTURB = -6
_SHOWS_OVERFLOWS = (3, 10, 5)


def _in_cleared_memory(make: Callable[[], Any]) -> Any:
    """gr-soapy's sink never initialises its count of the burst in hand.

    By chance it then drops the first burst, or never ends one. glibc can clear what it hands out,
    except from a thread's cache of freed blocks; a new thread has none.
    """
    mallopt = getattr(ctypes.CDLL(None), "mallopt", lambda *_: None)
    mallopt(_M_PERTURB, 0xFF)  # new memory is filled with the complement
    try:
        with ThreadPoolExecutor(1) as thread:
            return thread.submit(make).result()
    finally:
        mallopt(_M_PERTURB, 0)


class SoapyPort(DevicePort):
    def __init__(self, args: str, *, sends: bool, bursts: bool) -> None:
        make, stream_args = soapy.source, ""
        if sends:
            make, stream_args = soapy.sink, quirks_of(args).tx_stream_args
        try:
            block = _in_cleared_memory(lambda: make(args, "fc32", 1, "", stream_args, [""], [""]))
        except (RuntimeError, ValueError) as error:
            if sends and "number of channels" in str(error):
                raise ValueError(f"it only receives; {WIRE_ADVICE}") from None
            if "no match" in str(error):
                raise ValueError(
                    "Soapy found no such device; is it plugged in, and its Soapy module installed?"
                ) from None
            raise
        self.block, self._sends = block, sends
        self.buffers = quirks_of(args).tx_buffers if sends else 1
        if sends and bursts:
            block.set_length_tag_name(LENGTH_TAG)
        if not sends and block.has_gain_mode(0):  # automatic gain would move the noise floor
            block.set_gain_mode(0, False)
        self.sample_rate, self.frequency, self.bandwidth, self.gain = map(
            self._setting, ("sample_rate", "frequency", "bandwidth", "gain")
        )
        self.antenna = DriverSetting(
            *(partial(f, 0) for f in (block.list_antennas, block.set_antenna, block.get_antenna))
        )
        self.clock_source = DriverSetting(
            block.list_clock_sources, block.set_clock_source, block.get_clock_source
        )
        self.tells_gain = bool(block.list_gains(0))

    @property
    def buffer_samples(self) -> int:
        return max(self.block.max_noutput_items(), 1)  # gr-soapy sets it to the driver's MTU

    def caveats(self) -> list[str]:
        if self._sends or tuple(map(int, re.findall(r"\d+", gr.version()))) >= _SHOWS_OVERFLOWS:
            return []
        return [
            f"GNU Radio {gr.version()} does not tell when a receiver loses samples, so no slot "
            "will have the fault `overflow`; 3.10.5 and later do."
        ]

    def tune(self, centre_hz: float, at_s: float | None) -> None:
        self.frequency.set(centre_hz)  # a direct call: a `freq` message would race the samples

    def _setting(self, name: str) -> DriverSetting[float, Span]:
        def spans() -> list[Span]:
            ranges: Any = getattr(self.block, f"get_{name}_range")(0)
            listed = ranges if isinstance(ranges, list) else [ranges]
            return [(each.minimum(), each.maximum()) for each in listed]

        setter, getter = getattr(self.block, f"set_{name}"), getattr(self.block, f"get_{name}")
        return DriverSetting(spans, partial(setter, 0), partial(getter, 0))

"""What some Soapy drivers do, and gr-soapy has no way to ask them."""

from dataclasses import dataclass

from dpact_sdr.core.errors import SettingError
from flowgraphs.settings import DeviceSettings

WIRE_ADVICE = "give each end a radio of its own, on backend.type: pair with return_link: wire"


@dataclass(frozen=True)
class DriverQuirks:
    half_duplex: bool = False
    one_in_a_process: bool = False
    tx_stream_args: str = ""
    tx_buffers: int = 9
    """The most between a write and the antenna, with the one that is being filled."""


_KNOWN = {
    # By default it queues 15 buffers, which is a second of hops at 2 MS/s. USB holds 4 more.
    "hackrf": DriverQuirks(half_duplex=True, tx_stream_args="buffers=3", tx_buffers=8),
    # The driver has one static context, so a second Pluto would silently be the first.
    "plutosdr": DriverQuirks(one_in_a_process=True, tx_buffers=5),
}


def _parsed(args: str) -> dict[str, str]:
    pairs = (part.partition("=") for part in args.split(","))
    return {key.strip(): value.strip() for key, _, value in pairs}


def quirks_of(args: str) -> DriverQuirks:
    return _KNOWN.get(_parsed(args).get("driver", ""), DriverQuirks())


def check_both_ways(settings: DeviceSettings, key: str) -> None:
    """One process is to send and listen at once."""
    tx_args, rx_args = settings.args, settings.rx_args or settings.args
    tx, rx = quirks_of(tx_args), quirks_of(rx_args)
    if _parsed(tx_args) == _parsed(rx_args):
        if tx.half_duplex:
            cause = f"this radio is half duplex, and cannot listen while it sends; {WIRE_ADVICE}"
            raise SettingError(f"{key}.args", cause)
    elif tx.one_in_a_process and rx.one_in_a_process:
        raise SettingError(
            f"{key}.rx_args",
            "this driver opens one radio in a process; use backend.type: pair, which has a "
            "process for each",
        )

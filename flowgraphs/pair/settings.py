"""The settings of `backend.type: pair`."""

import math
import re
from dataclasses import dataclass
from typing import Literal

from dpact_sdr.core.backend import BackendSettings
from dpact_sdr.core.errors import SettingError
from dpact_sdr.core.settings import setting
from flowgraphs.settings import DeviceSettings, Impairments

FIRST_HZ, WIDTH_HZ = 914_312_500.0, 125e3
"""The default grid: twelve of these channels lie evenly about 915 MHz."""
DEFAULT_AIR_ENDPOINT = "tcp://127.0.0.1:5561"
DEFAULT_WIRE_ENDPOINT = "tcp://127.0.0.1:5562"
_AIR_DELAY_SLOTS = 2
"""Beside the two nodes' buffers: the slot itself, and waiting for the report's place in one."""
_AIR_MEMORY_SLOTS = 16
_DEVICE_PATIENCE_S = 1.5
"""A HackRF alone keeps half a second of samples in flight."""
_SCHEDULER_DELAY_S = 0.02
"""An ordinary machine seldom keeps a process waiting for longer."""
_DEVICE_LEAD_S = 0.06
"""The least that the device layer queues for a driver."""


@dataclass(frozen=True)
class PairImpairments(Impairments):
    """What the air does beyond the scenario. Neither node is told any of it."""

    clock_ppm: float = setting(
        0.0, "How fast B's clock is against A's, in carrier and sample rate", ge=-200, le=200
    )
    start_offset_s: float | None = setting(
        None, "How long after A node B starts (a part of a slot, from the seed)", ge=0, le=3600
    )
    blackout_from_s: float = setting(0.0, "When a blackout starts", ge=0)
    blackout_s: float = setting(0.0, "For how long neither node hears the other", ge=0)

    def offset_hz(self, centre_hz: float) -> float:
        """Of A's carrier, as B finds it."""
        return self.carrier_offset_hz - self.clock_ppm * 1e-6 * centre_hz


@dataclass(frozen=True)
class PairSettings(BackendSettings):
    send: str | None = setting(None, "A file for A to send (endless filler)", path=True)
    receive: str | None = setting(None, "Where B writes it", path=True)
    send_udp_port: int | None = setting(
        None, "A takes datagrams on this port of 127.0.0.1", ge=1, le=65535
    )
    receive_udp_port: int | None = setting(
        None, "B sends them on to this port of 127.0.0.1", ge=1, le=65535
    )
    tun: str | None = setting(None, "A TUN device that each node opens, to carry IP both ways")
    queue_bytes: int = setting(
        2**20, "Packets that may wait at a node; more are dropped, and counted", ge=1, le=2**30
    )
    queue_s: float | None = setting(
        None, "A packet that has waited this long is dropped (never; with tun, 1)", gt=0, le=3600
    )
    tuning: Literal["band", "channel"] = setting(
        "band", "What a node hears at once; with channel, it retunes for every slot"
    )
    width_hz: float | None = setting(None, "Of a channel (the least spacing)", ge=1e3, le=1e8)
    settle_s: float = setting(
        200e-6, "Lost to each retune; `dpact bench-check` measures a radio's", ge=0, le=1
    )
    return_link: Literal["air", "wire"] = setting("air", "How B's reports reach A")
    realtime: bool = setting(False, "Keep to the wall clock, and never wait for a late process")
    slot_s: float = setting(0.01, "The length of a slot", gt=0, le=1)
    sample_rate_hz: float | None = setting(None, "Of both nodes (wide enough for the tuning)", gt=0)
    buffer_slots: int | None = setting(
        None,
        "How far a node writes ahead of the air; more is safer, and delays feedback "
        "(2, and in real time at least 20 ms)",
        ge=1,
        le=32,
    )
    lead_slots: int | None = setting(
        None, "How far the controller chooses ahead of that (likewise)", ge=1, le=32
    )
    key_file: str | None = setting(
        None, "The nodes' shared key: any file of 16 bytes or more (made from the seed)", path=True
    )
    alone: bool = setting(False, "Start node A only, as `dpact node a` does")
    air_endpoint: str | None = setting(
        None, f"Where an air that runs alone listens ({DEFAULT_AIR_ENDPOINT})"
    )
    wire_endpoint: str | None = setting(
        None, f"Where A listens for reports under return_link: wire ({DEFAULT_WIRE_ENDPOINT})"
    )
    link_keys: str | None = setting(
        None, "Folder of CURVE keys for those two addresses, from `dpact keygen`", path=True
    )
    impairments: PairImpairments = setting(PairImpairments(), "Of the air")
    node_a: DeviceSettings = setting(DeviceSettings(), "A's radio, in place of the air")
    node_b: DeviceSettings = setting(DeviceSettings(), "B's radio")

    def __post_init__(self) -> None:
        has_file = self.send is not None or self.receive is not None
        if has_file and (self.send_udp_port or self.receive_udp_port):
            key = "send_udp_port" if self.send_udp_port else "receive_udp_port"
            raise SettingError(key, "the link carries a file or datagrams, not both")
        if self.send_udp_port is not None and self.send_udp_port == self.receive_udp_port:
            raise SettingError("receive_udp_port", "is send_udp_port, so datagrams would circle")
        if self.tun is not None:
            self._check_tun(has_file)
        if self.uses_devices and self.key_file is None:
            raise SettingError(
                "key_file",
                "radios need a secret key; make one with: head -c 32 /dev/urandom > FILE",
            )

    @property
    def uses_devices(self) -> bool:
        return self.node_a.driver is not None or self.node_b.driver is not None

    @property
    def is_two_way(self) -> bool:
        """Whether B's bursts carry packets too."""
        has_packets = self.tun or self.send_udp_port or self.receive_udp_port
        return bool(has_packets) and self.return_link == "air"

    @property
    def written_ahead_slots(self) -> int:
        """How far a node writes ahead of what it has read."""
        least = self._slots_covering(_DEVICE_LEAD_S) * self.uses_devices
        return max(self.buffer_slots or self._usual_lead_slots, least)

    @property
    def chosen_ahead_slots(self) -> int:
        """How far the controller chooses ahead of what A has written."""
        return self.lead_slots or self._usual_lead_slots

    @property
    def _usual_lead_slots(self) -> int:
        is_timed = self.realtime or self.uses_devices
        return min(max(self._slots_covering(_SCHEDULER_DELAY_S) * is_timed, 2), 32)

    @property
    def patience_slots(self) -> int:
        """How long after it is written a slot may still be reported."""
        in_air = 2 * self.written_ahead_slots + _AIR_DELAY_SLOTS + _AIR_MEMORY_SLOTS
        return max(round(_DEVICE_PATIENCE_S / self.slot_s) * self.uses_devices, in_air)

    def _slots_covering(self, time_s: float) -> int:
        return math.ceil(time_s / self.slot_s - 1e-9)  # a whole number of slots stays whole

    def _check_tun(self, has_file: bool) -> None:
        if not re.fullmatch(r"[A-Za-z0-9_][\w.-]{0,14}", self.tun or "", re.ASCII):
            raise SettingError("tun", "must be a device's name, of up to 15 letters and digits")
        if has_file or self.send_udp_port or self.receive_udp_port:
            raise SettingError("tun", "the link carries IP, a file or datagrams, and only one")
        if self.return_link == "wire":
            raise SettingError("tun", "needs return_link: air, for packets go both ways")

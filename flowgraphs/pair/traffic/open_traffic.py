"""Opens the source and the sink that the settings ask for."""

import math
from pathlib import Path

from dpact_sdr.core.errors import SettingError
from flowgraphs.pair.settings import PairSettings
from flowgraphs.pair.traffic.fair_queue import FairQueue
from flowgraphs.pair.traffic.interfaces import PacketInterface, UdpPort
from flowgraphs.pair.traffic.manifest import Manifest, TrafficKind
from flowgraphs.pair.traffic.packets import PacketSink, PacketSource
from flowgraphs.pair.traffic.sinks import ByteSink, FileSink
from flowgraphs.pair.traffic.sources import ByteSource, FileSource
from flowgraphs.pair.traffic.tun import TunDevice

_TUN_QUEUE_S = 1.0
"""TCP's first window takes about this long to cross the default link."""
_NEEDS = {
    TrafficKind.FILE: ("receive", "a file"),
    TrafficKind.DATAGRAMS: ("receive_udp_port", "datagrams"),
    TrafficKind.IP: ("tun", "IP packets"),
}


def open_source(settings: PairSettings, node: str) -> ByteSource:
    """What this node sends. B's is never read on a link of one direction."""
    kind, wait_s = TrafficKind.DATAGRAMS, settings.queue_s or math.inf
    interface: PacketInterface
    if settings.tun is not None:
        kind, wait_s = TrafficKind.IP, settings.queue_s or _TUN_QUEUE_S
        interface = TunDevice(settings.tun)
    elif node == "a" and settings.send_udp_port is not None:
        interface = UdpPort(settings.queue_bytes, listen=settings.send_udp_port)
    elif node == "b" and settings.receive_udp_port is not None:
        interface = UdpPort(settings.queue_bytes, forward=settings.receive_udp_port)
    elif node == "a" and settings.send is not None:
        return FileSource(Path(settings.send))
    else:
        return ByteSource()
    queue = FairQueue(settings.queue_bytes, wait_s / settings.slot_s)
    return PacketSource(Manifest(kind), interface, queue)


def open_sink(settings: PairSettings, source: ByteSource, manifest: Manifest) -> ByteSink:
    """Where the other node's stream goes. Packets leave by the interface of this node's source."""
    if manifest.stream == TrafficKind.FILLER:
        return ByteSink(manifest)
    if manifest.stream == TrafficKind.FILE and settings.receive is not None:
        return FileSink(manifest, Path(settings.receive))
    if isinstance(source, PacketSource) and source.manifest == manifest:
        return PacketSink(manifest, source.interface)
    key, what = _NEEDS[manifest.stream]
    raise SettingError(f"backend.{key}", f"is needed, for node A is sending {what}")

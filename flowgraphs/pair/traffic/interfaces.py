"""Where a node's packets come from and go to: a UDP port, or a TUN device."""

import contextlib
import socket
import struct
import sys
from abc import ABC, abstractmethod

from dpact_sdr.core.errors import SettingError

LOOPBACK = "127.0.0.1"
MAX_PACKET_BYTES = 2**16 - 1

_SO_MEMINFO, _MEMINFO_DROPS = 55, struct.Struct("32xI")


class PacketInterface(ABC):
    """Neither direction ever waits."""

    @abstractmethod
    def read(self) -> bytes | None:
        """The next packet to cross the link, if there is one."""

    @abstractmethod
    def write(self, packet: bytes) -> None:
        """Pass on a packet that has crossed it."""

    @abstractmethod
    def close(self) -> None: ...

    def flow_of(self, packet: bytes) -> bytes:
        """Packets of one flow keep their order."""
        return b""

    def kernel_drops(self) -> int:
        """Of packets that came faster than they were read."""
        return 0


class UdpPort(PacketInterface):
    """A listens on a port, and B sends on to one. Replies go back to whoever sent to A last."""

    def __init__(self, queue_bytes: int, *, listen: int = 0, forward: int | None = None) -> None:
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        try:
            self._socket.bind((LOOPBACK, listen))
        except OSError as error:
            self._socket.close()
            raise SettingError("backend.send_udp_port", f"{listen}: {error.strerror}") from None
        self._socket.setblocking(False)
        self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, max(queue_bytes, 2**20))
        self._peer, self._follows = (LOOPBACK, forward) if forward else None, forward is None

    def read(self) -> bytes | None:
        try:
            datagram, sender = self._socket.recvfrom(MAX_PACKET_BYTES)
        except (BlockingIOError, ConnectionResetError):  # Windows tells of a closed far port so
            return None
        self._peer = sender if self._follows else self._peer
        return datagram

    def write(self, packet: bytes) -> None:
        if self._peer is not None:
            with contextlib.suppress(OSError):  # as on any network, it is then lost
                self._socket.sendto(packet, self._peer)

    def kernel_drops(self) -> int:
        if sys.platform != "linux":
            return 0
        memory = self._socket.getsockopt(socket.SOL_SOCKET, _SO_MEMINFO, _MEMINFO_DROPS.size)
        return int(_MEMINFO_DROPS.unpack(memory)[0])

    def close(self) -> None:
        self._socket.close()

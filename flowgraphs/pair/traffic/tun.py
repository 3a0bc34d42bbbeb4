"""A Linux TUN device that was made beforehand. Its addresses and routes are left alone."""

import contextlib
import errno
import getpass
import os
import socket
import struct
import sys

from dpact_sdr.core.errors import BackendError, SettingError
from flowgraphs.pair.traffic.interfaces import MAX_PACKET_BYTES, PacketInterface

_CLONE_DEVICE = "/dev/net/tun"
_TUNSETIFF, _IFF_TUN_NO_PI = 0x400454CA, 0x1001
_SIOCGIFFLAGS, _IFF_UP = 0x8913, 1
_REQUEST = struct.Struct("16sH22x")
_PROTOCOLS_WITH_PORTS = (b"\x06", b"\x11")
_KEY = "backend.tun"


def ip_flow(packet: bytes) -> bytes:
    """An IP packet's addresses, protocol and ports. Any bytes will do, so it cannot fail."""
    version = packet[0] >> 4 if packet else 0
    if version == 4:
        protocol, addresses, ports_at = packet[9:10], packet[12:20], 4 * (packet[0] & 15)
        is_fragment = int.from_bytes(packet[6:8], "big") & 0x3FFF
    elif version == 6:
        protocol, addresses, ports_at, is_fragment = packet[6:7], packet[8:40], 40, False
    else:
        return b""
    has_ports = protocol in _PROTOCOLS_WITH_PORTS and not is_fragment
    return protocol + addresses + packet[ports_at : ports_at + 4 * has_ports]


def _user() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):
        return str(os.getuid())


class TunDevice(PacketInterface):
    def __init__(self, name: str) -> None:
        if sys.platform != "linux":
            raise SettingError(_KEY, "needs Linux; elsewhere use backend.send_udp_port")
        import fcntl

        self._name = name
        make = f"sudo ip tuntap add dev {name} mode tun user {_user()}"
        request = _REQUEST.pack(name.encode(), _IFF_TUN_NO_PI)
        try:
            with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as asker:
                flags = _REQUEST.unpack(fcntl.ioctl(asker, _SIOCGIFFLAGS, request))[1]
        except OSError:
            cause = f"there is no device {name}; make it with: {make} && sudo ip link set {name} up"
            raise SettingError(_KEY, cause) from None
        if not flags & _IFF_UP:
            raise SettingError(_KEY, f"{name} is down; run: sudo ip link set {name} up")
        try:
            self._descriptor = os.open(_CLONE_DEVICE, os.O_RDWR | os.O_NONBLOCK)
        except OSError as error:
            mend = "modprobe tun" if error.errno != errno.EACCES else f"chmod 666 {_CLONE_DEVICE}"
            raise SettingError(
                _KEY, f"{_CLONE_DEVICE}: {error.strerror}; run: sudo {mend}"
            ) from None
        try:
            fcntl.ioctl(self._descriptor, _TUNSETIFF, request)
        except OSError as error:
            os.close(self._descriptor)
            causes = {
                errno.EBUSY: f"{name} is in use; each node needs a device of its own",
                errno.EPERM: f"{name} is another user's; run: sudo ip link delete {name} && {make}",
                errno.EINVAL: f"{name} is not a TUN device of one queue; name a new one",
            }
            raise SettingError(_KEY, causes.get(error.errno or 0, f"{name}: {error}")) from None

    def read(self) -> bytes | None:
        try:
            return os.read(self._descriptor, MAX_PACKET_BYTES)
        except BlockingIOError:
            return None
        except OSError as error:
            raise BackendError(f"{_KEY}: {self._name} has gone: {error.strerror}") from None

    def write(self, packet: bytes) -> None:
        with contextlib.suppress(OSError):  # the kernel refuses what is not IP, and all while down
            os.write(self._descriptor, packet)

    def flow_of(self, packet: bytes) -> bytes:
        return ip_flow(packet)

    def close(self) -> None:
        os.close(self._descriptor)

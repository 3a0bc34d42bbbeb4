"""What node A sends, as one stream of bytes: a file, datagrams, or filler."""

import hashlib
import socket
import struct
import sys
from collections import deque
from pathlib import Path

from dpact_sdr.core.errors import BackendError, SettingError
from flowgraphs.pair.settings import PairSettings
from flowgraphs.pair.traffic.manifest import DIGEST_BYTES, MAX_FILE_BYTES, Manifest, TrafficKind

LENGTH_BYTES = 2
"""Each datagram in the stream follows its length."""
LOOPBACK = "127.0.0.1"

_SO_MEMINFO, _MEMINFO_DROPS = 55, struct.Struct("32xI")
_MOST_DATAGRAMS_A_SLOT = 500
"""A flood must not hold up the slot. The rest wait in the kernel, whose drops are counted too."""


def file_digest(path: Path) -> bytes:
    digest = hashlib.blake2b(digest_size=DIGEST_BYTES)
    with path.open("rb") as file:
        while block := file.read(2**20):
            digest.update(block)
    return digest.digest()


class ByteSource:
    """Endless filler, which measures what the link can carry."""

    manifest = Manifest(TrafficKind.FILLER)

    def read(self, count: int) -> bytes:
        """At most this many more bytes."""
        return bytes(count)

    def poll(self, received_bytes: int) -> None:
        """Called in every slot, with how much of the stream B is known to have."""

    def restart(self, received_bytes: int) -> None:
        """A new session begins, with a B that has this much already."""

    def figures(self) -> dict[str, float]:
        return {}

    def losses(self) -> str | None:
        """What has been dropped, in words."""
        return None

    def close(self) -> None:
        pass


class FileSource(ByteSource):
    def __init__(self, path: Path) -> None:
        self._path = path
        try:
            if not path.is_file():
                cause = "not a regular file" if path.exists() else "no such file"
                raise SettingError("backend.send", f"{path}: {cause}")
            if (size := path.stat().st_size) > MAX_FILE_BYTES:
                raise SettingError("backend.send", f"{path}: a file may have at most 4 GB")
            self.manifest = Manifest(TrafficKind.FILE, size, file_digest(path))
            self._file = path.open("rb")
        except OSError as error:
            raise SettingError("backend.send", f"{path}: {error.strerror}") from None

    def read(self, count: int) -> bytes:
        count = min(count, self.manifest.size - self._file.tell())
        if len(piece := self._file.read(count)) < count:
            raise BackendError(f"{self._path} was cut short while it was being sent")
        return piece

    def restart(self, received_bytes: int) -> None:
        self._file.seek(received_bytes)

    def close(self) -> None:
        self._file.close()


class DatagramSource(ByteSource):
    manifest = Manifest(TrafficKind.DATAGRAMS)

    def __init__(self, port: int, queue_bytes: int) -> None:
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        try:
            self._socket.bind((LOOPBACK, port))
        except OSError as error:
            self._socket.close()
            raise SettingError("backend.send_udp_port", f"{port}: {error.strerror}") from None
        self._socket.setblocking(False)
        self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, max(queue_bytes, 2**20))
        self._queue, self._queue_bytes = bytearray(), queue_bytes
        self._read = 0
        self._spans: deque[tuple[int, int]] = deque()
        """Where each datagram that B may lack lies in the stream."""
        self._arrived = self._overflowed = self._abandoned = 0

    def read(self, count: int) -> bytes:
        piece = bytes(self._queue[:count])
        del self._queue[:count]
        self._read += len(piece)
        return piece

    def poll(self, received_bytes: int) -> None:
        while self._spans and self._spans[0][1] <= received_bytes:
            self._spans.popleft()
            self._arrived += 1
        for _ in range(_MOST_DATAGRAMS_A_SLOT):
            try:
                datagram = self._socket.recv(2**16)
            except BlockingIOError:
                return
            if len(self._queue) + len(datagram) > self._queue_bytes:
                self._overflowed += 1
                continue
            start = self._read + len(self._queue)
            self._queue += len(datagram).to_bytes(LENGTH_BYTES, "big") + datagram
            self._spans.append((start, self._read + len(self._queue)))

    def restart(self, received_bytes: int) -> None:
        """The B that has gone may have passed on what was under way, so none is sent twice."""
        while self._spans and self._spans[0][0] < self._read:
            self.read(max(self._spans.popleft()[1] - self._read, 0))
            self._abandoned += 1
        self._spans = deque((start - self._read, end - self._read) for start, end in self._spans)
        self._read = 0

    def figures(self) -> dict[str, float]:
        return {
            "datagrams_delivered": self._arrived,
            "datagrams_dropped": self._overflowed + self._kernel_drops() + self._abandoned,
            "datagrams_waiting": len(self._spans),
        }

    def losses(self) -> str | None:
        causes = {
            "at a full queue (backend.queue_bytes)": self._overflowed + self._kernel_drops(),
            "under way when node B restarted": self._abandoned,
        }
        said = [f"{count:,} {cause}" for cause, count in causes.items() if count]
        return f"Datagrams dropped: {', and '.join(said)}." if said else None

    def _kernel_drops(self) -> int:
        if sys.platform != "linux":
            return 0
        memory = self._socket.getsockopt(socket.SOL_SOCKET, _SO_MEMINFO, _MEMINFO_DROPS.size)
        return int(_MEMINFO_DROPS.unpack(memory)[0])

    def close(self) -> None:
        self._socket.close()


def open_source(settings: PairSettings) -> ByteSource:
    if settings.send is not None:
        return FileSource(Path(settings.send))
    if settings.send_udp_port is not None:
        return DatagramSource(settings.send_udp_port, settings.queue_bytes)
    return ByteSource()

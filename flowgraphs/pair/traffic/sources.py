"""What a node sends, as one stream of bytes: a file, or filler."""

import hashlib
from pathlib import Path

from dpact_sdr.core.errors import BackendError, SettingError
from flowgraphs.pair.traffic.manifest import DIGEST_BYTES, MAX_FILE_BYTES, Manifest, TrafficKind


def file_digest(path: Path) -> bytes:
    digest = hashlib.blake2b(digest_size=DIGEST_BYTES)
    with path.open("rb") as file:
        while block := file.read(2**20):
            digest.update(block)
    return digest.digest()


class ByteSource:
    """Endless filler, which measures what the link can carry."""

    manifest = Manifest(TrafficKind.FILLER)

    @property
    def waiting_bytes(self) -> int:
        """How much could be read now, or any large number."""
        return MAX_FILE_BYTES

    def read(self, count: int) -> bytes:
        """At most this many more bytes."""
        return bytes(count)

    def poll(self, slot: int) -> None:
        """Called once in every slot, with its number as far as this node knows it."""

    def acknowledge(self, received_bytes: int) -> None:
        """The other node is known to have this much of the stream."""

    def restart(self, received_bytes: int) -> None:
        """A new session begins, with a node that has this much already."""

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

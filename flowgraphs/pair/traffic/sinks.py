"""Where a node puts the stream that it receives: in a file, or nowhere."""

import os
from pathlib import Path

from dpact_sdr.core.errors import BackendError, SettingError
from flowgraphs.pair.traffic.manifest import Manifest, TrafficKind
from flowgraphs.pair.traffic.sources import file_digest


class ByteSink:
    """Counts, and keeps nothing. Making a sink changes nothing: only `write` does."""

    def __init__(self, manifest: Manifest) -> None:
        self.manifest = manifest
        self.received_bytes = 0

    def write(self, piece: bytes) -> None:
        """Take the next bytes of the stream, of which there may be none."""
        self.received_bytes += len(piece)

    @property
    def missing_bytes(self) -> int | None:
        """None for a stream that has no end."""
        is_file = self.manifest.stream == TrafficKind.FILE
        return self.manifest.size - self.received_bytes if is_file else None

    def close(self) -> None:
        pass


def partial_path(path: Path, manifest: Manifest) -> Path:
    return path.with_name(f"{path.name}.{manifest.digest.hex()}.part")


class FileSink(ByteSink):
    """The file gets its name only when whole. A later session goes on from the partial one."""

    def __init__(self, manifest: Manifest, path: Path) -> None:
        super().__init__(manifest)
        self._path, self._partial = path, partial_path(path, manifest)
        self._descriptor: int | None = None
        self._is_whole = path.exists()
        if self._is_whole:  # as when B was killed before its last acknowledgement
            if not path.is_file() or file_digest(path) != manifest.digest:
                raise SettingError("backend.receive", f"{path} exists; choose another name")
            self.received_bytes = manifest.size
        elif self._partial.exists():
            # One byte is always left to send, so that the whole file is checked on its arrival.
            self.received_bytes = min(self._partial.stat().st_size, max(manifest.size - 1, 0))

    def write(self, piece: bytes) -> None:
        if self._is_whole:
            return
        try:
            if self._descriptor is None:
                flags = os.O_WRONLY | os.O_CREAT | os.O_APPEND
                self._descriptor = os.open(self._partial, flags, 0o666)
                os.ftruncate(self._descriptor, self.received_bytes)
            while piece:  # unbuffered, for what is acknowledged must outlive a kill
                written = os.write(self._descriptor, piece)
                self.received_bytes, piece = self.received_bytes + written, piece[written:]
            if self.received_bytes == self.manifest.size:
                self._finish()
        except OSError as error:
            raise BackendError(f"{self._partial}: cannot write: {error.strerror}") from None

    def _finish(self) -> None:
        self.close()
        if file_digest(self._partial) != self.manifest.digest:
            self._partial.unlink()
            raise BackendError(
                f"{self._path}: what arrived is not the file that A announced, and was removed; "
                "the file or its partial copy changed on the way, so send it again"
            )
        self._partial.replace(self._path)
        self._is_whole = True

    def close(self) -> None:
        if self._descriptor is not None:
            os.close(self._descriptor)
            self._descriptor = None


def check_destination(path: Path, *, may_exist: bool) -> None:
    if path.is_dir() or (path.exists() and not may_exist):
        raise SettingError("backend.receive", f"{path} exists; choose another name")
    if not path.parent.is_dir() or not os.access(path.parent, os.W_OK):
        raise SettingError("backend.receive", f"{path.parent} is not a folder that can be written")

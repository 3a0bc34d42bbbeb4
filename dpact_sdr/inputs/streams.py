"""A file's bytes, unpacked on the way if they are compressed."""

import bz2
import gzip
import io
import lzma
import re
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

from dpact_sdr.core.errors import InputError

# Each mark is long enough that raw samples do not start with it by chance.
_PACKERS: dict[bytes, tuple[str, Callable[[IO[bytes]], Any]]] = {
    b"\x1f\x8b\x08": ("gzip", gzip.open),
    b"\xfd7zXZ\0": ("xz", lzma.open),
    **{b"BZh%d1AY&SY" % level: ("bzip2", bz2.open) for level in range(1, 10)},
}
_PACKED_SUFFIXES = (".gz", ".xz", ".bz2")
_ZERO_RUN = re.compile(rb"\0{64,}")
_MOST_SKIPPED_BYTES = 2**28


@contextmanager
def open_binary(path: Path) -> Iterator[IO[bytes]]:
    """The file's content, unpacked if it is gzip, xz or bzip2, whatever its name."""
    packer = None
    try:
        if path.exists() and not path.is_file():  # a pipe could block, and cannot loop
            raise InputError(f"{path}: not a regular file")
        with path.open("rb") as file:
            start = file.read(10)
            file.seek(0)
            packer = next((how for mark, how in _PACKERS.items() if start.startswith(mark)), None)
            if packer is None and start.startswith(b"\x1f\x8b"):
                packer = ("gzip", gzip.open) if start[2:].isascii() else None
            yield packer[1](file) if packer else file
    except (zlib.error, lzma.LZMAError, EOFError, OSError) as error:
        if isinstance(error, OSError) and error.strerror:
            raise InputError(f"{path}: {error.strerror}") from None
        raise InputError(
            f"{path}: damaged {packer[0] + ' ' if packer else ''}data ({error})"
        ) from None


def read_start(path: Path, count: int = 4096) -> bytes:
    """As much of the first `count` bytes as there is."""
    start = b""
    with open_binary(path) as file:
        try:
            while len(start) < count and (more := file.read1(count - len(start))):  # type: ignore[attr-defined]
                start += more
        except EOFError:
            if not start:
                raise
    return start


def read_past_zeros(path: Path, count: int) -> bytes:
    """About the first `count` bytes that are not in long runs of zeros.

    Zeros are left out eight at a time, so that samples of any size stay aligned.
    """
    kept, seen = b"", 0
    with open_binary(path) as file, suppress(EOFError):
        while len(kept) < count and seen < _MOST_SKIPPED_BYTES and (more := file.read1(count)):  # type: ignore[attr-defined]
            kept = _ZERO_RUN.sub(lambda run: bytes(len(run[0]) % 8), kept + more)
            seen += len(more)
    return kept


def unpacked_size(path: Path) -> int:
    with open_binary(path) as file:
        return file.seek(0, io.SEEK_END)


def unpacked_name(path: Path) -> str:
    return path.stem if path.suffix.lower() in _PACKED_SUFFIXES else path.name

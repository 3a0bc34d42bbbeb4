"""Walks the Arrow messages after a log's header, and tells a crash from damage.

A crash leaves the start of one message at the very end, or the zeros of a power cut. Anything
else that cannot be read is damage.
"""

import os
import re
import struct
from collections.abc import Iterator
from typing import NamedTuple

import pyarrow as pa

from dpact_sdr.runlog import seals

_CONTINUATION = b"\xff\xff\xff\xff"
_PREFIX = re.compile(rb"(?=\xff{4}..\0\0)", re.DOTALL)
_CHUNK_BYTES = 2**20
_PAGE_BYTES = 4096
"""A power cut loses whole pages. No sound message ends with this many zeros and nothing after."""


class LogMessage(NamedTuple):
    end: int
    message: pa.Message | bytes | None
    """None for a stretch of damage."""


def sealed_messages(file: int, offset: int) -> Iterator[LogMessage]:
    size = os.fstat(file).st_size
    while (extent := seals.next_extent(file, offset, size)) is not None:
        message = seals.read_sound(file, extent) if extent.end <= size else None
        if extent.start > offset:
            yield LogMessage(extent.start, None)
        if message is None and _was_cut(file, extent.start, extent.end, size):
            return
        if message is None and extent.end > size:  # bytes are missing from its middle
            extent = extent._replace(end=extent.seal_end)
        yield LogMessage(offset := extent.end, message)
    prefix, unread_bytes = seals.read_at(file, offset, 8), _data_end(file, offset, size) - offset
    if unread_bytes <= len(_CONTINUATION) and _CONTINUATION.startswith(prefix[:unread_bytes]):
        return  # nothing, or Arrow's own end of a stream, or less
    header_end = offset + 8 + struct.unpack("<I", prefix.ljust(8, b"\0")[4:])[0]
    if not (prefix.startswith(_CONTINUATION) and _was_cut(file, offset, header_end, size)):
        yield LogMessage(size, None)


def plain_messages(file: int, path: str, offset: int) -> Iterator[LogMessage]:
    """Without seals, a message is trusted if Arrow can read it."""
    size = os.fstat(file).st_size
    with pa.OSFile(path) as source:
        while offset < size:
            if (message := _message_at(source, offset, size)) is not None:
                yield LogMessage(offset := source.tell(), message)
                continue
            stopped_at = source.tell()
            later = next(
                (
                    start
                    for start in _prefixes(file, offset + 1, size)
                    if _message_at(source, start, size)
                ),
                None,
            )
            if later is None and _data_end(file, stopped_at, size) == stopped_at:
                return
            yield LogMessage(offset := later or size, None)


def _message_at(source: pa.OSFile, offset: int, size: int) -> pa.Message | None:
    source.seek(offset)
    try:
        message = pa.ipc.read_message(source)
    except (pa.ArrowException, OSError, EOFError, MemoryError):
        return None
    return message if message.type == "record batch" and source.tell() <= size else None


def _prefixes(file: int, offset: int, size: int) -> Iterator[int]:
    """Every place at which a message could start."""
    for position in range(offset, size, _CHUNK_BYTES):
        for found in _PREFIX.finditer(seals.read_at(file, position, _CHUNK_BYTES + 7)):
            yield position + found.start()


def _was_cut(file: int, start: int, end: int, size: int) -> bool:
    """Whether the message that should lie here is the file's last, and was never written whole."""
    own = seals.next_extent(file, start, size)
    if own is not None and seals.next_extent(file, own.seal_end, size) is not None:
        return False
    data_end = _data_end(file, start, size)
    return end > size or (data_end < end and size - data_end >= _PAGE_BYTES)


def _data_end(file: int, offset: int, size: int) -> int:
    """Where the zeros at the file's end begin, but not before `offset`."""
    while size > offset:
        start = max(offset, size - _CHUNK_BYTES)
        if data := seals.read_at(file, start, size - start).rstrip(b"\0"):
            return start + len(data)
        size = start
    return offset

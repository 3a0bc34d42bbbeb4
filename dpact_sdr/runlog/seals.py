"""Checksums that leave the log a plain Arrow stream.

Each message holds a seal in its custom metadata: a mark, then in hexadecimal the mark's offset in
the message, the message's length, a CRC-32 of those two, and a CRC-32 of the whole message with
that last field as zeros. So a message can be found and checked without trusting a byte of Arrow's
own framing, and reading can go on after damage.
"""

import os
import re
import zlib
from typing import NamedTuple

KEY = b"seal"
_MARK = b"dpact-crc32:"
BLANK = (_MARK + b"0" * 32).decode()
_SEAL = re.compile(_MARK + rb"([0-9a-f]{8})([0-9a-f]{8})([0-9a-f]{8})[0-9a-f]{8}")
_CRC_DIGITS = 8
_SEARCH_BYTES = 2**16


class Extent(NamedTuple):
    """Where a seal says that its message lies."""

    start: int
    end: int
    seal_end: int


def read_at(file: int, offset: int, count: int) -> bytes:
    os.lseek(file, offset, os.SEEK_SET)
    return os.read(file, count)


def seal(message: memoryview) -> memoryview:
    """Fill in the blank seal, in place."""
    blank = re.search(BLANK.encode(), message)
    assert blank is not None
    mark = blank.start()
    place = b"%08x%08x" % (mark, len(message))
    end = mark + len(BLANK)
    message[mark + len(_MARK) : end - _CRC_DIGITS] = place + b"%08x" % zlib.crc32(place)
    message[end - _CRC_DIGITS : end] = b"%08x" % zlib.crc32(message)
    return message


def next_extent(file: int, offset: int, until: int) -> Extent | None:
    """The first message that starts at or after `offset` and whose seal can be read."""
    for position in range(offset, until, _SEARCH_BYTES):
        chunk = read_at(file, position, _SEARCH_BYTES + len(BLANK))
        for found in _SEAL.finditer(chunk):
            start = position + found.start() - int(found[1], 16)
            if start >= offset and zlib.crc32(found[1] + found[2]) == int(found[3], 16):
                return Extent(start, start + int(found[2], 16), position + found.end())
    return None


def read_sound(file: int, extent: Extent) -> bytes | None:
    """The message, if it is whole and unchanged."""
    message = read_at(file, extent.start, extent.end - extent.start)
    view, end = memoryview(message), extent.seal_end - extent.start
    head = zlib.crc32(b"0" * _CRC_DIGITS, zlib.crc32(view[: end - _CRC_DIGITS]))
    is_sound = b"%08x" % zlib.crc32(view[end:], head) == message[end - _CRC_DIGITS : end]
    return message if is_sound and len(message) == extent.end - extent.start else None

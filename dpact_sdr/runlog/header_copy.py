"""A spare copy of a log's header, without which none of its slots could be read.

The first batch of slots and each epilogue carry one in their metadata, compressed and in Base64.
It is found by its mark, with no help from Arrow's framing, and zlib's checksum vouches for it.
"""

import base64
import binascii
import mmap
import re
import zlib
from typing import IO

KEY = b"header_copy"
_MARK = b"dpact-header:"
_COPY = re.compile(_MARK + rb"([\w+/=]+)")


def encode(header: bytes) -> str:
    return (_MARK + base64.b64encode(zlib.compress(header))).decode()


def find(file: IO[bytes]) -> bytes | None:
    """The header's message as it was written, if a sound copy of it is left."""
    with mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
        position = 0
        while found := _COPY.search(content, position):
            text, position = found[1], found.end()
            del found  # it holds the map open
            try:
                return zlib.decompress(base64.b64decode(text))
            except (zlib.error, binascii.Error):
                continue
    return None

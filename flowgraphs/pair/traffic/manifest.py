"""What kind of stream node A has to send."""

from dataclasses import dataclass
from enum import IntEnum

DIGEST_BYTES = 6
MAX_FILE_BYTES = 2**32 - 1


class TrafficKind(IntEnum):
    FILLER = 0
    FILE = 1
    DATAGRAMS = 2
    IP = 3


@dataclass(frozen=True)
class Manifest:
    """What A has to send. Only a file has a size and a digest."""

    stream: TrafficKind
    size: int = 0
    digest: bytes = bytes(DIGEST_BYTES)

"""Orders and draws of channels that only the holders of a key can predict."""

import hmac
import struct
from collections.abc import Iterable, Sequence


def keyed_order(key: bytes, round_number: int, channels: Iterable[int]) -> list[int]:
    """Each channel once, in order of HMAC-SHA256(key, round ‖ channel)."""
    return sorted(
        channels, key=lambda k: hmac.digest(key, struct.pack(">QI", round_number, k), "sha256")
    )


def keyed_draw(key: bytes, hop_number: int, channels: Sequence[int]) -> int:
    """The channel whose place is HMAC-SHA256(key, hop number), modulo their count."""
    digest = hmac.digest(key, struct.pack(">Q", hop_number), "sha256")
    return channels[int.from_bytes(digest, "big") % len(channels)]

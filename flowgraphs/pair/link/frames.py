"""What the nodes say to each other, and the tag that proves who said it.

    A: Hello (its nonce, and what it has to send)   B: Welcome (its nonce, and how much it has)
    A: Data, under both nonces                      B: Status, under both nonces

A tag is keyed BLAKE2b over the packet, its kind, the nonces and the whole slot number, so it is
the packet's checksum too. Nothing is encrypted.
"""

import hashlib
import hmac
from dataclasses import dataclass

from flowgraphs.pair.traffic.manifest import DIGEST_BYTES, Manifest, TrafficKind

MAX_CHANNELS = 256
NONCE_BYTES = 6
TAG_BYTES = 6
"""A forger who tries in every 10 ms slot succeeds once in 90,000 years."""
HELLO_BYTES = NONCE_BYTES + 10 + DIGEST_BYTES + TAG_BYTES
DATA_OVERHEAD_BYTES = 3 + TAG_BYTES
SEGMENT_OVERHEAD_BYTES = 4
OFFSET_BITS, _LENGTH_BITS, _SLOT_BITS = 20, 12, 16

ACKNOWLEDGED_SLOTS = 16
MEASURED_SLOTS = 4
VIEWED_CHANNELS = 12
"""What one status repeats. A larger plan is viewed in turns."""
RADIO_FAULTS = (None, "overflow", "clipping")
"""The lowest steps of a SINR stand for none at all, with these causes."""
SINR_RANGE_DB, _SINR_BITS = (-13.5, 33.75), 6
VIEW_RANGE_DB, _VIEW_BITS = (-3.0, 28.0), 5


@dataclass(slots=True)
class Hello:
    slot: int
    channel: int
    nonce: bytes
    manifest: Manifest


@dataclass(slots=True)
class Data:
    slot: int
    channel: int
    segments: list[tuple[int, bytes]]
    """Pieces of the stream, each with its offset."""
    nonces: bytes = b""
    """Of the session under which it was read."""


@dataclass(slots=True)
class Welcome:
    slot: int
    nonce: bytes
    received_bytes: int
    channel: None = None


@dataclass(slots=True)
class SlotMeasurement:
    """B's own finding in one slot."""

    channel: int
    sinr_db: float | None
    """None if no burst stood out."""
    hit: bool
    fault: str | None = None
    """One of RADIO_FAULTS, if B's own radio spoiled the slot."""


@dataclass(slots=True)
class Status:
    slot: int
    """The last slot that B has heard out."""
    received_bytes: int
    """How far the stream has arrived without a gap."""
    passed: int
    """Bit n is set if the frame of `slot` − n was authentic."""
    measurements: list[SlotMeasurement]
    """From `slot` backwards."""
    view: list[tuple[float, bool]]
    """The SNR in dB of each of `viewed_channels`, and whether it is busy."""
    channel: None = None


def viewed_channels(slot: int, channel_count: int) -> list[int]:
    count = min(channel_count, VIEWED_CHANNELS)
    return [(slot * count + index) % channel_count for index in range(count)]


def _status_widths(channel_count: int) -> list[int]:
    return [
        OFFSET_BITS,
        ACKNOWLEDGED_SLOTS,
        *[(channel_count - 1).bit_length(), _SINR_BITS, 1] * MEASURED_SLOTS,
        *[_VIEW_BITS, 1] * min(channel_count, VIEWED_CHANNELS),
    ]


def report_bytes(channel_count: int) -> int:
    """The size of a status, and of a welcome."""
    body = max((sum(_status_widths(channel_count)) + 7) // 8, NONCE_BYTES + 4)
    return _SLOT_BITS // 8 + body + TAG_BYTES


def _nearest(low_bits: int, bits: int, near: int) -> int:
    """The number with these low bits that is nearest to `near`."""
    half = 1 << (bits - 1)
    return near + (low_bits - near + half) % (2 * half) - half


def _step(value: float, limits: tuple[float, float], bits: int) -> int:
    top = (1 << bits) - 1
    return min(max(round((value - limits[0]) / (limits[1] - limits[0]) * top), 0), top)


def _level(step: int, limits: tuple[float, float], bits: int) -> float:
    return limits[0] + step * (limits[1] - limits[0]) / ((1 << bits) - 1)


def _number(data: bytes) -> int:
    return int.from_bytes(data, "big")


class FrameCodec:
    """Writes and checks packets under a key and the nonces that are known so far."""

    def __init__(self, key: bytes, channel_count: int, nonces: bytes = b"") -> None:
        self._key, self._channel_count, self.nonces = key, channel_count, nonces
        self._widths, self._report_bytes = (
            _status_widths(channel_count),
            report_bytes(channel_count),
        )

    def including(self, nonce: bytes) -> "FrameCodec":
        return FrameCodec(self._key, self._channel_count, self.nonces + nonce)

    def _tag(self, kind: bytes, slot: int, body: bytes) -> bytes:
        signed = slot.to_bytes(8, "big", signed=True) + body
        # With the count, a node of another plan cannot name a channel that this one lacks.
        salt = self.nonces.ljust(14, b"\0") + self._channel_count.to_bytes(2, "big")
        return hashlib.blake2b(
            signed, digest_size=TAG_BYTES, key=self._key, salt=salt, person=kind
        ).digest()

    def _close(self, kind: bytes, slot: int, body: bytes, size: int) -> bytes:
        body = ((slot % 2**_SLOT_BITS).to_bytes(2, "big") + body).ljust(size - TAG_BYTES, b"\0")
        return body + self._tag(kind, slot, body)

    def _open(self, kind: bytes, packet: bytes, near_slot: int) -> tuple[int, bytes] | None:
        body = packet[:-TAG_BYTES]
        slot = _nearest(_number(body[:2]), _SLOT_BITS, near_slot)
        is_authentic = hmac.compare_digest(packet[-TAG_BYTES:], self._tag(kind, slot, body))
        return (slot, body[2:]) if is_authentic else None

    def write_hello(self, hello: Hello, size: int) -> bytes:
        manifest = hello.manifest
        body = (hello.slot >> _SLOT_BITS).to_bytes(2, "big")
        body += bytes((hello.channel, manifest.stream)) + manifest.size.to_bytes(4, "big")
        return self._close(b"hello", hello.slot, body + manifest.digest + hello.nonce, size)

    def read_hello(self, packet: bytes) -> Hello | None:
        if (opened := self._open(b"hello", packet, _number(packet[2:4] + packet[:2]))) is None:
            return None
        slot, body = opened
        digest, nonce = body[8 : 8 + DIGEST_BYTES], body[8 + DIGEST_BYTES :][:NONCE_BYTES]
        return Hello(
            slot, body[2], nonce, Manifest(TrafficKind(body[3]), _number(body[4:8]), digest)
        )

    def write_data(self, data: Data, size: int) -> bytes:
        body = bytes((data.channel,))
        for offset, piece in data.segments:
            body += ((offset % 2**OFFSET_BITS) << _LENGTH_BITS | len(piece)).to_bytes(4, "big")
            body += piece
        return self._close(b"data", data.slot, body, size)

    def read_data(self, packet: bytes, near_slot: int, near_offset: int) -> Data | None:
        if (opened := self._open(b"data", packet, near_slot)) is None:
            return None
        (slot, body), segments, at = opened, [], 1 + SEGMENT_OVERHEAD_BYTES
        while at < len(body):
            offset, length = divmod(_number(body[at - 4 : at]), 2**_LENGTH_BITS)
            if length == 0:
                break
            segments.append((_nearest(offset, OFFSET_BITS, near_offset), body[at : at + length]))
            at += length + SEGMENT_OVERHEAD_BYTES
        return Data(slot, body[0], segments, self.nonces)

    def write_welcome(self, welcome: Welcome) -> bytes:
        body = welcome.received_bytes.to_bytes(4, "big") + welcome.nonce
        return self._close(b"welcome", welcome.slot, body, self._report_bytes)

    def read_welcome(self, packet: bytes, near_slot: int) -> Welcome | None:
        if (opened := self._open(b"welcome", packet, near_slot)) is None:
            return None
        slot, body = opened
        return Welcome(slot, body[4 : 4 + NONCE_BYTES], _number(body[:4]))

    def write_status(self, status: Status) -> bytes:
        fields = [status.received_bytes % 2**OFFSET_BITS, status.passed]
        for found in status.measurements:
            step = RADIO_FAULTS.index(found.fault)
            if found.sinr_db is not None:
                step = max(_step(found.sinr_db, SINR_RANGE_DB, _SINR_BITS), len(RADIO_FAULTS))
            fields += found.channel, step, found.hit
        for snr_db, busy in status.view:
            fields += _step(snr_db, VIEW_RANGE_DB, _VIEW_BITS), busy
        packed = 0
        for field, width in zip(reversed(fields), reversed(self._widths), strict=True):
            packed = packed << width | field
        body = packed.to_bytes(self._report_bytes - TAG_BYTES - 2, "big")
        return self._close(b"status", status.slot, body, self._report_bytes)

    def read_status(self, packet: bytes, near_slot: int, near_offset: int) -> Status | None:
        if (opened := self._open(b"status", packet, near_slot)) is None:
            return None
        slot, packed, fields = opened[0], _number(opened[1]), []
        for width in self._widths:
            fields.append(packed & ((1 << width) - 1))
            packed >>= width
        found, view = fields[2 : 2 + 3 * MEASURED_SLOTS], fields[2 + 3 * MEASURED_SLOTS :]
        measurements = [
            SlotMeasurement(channel, None, hit > 0, RADIO_FAULTS[step])
            if step < len(RADIO_FAULTS)
            else SlotMeasurement(channel, _level(step, SINR_RANGE_DB, _SINR_BITS), hit > 0)
            for channel, step, hit in zip(found[::3], found[1::3], found[2::3], strict=True)
        ]
        levels = [
            (_level(step, VIEW_RANGE_DB, _VIEW_BITS), busy > 0)
            for step, busy in zip(view[::2], view[1::2], strict=True)
        ]
        received = _nearest(fields[0], OFFSET_BITS, near_offset)
        return Status(slot, received, fields[1], measurements, levels)

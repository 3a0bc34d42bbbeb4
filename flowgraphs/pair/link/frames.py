"""What the nodes say to each other within a session, as the bytes that the cipher then seals.

A: Offer, of what it has to send        B: Accept, with how much of it B has already
Either: Data, with announced hops, a status and pieces of its stream, as far as it has them
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from dpact_sdr.core.slots import OUT_OF_STEP
from flowgraphs.pair.link.cipher import TAG_BYTES, nearest
from flowgraphs.pair.traffic.manifest import DIGEST_BYTES, Manifest, TrafficKind

SEGMENT_OVERHEAD_BYTES = 4
OFFSET_BITS, _LENGTH_BITS, _SLOT_BITS = 20, 12, 10
ACKNOWLEDGED_SLOTS = 16
MEASURED_SLOTS = 4
VIEWED_CHANNELS = 12
"""What one status repeats. A larger plan is viewed in turns."""
FAULTS = (None, "overflow", "clipping", "late_rx_retune", OUT_OF_STEP)
"""The lowest steps of a SINR stand for none at all, with these causes."""
SINR_RANGE_DB, _SINR_BITS = (-13.5, 33.75), 6
VIEW_RANGE_DB, _VIEW_BITS = (-3.0, 28.0), 5

_CQI_BITS = 3
_OPENING = b"\1"
_OPENING_BYTES = 6 + DIGEST_BYTES

Segment = tuple[int, bytes]
"""A piece of a stream, after its offset."""


class AnnouncedHop(NamedTuple):
    channel: int
    split: int = 0
    """How the slot's airtime is shared: an index into `SlotFormat.splits`."""


@dataclass(slots=True)
class SlotMeasurement:
    """A receiver's own finding in one slot."""

    row: int = 0
    sinr_db: float | None = None
    """None if no burst stood out."""
    hit: bool = False
    busy: bool = False
    passable_rates: int = 0
    fault: str | None = None
    """One of FAULTS, if the receiver itself spoiled the slot."""
    snr_db: float | None = None
    """The burst over the noise floor. It is reported for the last slot, in place of a view."""


@dataclass(slots=True)
class Status:
    slot: int
    """The last slot that its sender has heard out."""
    received_bytes: int
    """How far the stream has arrived without a gap."""
    passed: int
    """Bit n is set if the data frame of `slot` − n was authentic."""
    measurements: list[SlotMeasurement]
    """From `slot` backwards."""
    view: list[tuple[float, bool]] = field(default_factory=list)
    """The SNR in dB of each of `viewed_channels`, and whether it is busy."""
    is_backlogged: bool = False


@dataclass(slots=True)
class Offer:
    manifest: Manifest


@dataclass(slots=True)
class Accept:
    received_bytes: int


@dataclass(slots=True)
class Data:
    hops: list[AnnouncedHop]
    status: Status | None
    segments: list[Segment]


Frame = Offer | Accept | Data


def viewed_channels(slot: int, channel_count: int) -> list[int]:
    count = min(channel_count, VIEWED_CHANNELS)
    return [(slot * count + index) % channel_count for index in range(count)]


def _step(value: float, limits: tuple[float, float], bits: int) -> int:
    top = (1 << bits) - 1
    return min(max(round((value - limits[0]) / (limits[1] - limits[0]) * top), 0), top)


def _level(step: int, limits: tuple[float, float], bits: int) -> float:
    return limits[0] + step * (limits[1] - limits[0]) / ((1 << bits) - 1)


def _number(data: bytes) -> int:
    return int.from_bytes(data, "big")


@dataclass(frozen=True)
class FrameCodec:
    """The frames of one sender. A field that the link does not use takes no bits."""

    is_b: bool
    channel_count: int
    hears_band: bool
    is_two_way: bool
    announced_hops: int = 0

    @property
    def overhead_bytes(self) -> int:
        """All of a sealed data frame but its segments."""
        return self._control_bytes + TAG_BYTES

    @property
    def least_packet_bytes(self) -> int:
        has_data = self.is_two_way or not self.is_b
        data_bytes = self.overhead_bytes + (SEGMENT_OVERHEAD_BYTES + 1) * has_data
        return max(data_bytes, _OPENING_BYTES + TAG_BYTES)

    def write(self, frame: Frame, packet_bytes: int) -> bytes:
        """Padded, so that it has this size once sealed."""
        if isinstance(frame, Offer):
            manifest = frame.manifest
            body = _OPENING + bytes((manifest.stream,)) + manifest.size.to_bytes(4, "big")
            body += manifest.digest
        elif isinstance(frame, Accept):
            body = _OPENING + frame.received_bytes.to_bytes(4, "big")
        else:
            packed = 0
            for value, width in zip(self._fields(frame), self._widths, strict=True):
                packed = packed << width | value & ((1 << width) - 1)
            body = (packed << 1).to_bytes(self._control_bytes, "little")
            for offset, piece in frame.segments:
                body += ((offset % 2**OFFSET_BITS) << _LENGTH_BITS | len(piece)).to_bytes(4, "big")
                body += piece
        return body.ljust(packet_bytes - TAG_BYTES, b"\0")

    def read(self, body: bytes, slot: int, received_bytes: int, sent_bytes: int) -> Frame | None:
        """None for what no node writes. The two counts are the reader's, of each stream so far."""
        if len(body) < max(self._control_bytes, _OPENING_BYTES):
            return None
        if body[0] & 1:
            if self.is_b:
                return Accept(_number(body[1:5]))
            if body[1] >= len(TrafficKind):
                return None
            return Offer(Manifest(TrafficKind(body[1]), _number(body[2:6]), body[6:_OPENING_BYTES]))
        packed, values = int.from_bytes(body[: self._control_bytes], "little") >> 1, []
        for width in reversed(self._widths):
            values.append(packed & ((1 << width) - 1))
            packed >>= width
        fields = reversed(values)
        hops = [AnnouncedHop(next(fields), next(fields)) for _ in range(self.announced_hops)]
        if any(hop.channel >= self.channel_count or hop.split > 2 for hop in hops):
            return None
        status = self._read_status(fields, slot, sent_bytes) if self._has_status else None
        segments, at = [], self._control_bytes + SEGMENT_OVERHEAD_BYTES
        while at < len(body):
            offset, length = divmod(_number(body[at - 4 : at]), 2**_LENGTH_BITS)
            if length == 0:
                break
            if at + length > len(body):
                return None
            segments.append((nearest(offset, OFFSET_BITS, received_bytes), body[at : at + length]))
            at += length + SEGMENT_OVERHEAD_BYTES
        return Data(hops, status, segments)

    @property
    def _has_status(self) -> bool:
        return self.is_b or self.is_two_way

    @cached_property
    def _control_bytes(self) -> int:
        return (1 + sum(self._widths) + 7) // 8

    @cached_property
    def _widths(self) -> list[int]:
        channel_bits, is_b, band = (self.channel_count - 1).bit_length(), self.is_b, self.hears_band
        widths = [channel_bits, 2 * self.is_two_way] * self.announced_hops
        if self._has_status:
            widths += _SLOT_BITS, OFFSET_BITS, ACKNOWLEDGED_SLOTS, is_b and self.is_two_way
            found = channel_bits * band, _SINR_BITS, 1, not band
            widths += [*(bits * is_b for bits in found), _CQI_BITS] * MEASURED_SLOTS
            view = [_VIEW_BITS, 1] * min(self.channel_count, VIEWED_CHANNELS)
            widths += (view if band else [_VIEW_BITS]) * is_b
        return widths

    def _fields(self, frame: Data) -> list[int]:
        fields = [value for hop in frame.hops for value in hop]
        if (status := frame.status) is not None:
            fields += status.slot, status.received_bytes, status.passed, status.is_backlogged
            for found in status.measurements:
                step = FAULTS.index(found.fault)
                if found.sinr_db is not None:
                    step = max(_step(found.sinr_db, SINR_RANGE_DB, _SINR_BITS), len(FAULTS))
                fields += found.row, step, found.hit, found.busy, found.passable_rates
            if self.is_b and not self.hears_band:
                fields.append(_step(status.measurements[0].snr_db or 0, VIEW_RANGE_DB, _VIEW_BITS))
            for snr_db, busy in status.view:
                fields += _step(snr_db, VIEW_RANGE_DB, _VIEW_BITS), busy
        return fields

    def _read_status(self, fields: Iterator[int], slot: int, sent_bytes: int) -> Status:
        slot = nearest(next(fields), _SLOT_BITS, slot)
        status = Status(slot, nearest(next(fields), OFFSET_BITS, sent_bytes), next(fields), [])
        status.is_backlogged = next(fields) > 0
        for _ in range(MEASURED_SLOTS):
            row, step = next(fields), next(fields)
            found = SlotMeasurement(row, None, next(fields) > 0, next(fields) > 0, next(fields))
            if step < len(FAULTS):
                found.fault = FAULTS[step]
            else:
                found.sinr_db = _level(step, SINR_RANGE_DB, _SINR_BITS)
            status.measurements.append(found)
        if self.is_b and not self.hears_band:
            snr_db, last = _level(next(fields), VIEW_RANGE_DB, _VIEW_BITS), status.measurements[0]
            last.snr_db = None if last.sinr_db is None else snr_db
        status.view = [
            (_level(step, VIEW_RANGE_DB, _VIEW_BITS), next(fields) > 0) for step in fields
        ]
        return status

"""What GNU Radio's File Meta Sink writes: segments of samples, each with a header.

A header is two serialised PMT dictionaries, the second with the stream's tags. It stands before
its samples or, if it is detached, in `FILE.hdr`.
"""

import struct
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import IO, Any

from dpact_sdr.core.errors import InputError
from dpact_sdr.inputs.streams import open_binary, read_start, unpacked_size
from sim_backend.traces.iq.file import IqFile, IqHeader, Segment
from sim_backend.traces.iq.sample_types import SampleType
from sim_backend.traces.settings import TraceSettings

_ENTRY_MARKS = (b"\x09\x07\x02", b"\x07\x07\x02")
"""A dictionary's entry with a symbol as its key, since version 3.9 and before it."""
_FIXED_BYTES, _MAX_HEADER_BYTES, _MAX_SEGMENTS = 149, 2**20, 2**22
_NUMBERS = {0x03: ">i", 0x04: ">d", 0x0B: ">Q", 0x0D: ">q"}
_TRUE, _FALSE = 0x00, 0x01
_KINDS = {0: ("i", 8), 1: ("i", 16), 2: ("i", 32), 5: ("f", 32), 6: ("f", 64)}
"""By gr_file_types."""


def _value(header: bytes, key: str) -> Any:
    """The number or flag under a key, or None. Other tags can be any PMT, and are not parsed."""
    for mark in _ENTRY_MARKS:
        entry = mark + struct.pack(">H", len(key)) + key.encode()
        if 0 <= (at := header.find(entry)) < len(header) - len(entry):
            tag, rest = header[at + len(entry)], header[at + len(entry) + 1 :]
            if tag in _NUMBERS and len(rest) >= struct.calcsize(_NUMBERS[tag]):
                return struct.unpack_from(_NUMBERS[tag], rest)[0]
            return {_TRUE: True, _FALSE: False}.get(tag)
    return None


def _has_header(path: Path) -> bool:
    start = read_start(path, _FIXED_BYTES)
    return start.startswith(_ENTRY_MARKS) and _value(start, "rx_rate") is not None


def _detached(path: Path) -> Path:
    return path if path.suffix == ".hdr" else path.with_name(path.name + ".hdr")


class GnuRadioMeta(IqFile):
    format = "gnuradio_meta"

    @classmethod
    def recognises(cls, path: Path, settings: TraceSettings) -> bool:
        return _has_header(path) or (_detached(path).is_file() and _has_header(_detached(path)))

    def read_header(self) -> IqHeader:
        is_inline = self.path.suffix != ".hdr" and _has_header(self.path)
        source = self.path if is_inline else _detached(self.path)
        data = self.path if is_inline else source.with_suffix("")
        file_size, start = unpacked_size(data), 0
        segments, described = [], set()
        with open_binary(source) as file:
            for header in _headers(file, source):
                start = file.tell() if is_inline else start
                # A flowgraph that is killed never writes the size of its last segment.
                size = min(_value(header, "bytes") or file_size, max(file_size - start, 0))
                if not _value(header, "bytes") and _is_followed(file):
                    size = 0
                kind, rate_hz = _sample_type(header, source), _value(header, "rx_rate")
                if size > 0:
                    described.add((kind, rate_hz))
                    segments.append(Segment(start, size // kind.size, _centre_hz(header)))
                start += size
                if is_inline:
                    file.seek(start)
        if len(described) != 1:
            cause = "its sample rate or type changes" if described else "it holds no samples"
            raise InputError(f"{source}: {cause}")
        ((kind, rate_hz),) = described
        details = {"captures": len(segments)}
        return IqHeader(partial(open_binary, data), kind, rate_hz, segments, details=details)


def _headers(file: IO[bytes], path: Path) -> Iterator[bytes]:
    """Each is read from wherever the caller has left the file."""
    for _ in range(_MAX_SEGMENTS):
        position = file.tell()
        if len(header := file.read(_FIXED_BYTES)) < _FIXED_BYTES:
            return
        length, size = _value(header, "strt"), _value(header, "bytes")
        is_sound = type(length) is int and type(size) is int and size >= 0
        if not (is_sound and _FIXED_BYTES <= length <= _MAX_HEADER_BYTES):
            raise InputError(f"{path}: no GNU Radio header at byte {position:,}")
        yield header + file.read(length - _FIXED_BYTES)
    raise InputError(f"{path}: over {_MAX_SEGMENTS:,} segments")


def _is_followed(file: IO[bytes]) -> bool:
    position, following = file.tell(), file.read(_FIXED_BYTES)
    file.seek(position)
    return _value(following, "strt") is not None


def _centre_hz(header: bytes) -> float | None:
    centre_hz = _value(header, "rx_freq")
    return float(centre_hz) if centre_hz is not None and abs(centre_hz) < 1e15 else None


def _sample_type(header: bytes, path: Path) -> SampleType:
    if (kind := _KINDS.get(_value(header, "type"))) is not None:
        sample_type = SampleType(bool(_value(header, "cplx")), *kind)
        if sample_type.size == _value(header, "size"):
            return sample_type
    raise InputError(f"{path}: its items are vectors or of an unknown type, not single samples")

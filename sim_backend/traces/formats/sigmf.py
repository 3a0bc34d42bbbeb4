"""A SigMF recording: JSON metadata, and samples in captures that each have a frequency."""

import json
import math
from pathlib import Path
from typing import Any

from dpact_sdr.core.errors import InputError
from dpact_sdr.core.limits import MAX_CHANNELS
from dpact_sdr.inputs.text import decode
from sim_backend.traces.formats.sigmf_parts import SigmfFiles, is_sigmf
from sim_backend.traces.iq.file import IqFile, IqHeader, Segment
from sim_backend.traces.iq.sample_types import SampleType
from sim_backend.traces.settings import TraceSettings

MAX_META_BYTES = 2**28
_MISSHAPEN = (AttributeError, TypeError, ValueError, ArithmeticError, RecursionError, OSError)

Fields = dict[str, Any]


class SigmfRecording(IqFile):
    format = "sigmf"
    may_be_baseband = True

    @classmethod
    def recognises(cls, path: Path, settings: TraceSettings) -> bool:
        return is_sigmf(path)

    def read_header(self) -> IqHeader:
        parts = SigmfFiles(self.path)
        name, content = parts.name, bytearray()
        with parts.meta.open() as file:
            while len(content) <= MAX_META_BYTES and (more := file.read(2**20)):
                content += more
        if len(content) > MAX_META_BYTES:
            raise InputError(f"{name}: over {MAX_META_BYTES // 2**20} MiB of metadata")
        try:
            return self._header_of(json.loads(decode(bytes(content))), parts)
        except json.JSONDecodeError as error:
            raise InputError(f"{name}:{error.lineno}: not valid JSON: {error.msg}") from None
        except KeyError as error:
            raise InputError(f"{name}: no {error} in the metadata") from None
        except _MISSHAPEN as error:
            raise InputError(f"{name}: not usable SigMF metadata: {str(error)[:200]}") from None

    def _header_of(self, meta: Fields, parts: SigmfFiles) -> IqHeader:
        described, captures = meta["global"], meta.get("captures") or [{}]
        data = parts.data(described.get("core:dataset"))
        if (kind := SampleType.named(datatype := str(described["core:datatype"]))) is None:
            raise ValueError(f"unknown core:datatype {datatype[:20]!r}")
        rate_hz = _number(described, "core:sample_rate", least=1e-3)
        rates = {each[key] for each in captures for key in each if key.endswith(":sample_rate")}
        if len(rates) > 1:
            raise ValueError("the sample rate changes from one capture to another")
        streams = int(_number(described, "core:num_channels", least=1, most=4096) or 1)
        if plan := described.get("dpact:frequencies_hz"):
            self.channel_plan_hz = tuple(float(hz) for hz in plan)
            if not (len(plan) <= MAX_CHANNELS and all(map(math.isfinite, self.channel_plan_hz))):
                raise ValueError("dpact:frequencies_hz is not a channel plan")
        size = data.size() - int(_number(described, "core:trailing_bytes") or 0)
        offset = int(_number(described, "core:offset") or 0)
        is_first_release = self.settings.rules == 1
        segments, notes = _segments(
            captures, offset * (not is_first_release), size, kind.size * streams
        )
        if is_first_release:
            segments = [
                Segment(*segment[:2], segment.centre_hz or 0.0, False) for segment in segments
            ]
        details = {"captures": len(captures), "annotations": len(meta.get("annotations") or ())}
        return IqHeader(data.open, kind, rate_hz, segments, streams, notes, details)


def _segments(
    captures: list[Fields], offset: int, size: int, frame_bytes: int
) -> tuple[list[Segment], list[str]]:
    """Where each capture's samples are. Indices count from `core:offset` at the file's start."""
    starts = [int(_number(each, "core:sample_start") or 0) for each in captures]
    order, notes = sorted(range(len(captures)), key=starts.__getitem__), []
    if min(starts) < offset:
        offset = 0
        notes.append("Captures start before core:offset, so they count from the file's start.")
    if skipped := min(starts) - offset:
        notes.append(f"The first {skipped:,} samples come before any capture, and are left out.")
    segments, headers = [], 0
    stream_before: object = None
    for index, following in zip(order, [*order[1:], None], strict=True):
        capture, first = captures[index], starts[index] - offset
        headers += int(_number(capture, "core:header_bytes") or 0)
        start_byte = headers + first * frame_bytes
        count = max(size - start_byte, 0) // frame_bytes
        if following is not None:
            count = min(count, starts[following] - starts[index])
        # Samples were lost where core:global_index jumps; each slot that we capture stands alone.
        counted = _number(capture, "core:global_index", most=2.0**64)
        lost = 0 if counted is None else counted - starts[index]
        stream = lost, capture.get("dpact:slot")
        centre_hz = _number(capture, "core:frequency", least=-1e15)
        segments.append(Segment(start_byte, count, centre_hz, stream == stream_before))
        stream_before = stream
    if beyond := sum(segment.start_byte >= size for segment in segments):
        if beyond == len(segments) and size > headers:
            raise ValueError("every capture starts after the last sample; is core:offset missing?")
        notes.append(f"{beyond:,} captures start after the last sample, and are left out.")
    if 0 < (unstated := sum(segment.centre_hz is None for segment in segments)) < len(segments):
        notes.append(f"Captures that state no frequency ({unstated:,}) keep their neighbour's.")
    return segments, notes


def _number(fields: Fields, key: str, least: float = 0, most: float = 1e15) -> float | None:
    if (written := fields.get(key)) is None:
        return None
    try:
        value = float(written)
    except (TypeError, ValueError):
        value = math.nan
    if not least <= value <= most:
        raise ValueError(f"{key} must be a number from {least:g} to {most:g}, not {written!r}")
    return value

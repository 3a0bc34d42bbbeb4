"""What `hackrf_sweep -B` writes.

A record is its length in 4 bytes, its two edges in Hz in 8 bytes each, then 32-bit levels in dB.
"""

import struct
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from dpact_sdr.core.errors import InputError
from dpact_sdr.inputs.streams import open_binary, read_start
from sim_backend.traces.settings import TraceSettings
from sim_backend.traces.spectrum.grid import SpectrumRow
from sim_backend.traces.spectrum.sweeps import SweepFile

_HEAD = struct.Struct("<IQQ")
_EDGE_BYTES, _LEVEL_BYTES = 16, 4
_MOST_BINS = 2**16
_HIGHEST_HZ = 8e9
_SPANS_HZ = range(10**5, 10**8)
"""A record covers a quarter of the sample rate, which is 5 MHz unless the tool was changed."""


def _record(head: bytes) -> tuple[int, int, int] | None:
    """The edges and the number of bins, if these bytes can start a record."""
    length, low_hz, high_hz = _HEAD.unpack(head)
    bins, spare = divmod(length - _EDGE_BYTES, _LEVEL_BYTES)
    is_band = high_hz < _HIGHEST_HZ and high_hz - low_hz in _SPANS_HZ
    return (low_hz, high_hz, bins) if is_band and 0 < bins <= _MOST_BINS and not spare else None


class HackrfBinary(SweepFile):
    format = "hackrf_sweep_binary"
    skipped_unit = "bytes"

    @classmethod
    def recognises(cls, path: Path, settings: TraceSettings) -> bool:
        head = read_start(path, _HEAD.size)
        return len(head) == _HEAD.size and _record(head) is not None

    def written_rows(self) -> Iterator[SpectrumRow]:
        self.skipped = position = 0
        with open_binary(self.path) as file:
            while len(head := file.read(_HEAD.size)) == _HEAD.size:
                if (record := _record(head)) is None:
                    raise InputError(f"{self.path}: no hackrf_sweep record at byte {position:,}")
                low_hz, high_hz, bins = record
                if len(levels := file.read(bins * _LEVEL_BYTES)) < bins * _LEVEL_BYTES:
                    head += levels
                    break
                with np.errstate(invalid="ignore"):
                    values = np.frombuffer(levels, "<f4").astype(np.float64)
                yield SpectrumRow(float(low_hz), (high_hz - low_hz) / bins, values)
                position += len(head) + len(levels)
        self.skipped = len(head)

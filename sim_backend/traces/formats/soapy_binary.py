"""What `soapy_power -F soapy_power_bin` writes: a header and the levels for each hop."""

import struct
from collections.abc import Iterator
from datetime import datetime, timezone
from pathlib import Path

import numpy as np

from dpact_sdr.core.errors import InputError
from dpact_sdr.inputs.streams import open_binary, read_start
from sim_backend.traces.settings import TraceSettings
from sim_backend.traces.spectrum.grid import MAX_BINS, SpectrumRow
from sim_backend.traces.spectrum.sweeps import SweepFile, check_band

_MARK, _VERSION = b"SDRFF", 2
_HEAD = struct.Struct("<5sBdddddQQ2x")
"""Mark, version, times of start and stop, lower and upper edge, step, samples, bytes of levels."""


class SoapyBinary(SweepFile):
    format = "soapy_power_binary"
    skipped_unit = "bytes"

    @classmethod
    def recognises(cls, path: Path, settings: TraceSettings) -> bool:
        return read_start(path, len(_MARK)) == _MARK

    def written_rows(self) -> Iterator[SpectrumRow]:
        self.skipped = position = 0
        with open_binary(self.path) as file:
            while len(head := file.read(_HEAD.size)) == _HEAD.size:
                try:
                    low_hz, high_hz, bins, size = self._parse(head)
                except ValueError as error:
                    raise InputError(f"{self.path}: at byte {position:,}: {error}") from None
                if len(levels := file.read(size)) < size:
                    head += levels
                    break
                with np.errstate(invalid="ignore"):
                    values = np.frombuffer(levels, f"<f{size // bins}").astype(np.float64)
                yield SpectrumRow(low_hz, (high_hz - low_hz) / bins, values)
                position += len(head) + size
        self.skipped = len(head)

    def _parse(self, head: bytes) -> tuple[float, float, int, int]:
        mark, version, _, stop_s, low_hz, high_hz, step_hz, _, size = _HEAD.unpack(head)
        if (mark, version) != (_MARK, _VERSION):
            raise ValueError(f"no soapy_power record of version {_VERSION}")
        check_band(low_hz, high_hz, step_hz)
        bins = round((high_hz - low_hz) / step_hz)
        if not 0 < bins <= MAX_BINS or size not in (4 * bins, 8 * bins):
            raise ValueError(f"{size:,} bytes of levels, where the band has {bins:,} bins")
        if 0 <= stop_s < 2**33:
            self.last_time = f"{datetime.fromtimestamp(stop_s, timezone.utc):%Y-%m-%d %H:%M:%S}"
            self.first_time = self.first_time or self.last_time
        return low_hz, high_hz, bins, size

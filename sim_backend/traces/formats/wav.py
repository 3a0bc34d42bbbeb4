"""IQ in a WAV or RF64 file, as SDR#, HDSDR, SDRuno, SDR++ and `hackrf_transfer -w` write it.

The left channel is I and the right is Q. An `auxi` chunk may hold the frequency.
"""

import re
import struct
from functools import partial
from pathlib import Path
from typing import IO

import numpy as np

from dpact_sdr.core.errors import InputError
from dpact_sdr.inputs.streams import open_binary, read_start, unpacked_size
from sim_backend.traces.iq.file import IqFile, IqHeader, Segment
from sim_backend.traces.iq.names import read_name
from sim_backend.traces.iq.sample_types import SampleType, likely_type
from sim_backend.traces.settings import TraceSettings

_CHUNK, _FORMAT = struct.Struct("<4sI"), struct.Struct("<HHIIHH")
_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_KINDS = {(_PCM, 8): "u", (_PCM, 16): "i", (_PCM, 24): "i", (_PCM, 32): "i"}
_KINDS |= {(_FLOAT, 32): "f", (_FLOAT, 64): "f"}
_MAX_CHUNKS, _KEPT_BYTES = 256, 2**16
_AUXI_FREQUENCY = slice(32, 36)
"""After the times of start and stop."""
_FIELD_RANGE_HZ, _NAME_ROUNDING_HZ = 2**32, 1e6
_AUDIO_NAME = re.compile(r"^audio_|_af\.wav", re.IGNORECASE)


class IqWav(IqFile):
    format = "wav"

    @classmethod
    def recognises(cls, path: Path, settings: TraceSettings) -> bool:
        start = read_start(path, 12)
        return start[:4] in (b"RIFF", b"RF64", b"BW64") and start[8:] == b"WAVE"

    def read_header(self) -> IqHeader:
        with open_binary(self.path) as file:
            chunks, start, size = _read_chunks(file, unpacked_size(self.path))
        if len(described := chunks.get(b"fmt ", b"")) < _FORMAT.size or b"data" not in chunks:
            raise InputError(f"{self.path}: a WAV file without its fmt or data chunk")
        code, channels, rate_hz, _, _, bits = _FORMAT.unpack_from(described)
        code = int.from_bytes(described[24:26], "little") if code == _EXTENSIBLE else code
        if (code, bits) not in _KINDS:
            raise InputError(
                f"{self.path}: compressed audio, not IQ (WAV code {code}, {bits} bits)"
            )
        if channels != 2:
            raise InputError(
                f"{self.path}: looks like audio: IQ has 2 channels, and it has {channels}"
            )
        kind, notes, first = SampleType(True, _KINDS[code, bits], bits), [], chunks[b"data"]
        if bits == 8 and likely_type(first) == "ci8":
            kind = SampleType(True, "i", 8)
            notes.append("Its 8-bit samples are signed, as a HackRF's are, and are read so.")
        samples = kind.decode(first[: len(first) // kind.size * kind.size])
        is_mono = (samples != samples[:1]).any() and np.array_equal(samples.real, samples.imag)
        if is_mono or _AUDIO_NAME.search(self.path.name):
            sign = "both channels are the same" if is_mono else "its name says so"
            raise InputError(f"{self.path}: looks like demodulated audio, not IQ: {sign}")
        centre_hz = _centre_hz(chunks.get(b"auxi", b""))
        if self.settings.rules >= 3 and (whole_hz := _unwrapped(centre_hz, self.path)):
            centre_hz = whole_hz
            notes.append(
                f"Its name says {whole_hz / 1e6:.9g} MHz, which is used: the header's 32-bit "
                "field cannot hold that frequency."
            )
        segments = [Segment(start, size // kind.size, centre_hz)]
        return IqHeader(
            partial(open_binary, self.path), kind, rate_hz or None, segments, notes=notes
        )


def _read_chunks(file: IO[bytes], file_size: int) -> tuple[dict[bytes, bytes], int, int]:
    """The start of each chunk, and where the samples begin and how many bytes they take."""
    chunks: dict[bytes, bytes] = {}
    position, start, data_size = 12, 0, 0
    for _ in range(_MAX_CHUNKS):
        if position + _CHUNK.size > file_size:
            break
        file.seek(position)
        name, size = _CHUNK.unpack(file.read(_CHUNK.size))
        position += _CHUNK.size
        if name == b"data" and name not in chunks:
            rest = file_size - position
            if size == 0xFFFFFFFF and b"ds64" in chunks:
                size = int.from_bytes(chunks[b"ds64"][8:16], "little")
            # A recorder that is killed leaves no size, and one that passes 4 GiB a wrapped one.
            if not 0 < size <= rest or rest - size >= 2**32 or not _is_chunk(file, position + size):
                size = rest
            start, data_size = position, size
            file.seek(position)
        chunks.setdefault(name, file.read(min(size, _KEPT_BYTES)))
        position += size + size % 2
    return chunks, start, data_size


def _is_chunk(file: IO[bytes], position: int) -> bool:
    """Whether a chunk's name or the end of the file comes here, rather than more samples."""
    file.seek(position + position % 2)
    name = file.read(4)
    return len(name) < 4 or bool(re.fullmatch(rb"[A-Za-z][\w ]{3}|ID3.", name))


def _centre_hz(auxi: bytes) -> float | None:
    """From SpectraVue's record, which most tools copy, or from SDR Console's XML."""
    if b"<?xml" in (text := auxi.replace(b"\0", b""))[:8]:
        match = re.search(rb'RadioCenterFreq="(\d{1,15})"', text)
        return float(match[1]) if match else None
    return float(int.from_bytes(auxi[_AUXI_FREQUENCY], "little")) or None


def _unwrapped(header_hz: float | None, path: Path) -> float | None:
    """The frequency in the file's name, if it is too high for the header and the header differs."""
    named_hz = read_name(path).centre_hz
    if header_hz is None or named_hz is None or header_hz >= _FIELD_RANGE_HZ:
        return None
    turns = round((named_hz - header_hz) / _FIELD_RANGE_HZ)
    whole_hz = header_hz + turns * _FIELD_RANGE_HZ
    if turns > 0 and abs(whole_hz - named_hz) < _NAME_ROUNDING_HZ:
        return whole_hz
    is_saturated = header_hz in (2**31 - 1, 2**31, 2**32 - 1) and named_hz > header_hz
    return named_hz if is_saturated or named_hz >= _FIELD_RANGE_HZ else None

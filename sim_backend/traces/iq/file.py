"""What every IQ recording has: stretches of samples, each at one tuning."""

from abc import abstractmethod
from bisect import bisect_right
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from itertools import accumulate, chain
from pathlib import Path
from typing import IO, Any, ClassVar, NamedTuple

import numpy as np

from dpact_sdr.core.errors import InputError
from dpact_sdr.inputs.units import lost_unit
from sim_backend.traces.iq.gaps import without_gaps
from sim_backend.traces.iq.names import read_name
from sim_backend.traces.iq.sample_types import Samples, SampleType
from sim_backend.traces.iq.spectra import FFT_SIZE, find_dc, mean_powers, without_dc
from sim_backend.traces.settings import TraceSettings
from sim_backend.traces.spectrum.file import SpectrumFile
from sim_backend.traces.spectrum.floor import FLOOR_SWEEPS
from sim_backend.traces.spectrum.grid import SpectrumRow, in_decibels

_LEAST_AVERAGES, _MOST_AVERAGES = 4, 4096
_MEASUREMENT_S = 1e-3
_DC_BLOCKS, _DC_SAMPLES = 32, 2**20
"""DC is looked for in the first blocks of each tuning, as far as both limits allow."""
_MAX_HZ = 1e15
EXAMPLES = {"sample_rate_hz": "2.4MHz", "centre_hz": "915MHz"}


class Segment(NamedTuple):
    """Samples that lie together in the file."""

    start_byte: int
    samples: int
    centre_hz: float | None = None
    follows_on: bool = True
    """False after a break in the stream, which a measurement must not span."""


@dataclass
class IqHeader:
    """What a format's header says. What it leaves out is None."""

    open: Callable[[], AbstractContextManager[IO[bytes]]]
    sample_type: SampleType
    sample_rate_hz: float | None
    segments: list[Segment]
    streams: int = 1
    notes: list[str] = field(default_factory=list)
    details: dict[str, Any] = field(default_factory=dict)
    is_type_from_name: bool = False


class IqFile(SpectrumFile):
    """A setting comes before the header, and the header before the file's name."""

    own_settings: ClassVar[tuple[str, ...]] = ("sample_rate_hz", "centre_hz")
    may_be_baseband: ClassVar[bool] = False
    """True if the format's way to say so is to state no frequency."""

    def __init__(self, path: Path, settings: TraceSettings) -> None:
        super().__init__(path, settings)
        self._header = header = self.read_header()
        self._notes, self._has_dc, self._has_gaps = header.notes, False, False
        segments = [segment for segment in header.segments if segment.samples > 0]
        if not segments:
            raise InputError(f"{path}: the data file holds no samples")
        self._samples = sum(segment.samples for segment in segments)
        stated_hz = next((each.centre_hz for each in segments if each.centre_hz is not None), None)
        self._rate_hz, centre_hz = self._rate_and_centre(header.sample_rate_hz, stated_hz)
        self._tunings = _tunings(segments, centre_hz, stated_hz)
        averages = int(self._rate_hz * _MEASUREMENT_S / FFT_SIZE)
        self._size = FFT_SIZE * min(max(averages, _LEAST_AVERAGES), _MOST_AVERAGES)
        lengths = [sum(segment.samples for segment in segments) for _, segments in self._tunings]
        if self._samples < self._size or max(lengths) < FFT_SIZE:
            raise InputError(f"{path}: too short; one measurement takes {self._size:,} samples")
        if short := sum(length < FFT_SIZE for length in lengths):
            self._notes.append(f"{short:,} tunings of under {FFT_SIZE} samples are left out.")
        if header.streams > 1:
            self._notes.append(
                f"Only the first of the recording's {header.streams} streams is used."
            )

    @abstractmethod
    def read_header(self) -> IqHeader: ...

    def rows(self) -> Iterator[SpectrumRow]:
        """One for each millisecond, or for as long as a steady estimate needs."""
        return self._rows(None)

    def skimmed_rows(self) -> Iterator[SpectrumRow]:
        return self._rows(FLOOR_SWEEPS)

    @property
    def sample_rate_hz(self) -> float:
        return self._rate_hz

    def chunks(self, size: int) -> Iterator[tuple[float, Samples]]:
        """All the samples as they were recorded, at most `size` at once, each with its centre."""
        kind, streams = self._header.sample_type, self._header.streams
        frame = kind.size * streams
        with self._header.open() as file:
            for centre_hz, segments in self._tunings:
                for segment in segments:
                    file.seek(segment.start_byte)
                    for first in range(0, segment.samples, size):
                        wanted = frame * min(size, segment.samples - first)
                        if len(content := file.read(wanted)) < wanted:
                            raise InputError(f"{self.path}: ends before its last sample")
                        yield centre_hz, kind.decode(content)[::streams]

    def describe(self) -> dict[str, Any]:
        """A burst that was saved as a short capture shows at its own level, not spread over the
        measurement that it is joined into."""
        facts = super().describe()
        bursts = (segment for segment in self._header.segments if segment.samples < self._size)
        with self._header.open() as file:
            blocks = (samples for burst in bursts for samples in self._blocks(file, [burst], None))
            for samples in self._without_dc(blocks):
                levels_db = in_decibels(mean_powers(samples))
                facts["highest_db"] = float(np.fmax.reduce(levels_db, initial=facts["highest_db"]))
        return facts

    def details(self) -> dict[str, Any]:
        return {
            "datatype": str(self._header.sample_type),
            "sample_rate_hz": self._rate_hz,
            "samples": self._samples,
            "duration_s": self._samples / self._rate_hz,
            **self._header.details,
        }

    def notes(self) -> list[str]:
        removed = (
            "A steady tone at the centre is taken for the receiver's DC offset, and removed. "
            "If it is a signal, set backend.remove_dc: false."
        )
        gaps = (
            "Runs of zeros are taken for lost samples, not for silence: they do not count towards "
            "the floor, and each channel keeps its last level through them."
        )
        return self._notes + [removed] * self._has_dc + [gaps] * self._has_gaps

    def _rate_and_centre(
        self, header_rate_hz: float | None, header_centre_hz: float | None
    ) -> tuple[float, float]:
        if self.may_be_baseband and header_centre_hz is None and self.settings.centre_hz is None:
            self._notes.append("The recording states no frequency, so channels are at baseband.")
            header_centre_hz = 0.0
        name, found = read_name(self.path), {}
        named = [f"sample_type {self._header.sample_type}"] * self._header.is_type_from_name
        for key, hz in (("sample_rate_hz", header_rate_hz), ("centre_hz", header_centre_hz)):
            hz = hz if (given_hz := getattr(self.settings, key)) is None else given_hz
            if hz is None and (named_hz := getattr(name, key)) is not None:
                named.append(f"{key} {named_hz / 1e6:.9g} MHz")
                hz = named_hz
            if hz is not None:
                found[key] = hz
        if missing := {key: example for key, example in EXAMPLES.items() if key not in found}:
            raise ask_for(self.path, missing)
        if named:
            self._notes.append(f"Taken from the file's name: {', '.join(named)}.")
        rate_hz, centre_hz = found.values()
        if not (1e-3 <= rate_hz <= _MAX_HZ and abs(centre_hz) <= _MAX_HZ):
            raise InputError(
                f"{self.path}: {rate_hz:g} samples a second at {centre_hz:g} Hz cannot be"
            )
        # Audio may be tuned to a few kHz, and a recording at baseband may have a rate of 1.
        for key, hz, is_unlikely in (
            ("centre_hz", centre_hz, rate_hz > 2 * centre_hz),
            ("sample_rate_hz", rate_hz, centre_hz > 0),
        ):
            if (
                is_unlikely
                and getattr(self.settings, key) is None
                and (cause := lost_unit(key, hz))
            ):
                raise InputError(f"{self.path}: {cause} Then set backend.{key}")
        return rate_hz, centre_hz

    def _rows(self, exact_rows: int | None) -> Iterator[SpectrumRow]:
        """Past `exact_rows`, each is of the first few FFTs of its millisecond."""
        step_hz, count = self._rate_hz / FFT_SIZE, 0
        with self._header.open() as file:
            for centre_hz, segments in self._tunings:
                exact = None if exact_rows is None else max(exact_rows - count, 0)
                for samples in self._without_dc(self._blocks(file, segments, exact)):
                    levels, count = in_decibels(mean_powers(samples)), count + 1
                    if np.iscomplexobj(samples):
                        low_hz = centre_hz - (self._rate_hz + step_hz) / 2
                        yield SpectrumRow(low_hz, step_hz, np.fft.fftshift(levels))
                    else:
                        yield SpectrumRow(centre_hz - step_hz / 2, step_hz, levels[: FFT_SIZE // 2])

    def _without_dc(self, blocks: Iterator[Samples]) -> Iterator[Samples]:
        # A capture of our own names its channels, and may hold a jammer's tone at the centre.
        if not self.settings.remove_dc or self.channel_plan_hz:
            return blocks
        first, heard = [], []
        for samples in blocks:
            first.append(samples)
            heard += [samples] if len(samples) else []
            if len(heard) >= min(_DC_BLOCKS, _DC_SAMPLES // self._size):
                break
        if not heard or (offset := find_dc(heard)) is None:
            return chain(first, blocks)
        self._has_dc = True
        return (without_dc(samples, offset) for samples in chain(first, blocks))

    def _blocks(
        self, file: IO[bytes], segments: list[Segment], exact: int | None
    ) -> Iterator[Samples]:
        """A tuning that is shorter than a measurement gives one of what it has."""
        kind, streams = self._header.sample_type, self._header.streams
        starts, frame = (
            [0, *accumulate(segment.samples for segment in segments)],
            kind.size * streams,
        )
        size = min(self._size, starts[-1] // FFT_SIZE * FFT_SIZE)
        if size < (self._size if self.settings.rules == 1 else FFT_SIZE):
            return
        stride = max(size, round(self._rate_hz * _MEASUREMENT_S))
        for index, first in enumerate(range(0, starts[-1] - size + 1, stride)):
            is_rough = exact is not None and index >= exact
            end, parts = first + (min(size, _LEAST_AVERAGES * FFT_SIZE) if is_rough else size), []
            while first < end:
                at = bisect_right(starts, first) - 1
                count = min(end, starts[at + 1], first + max(1, 2**24 // frame)) - first
                file.seek(segments[at].start_byte + (first - starts[at]) * frame)
                if len(content := file.read(count * frame)) < count * frame:
                    raise InputError(f"{self.path}: ends before its last sample")
                parts.append(kind.decode(content)[::streams].copy())
                first += count
            whole = parts[0] if len(parts) == 1 else np.concatenate(parts)
            if self.settings.rules < 3:
                yield whole
                continue
            heard = without_gaps(whole, is_unsigned=kind.kind == "u")
            self._has_gaps |= len(heard) < len(whole)
            yield heard


def ask_for(path: Path, examples: dict[str, str]) -> InputError:
    """The error that names the settings which a file lacks, and no others."""
    keys = " and ".join(f"backend.{key}" for key in examples)
    options = " ".join(f"--set backend.{key}={value}" for key, value in examples.items())
    return InputError(f"{path}: looks like IQ samples, but needs {keys}, as in {options}")


def _tunings(
    segments: list[Segment], first_hz: float, stated_hz: float | None
) -> list[tuple[float, list[Segment]]]:
    """Neighbours at one frequency, joined. A segment that states none stays at the last one."""
    tunings: list[tuple[float, list[Segment]]] = []
    centre_hz, shift_hz = first_hz, first_hz - (stated_hz or 0.0)
    for segment in segments:
        centre_hz = centre_hz if segment.centre_hz is None else segment.centre_hz + shift_hz
        if not (tunings and tunings[-1][0] == centre_hz and segment.follows_on):
            tunings.append((centre_hz, []))
        tunings[-1][1].append(segment)
    return tunings

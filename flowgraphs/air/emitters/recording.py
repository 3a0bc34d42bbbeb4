"""An IQ recording as an emitter."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from dpact_sdr.core.emitter import Emitter, Signal
from dpact_sdr.core.errors import InputError, SettingError
from dpact_sdr.core.scenario import EmitterSettings
from dpact_sdr.core.settings import setting
from flowgraphs.air.running_emitters import MOST_SAMPLES
from flowgraphs.phy.samples import Samples

_CHUNK_SAMPLES = 2**16


@dataclass(frozen=True)
class RecordingSettings(EmitterSettings):
    path: str | None = setting(None, "Any IQ file that the trace backend reads", path=True)
    centre_hz: float | None = setting(
        None, "Where its centre is put (where it was recorded)", ge=-1e15, le=1e15
    )
    sample_rate_hz: float | None = setting(
        None, "Samples a second (from the header or the file's name)", gt=0, le=1e15
    )
    sample_type: str | None = setting(
        None, "Raw IQ: cf32, ci16, ci8, cu8 or any SigMF datatype (from the file's name)"
    )

    def __post_init__(self) -> None:
        if self.path is None:
            raise SettingError("path", "a recording needs the file to play")


class Recording(Emitter):
    """Plays the file over and over, with the skirts and the noise that it was recorded with."""

    Settings = RecordingSettings
    listens = False

    def start(self) -> None:
        from sim_backend.traces.formats.detection import open_recording  # slow to import
        from sim_backend.traces.iq.file import IqFile
        from sim_backend.traces.settings import TraceSettings

        link, path = self.link, Path(self.settings.path)
        own = {key: getattr(self.settings, key) for key in ("sample_rate_hz", "sample_type")}
        try:
            trace = TraceSettings(path=str(path), centre_hz=self.settings.centre_hz, **own)
            if not isinstance(file := open_recording(path, trace), IqFile):
                raise InputError(f"{path}: holds no IQ samples, but is {file.format}")
            self._file, self._rate_hz = file, file.sample_rate_hz
            if not 1 <= self._rate_hz * link.slot_s <= MOST_SAMPLES / 4:
                raise InputError(f"{path}: {self._rate_hz:g} S/s does not suit the link's slots")
            self._gain = np.float32(self._measure(path) ** -0.5)
        except InputError as error:
            # The readers speak of the trace backend's settings, which have the same names as ours.
            cause = str(error).partition(", as in --set")[0].replace("backend.", "the emitter's ")
            raise SettingError("path", cause) from None
        self._chunks = self._endless()
        self._first_s: float | None = None
        self._sent = 0

    def emit(self, start_s: float, duration_s: float, heard: list[Signal]) -> list[Signal]:
        if self._first_s is None:
            self._first_s = start_s
        signals = []
        # It keeps a slot ahead, so that the filter that resamples it can see past each slot's end.
        while (next_s := self._first_s + self._sent / self._rate_hz) < start_s + 2 * duration_s:
            centre_hz, samples = next(self._chunks)
            signals.append(Signal(samples * self._gain, self._rate_hz, centre_hz, next_s))
            self._sent += len(samples)
        return signals

    def _measure(self, path: Path) -> float:
        """The whole file's mean power."""
        total, count, centres_hz = 0.0, 0, set()
        for centre_hz, samples in self._file.chunks(_CHUNK_SAMPLES):
            wide = samples.astype(np.complex128)
            total, count = total + np.vdot(wide, wide).real, count + len(samples)
            centres_hz.add(centre_hz)
        if not 1e-60 < total / count < 1e60 or not math.isfinite(total):
            raise InputError(f"{path}: its samples are all zero, or not all finite")
        apart_hz = np.abs(np.subtract.outer(self.link.frequencies_hz, list(centres_hz))).min()
        if 2 * apart_hz >= self._rate_hz + self.link.width_hz:
            raise InputError(
                f"{path}: at {min(centres_hz) / 1e6:g} MHz it meets none of the link's channels; "
                "move it with backend.centre_hz"
            )
        return total / count

    def _endless(self) -> Iterator[tuple[float, Samples]]:
        while True:
            yield from self._file.chunks(_CHUNK_SAMPLES)

"""The interface that every format's reader implements."""

from abc import ABC, abstractmethod
from pathlib import Path
from typing import Any, ClassVar

from dpact_sdr.core.backend import RunSpec
from sim_backend.traces.playback import Playback
from sim_backend.traces.settings import TraceSettings


class TraceFile(ABC):
    """A file of one format. Readers stream it, and hold nothing open between calls."""

    format: str
    own_settings: ClassVar[tuple[str, ...]] = ()
    """Those of `FORMAT_SETTINGS` that mean something for this format."""

    def __init__(self, path: Path, settings: TraceSettings) -> None:
        self.path, self.settings = path, settings

    @classmethod
    @abstractmethod
    def recognises(cls, path: Path, settings: TraceSettings) -> bool:
        """Whether there is evidence that the file is of this format. Reads only its start."""

    @abstractmethod
    def describe(self) -> dict[str, Any]:
        """What `dpact inspect` shows."""

    @abstractmethod
    def play(self, spec: RunSpec) -> Playback:
        """The recording as measurements of the run's channels."""

"""The interface that every simulated emitter implements."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from dpact_sdr.core import plugins
from dpact_sdr.core.scenario import EmitterSettings


@dataclass
class Signal:
    """A stretch of complex baseband samples, placed in time and frequency on the simulated air.

    Args:
        samples: Shape (samples,). A power of 1 is the mean power of one of the link's bursts.
        sample_rate_hz: Samples a second. It need not be the rate of any receiver.
        centre_hz: The radio frequency that 0 Hz in the samples stands for. This carrier runs on
            the air's clock, so signals that follow one another join without a step in phase.
        start_s: The time of the first sample on the air's clock, where slot 0 starts at 0 s.

    Example:
        >>> import numpy as np
        >>> Signal(np.ones(500, np.complex64), 1e6, 915e6, start_s=0.002).stop_s
        0.0025
    """

    samples: NDArray[np.complex64]
    sample_rate_hz: float
    centre_hz: float
    start_s: float

    @property
    def stop_s(self) -> float:
        """The time just after the last sample."""
        return self.start_s + len(self.samples) / self.sample_rate_hz


class Emitter(ABC):
    """Base class of signals that share the simulated air with the link, on clocks of their own.

    A subclass in a `--plugin` file becomes a type for `scenario.emitters`. The air makes it with
    no arguments, sets the attributes below, calls `start`, and then calls `emit` again and again.
    It multiplies what is emitted by the config's `power_db`, so emit a mean power of 1.

    Attributes:
        settings: Its entry in `scenario.emitters`, as an instance of the class's `Settings`.
        link: The link that it meets, with `frequencies_hz`, `width_hz` and `slot_s`.
        rng: The only source of chance that an emitter may use, if its runs are to repeat.

    Example:
        >>> import numpy as np
        >>> class Beacon(Emitter):
        ...     def emit(self, start_s, duration_s, heard):
        ...         samples = np.ones(round(duration_s * 1e5), np.complex64)
        ...         return [Signal(samples, 1e5, 915e6, start_s)]
        >>> len(Beacon().emit(0.0, 0.01, [])[0].samples)
        1000
    """

    Settings: ClassVar[type[EmitterSettings]] = EmitterSettings
    plugin_group: ClassVar[str] = plugins.EMITTERS
    listens: bool = True
    """Whether it uses `heard`. Off-policy estimates hold only if no emitter does."""

    settings: Any
    link: Any
    rng: np.random.Generator

    def start(self) -> None:  # noqa: B027  (optional)
        """Get ready, now that the attributes are set. Raise SettingError to refuse a setting."""

    @abstractmethod
    def emit(self, start_s: float, duration_s: float, heard: list[Signal]) -> list[Signal]:
        """Return what to send, having heard one span of time. It reaches each receiver unfaded.

        A signal that starts in the past, holds NaN, or brings what is waiting to over 8,388,608
        samples ends the run with a BackendError that names the emitter's file and line.

        Args:
            start_s: When the span starts. What is returned may start then or at any later time.
            duration_s: Its length, which is about a slot. The next span follows on directly.
            heard: What the link's nodes send in the span, without noise. The samples are read-only.
        """

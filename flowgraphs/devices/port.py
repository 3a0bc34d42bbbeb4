"""One direction of a radio, in the same terms for every driver."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

LENGTH_TAG = "packet_len"

Value = TypeVar("Value")
Choice = TypeVar("Choice")
Span = tuple[float, float]


@dataclass(frozen=True)
class DriverSetting(Generic[Value, Choice]):
    choices: Callable[[], list[Choice]]
    """Empty where the driver does not say."""
    set: Callable[[Value], object]
    get: Callable[[], Value]


class DevicePort(ABC):
    block: Any
    """The GNU Radio sink or source."""
    sample_rate: DriverSetting[float, Span]
    frequency: DriverSetting[float, Span]
    bandwidth: DriverSetting[float, Span]
    gain: DriverSetting[float, Span]
    antenna: DriverSetting[str, str]
    clock_source: DriverSetting[str, str]
    tells_gain = True
    """False for a driver that answers 0 whatever its gain."""
    times_retunes = False
    """True if it can retune at a stated time."""
    buffers = 1
    """How many of `buffer_samples` may lie between the antenna and the flowgraph."""

    @property
    def buffer_samples(self) -> int:
        """What the driver may hold until it has more. Known once the graph runs."""
        return 1

    def caveats(self) -> list[str]:
        """What cannot be seen or done with this driver, for the user to know."""
        return []

    def is_clock_locked(self) -> bool:
        return True

    def clock_s(self) -> float | None:
        """The device's time, if it can act at a stated time."""
        return None

    @abstractmethod
    def tune(self, centre_hz: float, at_s: float | None) -> None:
        """Retune, at that time by `clock_s` if there is one."""

    def watch(self, graph: Any, on_fault: Callable[[str], None]) -> None:  # noqa: B027  (optional)
        """Pass on what the driver says of samples that it could not send."""

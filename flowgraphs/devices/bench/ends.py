"""What a link tells the check of its radios, and what the check measures on each."""

from dataclasses import dataclass

from dpact_sdr.core.settings import Settings
from flowgraphs.devices.retune_budget import RetuneBudget
from flowgraphs.devices.tuning import Tuning
from flowgraphs.settings import DeviceSettings


@dataclass(frozen=True)
class End(Settings):
    """The radios of one process, as the link would open them."""

    name: str
    key: str
    device: DeviceSettings
    tunings: tuple[Tuning, ...]
    """All are checked against the driver, and the first is measured."""
    sends: bool
    listens: bool
    bursts: bool = False

    @property
    def may_send(self) -> bool:
        return self.sends and self.device.transmit


@dataclass(frozen=True)
class Bench(Settings):
    """With one end it hears itself; with two, each hears the other."""

    ends: tuple[End, ...]
    symbol_rate_hz: float
    peak: float
    """The largest sample that the link sends, over the root-mean-square of a burst."""
    max_offset_hz: float
    max_latency_s: float
    retune_budget: RetuneBudget | None = None
    """For a link that retunes in every slot."""

    def listener_of(self, sender: End) -> End:
        return self.ends[len(self.ends) - 1 - self.ends.index(sender)]


@dataclass(frozen=True)
class MeasuredNoise(Settings):
    """What a receiver hears while nothing of ours is sent. Levels are of full scale."""

    noise_dbfs: float
    """In a bandwidth of the symbol rate, on the median channel."""
    busy_hz: tuple[float, ...]
    dc_dbfs: float
    clipped: bool
    overflows: int


@dataclass(frozen=True)
class HeardTone(Settings):
    level_dbfs: float
    offset_hz: float
    clipped: bool
    arrived_at_s: float
    """By the machine's monotonic clock."""

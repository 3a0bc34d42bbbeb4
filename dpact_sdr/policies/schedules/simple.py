"""One channel, or a list of them."""

from dataclasses import dataclass

from dpact_sdr.core.channels import check_channels
from dpact_sdr.core.errors import SettingError
from dpact_sdr.core.settings import setting
from dpact_sdr.core.slots import Mask
from dpact_sdr.policies.base import PolicySettings, PolicySetup
from dpact_sdr.policies.schedules.base import DwellingSchedule, DwellSettings, Schedule


def check_sequence(key: str, channels: tuple[int, ...], allowed: Mask) -> None:
    check_channels(key, channels, len(allowed))
    if not allowed[list(channels)].any():
        raise SettingError(key, "holds only barred channels (see channels.allowed)")


class RepeatingSequence:
    """An endless sequence, once its barred channels are left out."""

    def __init__(self) -> None:
        self._channels: tuple[int, ...] = ()
        self._allowed: list[int] = []
        self._playable: list[int] = []

    def entry(self, channels: tuple[int, ...], index: int, allowed: list[int]) -> int:
        if channels is not self._channels or allowed != self._allowed:  # a table can be long
            self._channels, self._allowed, members = channels, allowed, set(allowed)
            self._playable = [channel for channel in channels if channel in members] or allowed
        return self._playable[index % len(self._playable)]


@dataclass(frozen=True)
class FixedSettings(PolicySettings):
    channel: int = setting(0, "The channel to stay on", ge=0, channels=True)

    def check(self, allowed: Mask, jammer_budget: int) -> None:
        check_sequence("channel", (self.channel,), allowed)


class Fixed(Schedule):
    """Never hops."""

    Settings = FixedSettings

    def channel_at(self, slot: int, allowed: list[int]) -> int:
        return self.settings.channel


@dataclass(frozen=True)
class SequenceSettings(DwellSettings):
    channels: tuple[int, ...] | None = setting(
        None,
        "The hops to repeat, as a list or a CSV file (all, in order)",
        min_length=1,
        channels=True,
    )

    def check(self, allowed: Mask, jammer_budget: int) -> None:
        if self.channels is not None:
            check_sequence("channels", self.channels, allowed)


class Sequence(DwellingSchedule):
    """Repeats a list of channels."""

    Settings = SequenceSettings

    def __init__(self, settings: SequenceSettings, setup: PolicySetup) -> None:
        super().__init__(settings, setup)
        self._cycle = RepeatingSequence()

    def channel_at(self, slot: int, allowed: list[int]) -> int:
        channels = self.settings.channels or tuple(allowed)
        return self._cycle.entry(channels, self.hop_number(slot), allowed)

"""The hop sequences of IEEE 802.15.4 TSCH and Bluetooth Low Energy."""

from dataclasses import dataclass

from dpact_sdr.core.channels import IEEE802154_FIRST_CHANNEL, PRESETS_HZ
from dpact_sdr.core.errors import SettingError
from dpact_sdr.core.settings import setting
from dpact_sdr.core.slots import Mask
from dpact_sdr.policies.base import PolicySettings, PolicySetup
from dpact_sdr.policies.schedules.base import Schedule
from dpact_sdr.policies.schedules.simple import RepeatingSequence, check_sequence

_TSCH_SEQUENCE = tuple(
    channel - IEEE802154_FIRST_CHANNEL
    for channel in (16, 17, 23, 18, 26, 15, 25, 22, 19, 11, 12, 13, 24, 14, 20, 21)
)
_BLE_CHANNELS = len(PRESETS_HZ["ble"])
_REVERSED_BYTES = tuple(int(f"{byte:08b}"[::-1], 2) for byte in range(256))


@dataclass(frozen=True)
class TschSettings(PolicySettings):
    offset: int = setting(0, "The cell's channel offset", ge=0)
    channels: tuple[int, ...] | None = setting(
        None, "A hopping sequence (the standard's 16)", min_length=1, channels=True
    )

    def check(self, allowed: Mask, jammer_budget: int) -> None:
        if self.channels is not None:
            check_sequence("channels", self.channels, allowed)
        elif not allowed[: len(_TSCH_SEQUENCE)].any():
            raise SettingError("type", "tsch uses channels 0 to 15, and all of them are barred")


class Tsch(Schedule):
    """sequence[(slot + offset) mod length]. Channel 0 is the standard's channel 11."""

    Settings = TschSettings

    def __init__(self, settings: TschSettings, setup: PolicySetup) -> None:
        super().__init__(settings, setup)
        self._cycle = RepeatingSequence()

    def channel_at(self, slot: int, allowed: list[int]) -> int:
        sequence = self.settings.channels or _TSCH_SEQUENCE
        return self._cycle.entry(sequence, slot + self.settings.offset, allowed)


@dataclass(frozen=True)
class BleSettings(PolicySettings):
    access_address: int = setting(0x8E89BED6, "The connection's address", ge=0, le=0xFFFFFFFF)

    def check(self, allowed: Mask, jammer_budget: int) -> None:
        if not allowed[:_BLE_CHANNELS].any():
            raise SettingError("type", "ble_csa2 uses channels 0 to 36, and all of them are barred")


def event_number(counter: int, access_address: int) -> int:
    """Channel selection algorithm #2's prn_e."""
    identifier = (access_address >> 16) ^ (access_address & 0xFFFF)
    value = (counter & 0xFFFF) ^ identifier
    for _ in range(3):
        value = _REVERSED_BYTES[value >> 8] << 8 | _REVERSED_BYTES[value & 0xFF]
        value = (17 * value + identifier) & 0xFFFF
    return value ^ identifier


class BleCsa2(Schedule):
    """Channel selection algorithm #2, with the slot as event counter and `allowed` as the map."""

    Settings = BleSettings

    def channel_at(self, slot: int, allowed: list[int]) -> int:
        used = [channel for channel in allowed if channel < _BLE_CHANNELS]
        number = event_number(slot, self.settings.access_address)
        if number % _BLE_CHANNELS in used:
            return number % _BLE_CHANNELS
        return used[len(used) * number >> 16]

"""A limit on the time spent on any one channel, in any window."""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np

from dpact_sdr.core.errors import SettingError
from dpact_sdr.core.settings import Settings, setting
from dpact_sdr.core.slots import Mask

NOMINAL_SLOT_S = 1e-3
"""What a slot stands for on a backend that states no slot time, such as the simulator."""
MAX_WINDOW_SLOTS = 10**7
_ROUNDING = 1e-9  # 0.4 s / 0.01 s must be 40 slots, not 39


@dataclass(frozen=True)
class DwellLimit(Settings):
    max_s: float = setting(0.4, "Most time on any one channel", gt=0, le=86400)
    window_s: float = setting(6.0, "In any window of this length", gt=0, le=86400)

    def __post_init__(self) -> None:
        if self.max_s > self.window_s:
            raise SettingError("max_s", f"is longer than the window of {self.window_s:g} s")

    def in_slots(self, slot_s: float) -> tuple[int, int]:
        """The limit and the window, each rounded to the safe side."""
        most = math.floor(self.max_s / slot_s + _ROUNDING)
        return most, max(1, math.ceil(self.window_s / slot_s - _ROUNDING))

    def check(
        self, slot_s: float, allowed_count: int, imposed_every: int = 0, reserved_slots: int = 0
    ) -> None:
        """Refuse a limit that the hops cannot keep. The last two are as in `BackendInfo`."""
        most, window = self.in_slots(slot_s)
        if most < 1:
            raise SettingError("max_s", f"is shorter than one slot of {slot_s:g} s")
        if window > MAX_WINDOW_SLOTS:
            raise SettingError("window_s", f"is more than {MAX_WINDOW_SLOTS:,} slots")
        if most * allowed_count < window:
            raise SettingError(
                "",
                f"cannot be met: {allowed_count} channels at {most * slot_s:g} s each do not fill "
                f"{self.window_s:g} s; it takes {-(-window // most)} channels, or a max_s of "
                f"{-(-window // allowed_count) * slot_s:g}",
            )
        chosen = window - (window // imposed_every if imposed_every else 0)
        if (most - reserved_slots) * allowed_count < chosen:
            least_s = (reserved_slots - (-chosen // allowed_count)) * slot_s
            raise SettingError(
                "",
                f"cannot be met: the backend keeps {reserved_slots * slot_s:g} s of each channel "
                f"for hops of its own; it takes more than {allowed_count} channels, or a max_s of "
                f"{least_s:g}",
            )


class DwellWindow:
    """Counts each channel's chosen slots in the window that ends with the next one."""

    def __init__(
        self, limit: DwellLimit, slot_s: float, channel_count: int, reserved_slots: int = 0
    ) -> None:
        most, self._window = limit.in_slots(slot_s)
        self._most = most - reserved_slots
        self._recent: deque[int | None] = deque()
        self._counts = [0] * channel_count
        self.open: Mask = np.ones(channel_count, dtype=np.bool_)
        """The channels that the next slot may use."""

    def add(self, channel: int | None) -> None:
        """None is a slot that the backend imposed, whose time is among those reserved."""
        counts = self._counts
        self._recent.append(channel)
        if channel is not None:
            counts[channel] += 1
            self.open[channel] = counts[channel] < self._most
        if len(self._recent) == self._window and (oldest := self._recent.popleft()) is not None:
            counts[oldest] -= 1
            self.open[oldest] = counts[oldest] < self._most

"""How a run used its channels: how many, how evenly, and the longest time on any one."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dpact_sdr.core.dwell import MAX_WINDOW_SLOTS, NOMINAL_SLOT_S, DwellLimit
from dpact_sdr.core.network import jains_index
from dpact_sdr.core.slots import DWELL_LIMIT, Ints
from dpact_sdr.runlog.schema import Header, column

WINDOW_S_PER_CHANNEL = 0.4
"""Without a `dwell_limit`, dwell is measured over this time for each allowed channel. That is the
window of FCC 15.247 at 2.4 GHz, and its 20 s for 50 channels at 915 MHz."""


def channels_played(batch: pa.RecordBatch | pa.Table, channel_count: int) -> Ints:
    """The channel that the radio really used in each slot, where it said, else the hop given."""
    applied = column(batch, "applied_channel")
    return np.where(applied < channel_count, applied, column(batch, "channel")).astype(np.int64)


class ChannelUse:
    def __init__(self, header: Header) -> None:
        info = header.backend
        self._slot_s = info.slot_s or NOMINAL_SLOT_S
        allowed_lists = header.config["channels"].get("allowed"), info.allowed, info.frequencies_hz
        self._allowed_count = min(len(set(each)) for each in allowed_lists if each)
        window_s = round(WINDOW_S_PER_CHANNEL * self._allowed_count, 9)
        limit = DwellLimit(**header.config.get("dwell_limit") or {"window_s": window_s})
        window_slots = min(limit.in_slots(self._slot_s)[1], MAX_WINDOW_SLOTS)
        self.window_s = min(limit.window_s, MAX_WINDOW_SLOTS * self._slot_s)
        self.slots = np.zeros(info.channel_count, np.int64)
        """On each channel, in the whole run."""
        # One more channel stands for silence, and for the time before the run.
        self._window = np.full(window_slots, info.channel_count, np.int16)
        self._in_window = np.zeros(info.channel_count + 1, np.int64)
        self._worst_slots = 0

    def add(self, batch: pa.RecordBatch | pa.Table) -> None:
        is_silent = np.asarray(pc.equal(batch.column("fault"), DWELL_LIMIT).fill_null(False))
        channels = np.where(is_silent, len(self.slots), channels_played(batch, len(self.slots)))
        length, size = len(channels), len(self._in_window)
        joined = np.concatenate((self._window, channels.astype(np.int16)))
        leaving, self._window = joined[:length].astype(np.int64), joined[length:]
        gained = _times_so_far(channels, channels) - _times_so_far(channels, leaving)
        dwells = (self._in_window[channels] + gained)[~is_silent]
        self._worst_slots = int(dwells.max(initial=self._worst_slots))
        entered = np.bincount(channels, minlength=size)
        self._in_window += entered - np.bincount(leaving, minlength=size)
        self.slots += entered[:-1]

    @property
    def worst_dwell_s(self) -> float:
        return round(self._worst_slots * self._slot_s, 9)

    @property
    def used(self) -> int:
        return int(np.count_nonzero(self.slots))

    @property
    def evenness(self) -> float | None:
        """Jain's index of the slots on each allowed channel."""
        return jains_index(self.slots.tolist(), max(self._allowed_count, self.used))


def _times_so_far(wanted: Ints, among: Ints) -> Ints:
    """For each place i, how often `wanted[i]` occurs in `among[: i + 1]`."""
    places, length = np.arange(len(among)), len(among)
    keys = np.sort(among * length + places)
    first = wanted * length
    return np.searchsorted(keys, first + places, side="right") - np.searchsorted(keys, first)

"""SINR and hits from the samples of a slot, whatever their waveform."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from dpact_sdr.core.errors import InputError
from flowgraphs.phy.burst_timing import BurstTiming
from flowgraphs.phy.grid import LISTEN_SHARE, SlotGrid
from flowgraphs.phy.link_quality import PowerEstimate, is_hit, measured_sinr
from flowgraphs.phy.power_estimates import EmptyBands, PowerWindow
from flowgraphs.phy.samples import Samples
from flowgraphs.phy.spectrum import INNER_SHARE, NoiseFloor

# Lengths here are in channel samples: the time 1 / width_hz.
_MARGIN = 4
"""Left out beside each edge of the burst, where filters ring."""
_LEAST_QUIET = 24
_LEAST_SLOT = 320
"""Without a guard, the start of a slot must resolve every band."""
_FLOOR_SLOTS = 32
_EXPOSED_SHARE = 0.2
"""The allowance for distortion is made for receivers that measure under the signal. This meter
measures beside it, where less is left over, and the whole allowance would hide real hits."""


class MeterReading(NamedTuple):
    sinr: float
    hit: bool


def has_usable_guard(grid: SlotGrid, delay_s: float = 0.0) -> bool:
    opening_s = min(grid.guard_s / 2, LISTEN_SHARE * grid.slot_s) + min(delay_s, 0.0)
    quiet_s = min(opening_s, grid.guard_s / 2 - max(delay_s, 0.0))
    return quiet_s * grid.width_hz >= _LEAST_QUIET + 2 * _MARGIN


def check_slot(grid: SlotGrid) -> None:
    if grid.slot_s * grid.width_hz < _LEAST_SLOT:
        raise InputError(
            f"the Slot Meter needs slots of at least {_LEAST_SLOT / grid.width_hz:g} s on channels "
            f"{grid.width_hz:g} Hz wide"
        )


class BlindMeter:
    """SINR = (P − I) / I, from the burst's power P and the power I where the signal is not.

    That is in the guard, and in any band of the channel that the signal has been seen to leave
    empty; or, without a guard, in the emptiest quarter of the channel. A hit compares I at the
    slot's two ends. I is that of the channel's whole width, and the signal is taken
    to lie in its inner part.
    """

    def __init__(self, grid: SlotGrid, rate_hz: float, delay: int = 0) -> None:
        """Each slot is thought to begin `delay` samples into those that are given for it."""
        self._grid, self._rate_hz = grid, rate_hz
        self.has_guard = has_usable_guard(grid, delay / rate_hz)
        self._timing = None
        if self.has_guard:
            oversampling = max(rate_hz / grid.width_hz, 1.0)
            length, guard = round(grid.slot_s * rate_hz), round(grid.guard_s * rate_hz)
            margin = round(_MARGIN * oversampling)
            self._timing = BurstTiming(length, guard, margin, delay, oversampling)
        self._place_windows(delay)
        self._signal_share = INNER_SHARE * min(rate_hz / grid.width_hz, 1.0)
        self._emptiness = EmptyBands()
        self._floor = NoiseFloor()
        self._recent: deque[float] = deque(maxlen=_FLOOR_SLOTS)

    def measure(self, samples: Samples) -> MeterReading | None:
        """One slot, with the channel at 0 Hz. None if its guard is too far from its place."""
        if self._timing is not None and self._timing.has_moved(samples):
            self._place_windows(self._timing.delay)
        if not self._is_placed:
            return None
        total, bands = self._burst.bands(samples)
        if not math.isfinite(total):
            raise InputError("its samples are not all finite")
        if self.has_guard:
            early, late = self._opening.level(samples), self._closing.level(samples)
        else:
            quiet = self._emptiness.emptiest(bands)
            early = self._opening.level_in(self._opening.bands(samples)[1], quiet)
            late = self._burst.level_in(bands, quiet)
        pooled = early.pooled(late)
        self._recent.append(pooled.power)
        floor = self._floor.update(np.array(self._recent))
        hit = is_hit(early, late, floor, _EXPOSED_SHARE * total)
        others = late if hit else pooled
        # Many slots have measured the floor, so it is known better than any one reading of it.
        if others.agrees_with(known := PowerEstimate(floor, math.inf)) or not others.power:
            others = known
            if self.has_guard:
                self._emptiness.learn(bands - floor)
        elif self.has_guard and (empty := self._emptiness.empty()).any():
            beside = self._burst.level_in(bands, empty)
            others = others.pooled(beside) if others.agrees_with(beside) else others
        signal_power = self._signal_share * (total - others.power)
        return MeterReading(measured_sinr(signal_power, others.power), hit)

    def _place_windows(self, delay: int) -> None:
        grid, delay_s = self._grid, delay / self._rate_hz
        self.delay = delay
        self._is_placed = not self.has_guard or has_usable_guard(grid, delay_s)
        if not self._is_placed:
            return
        margin_s, half_s = _MARGIN / grid.width_hz, grid.guard_s / 2
        listen_s = min(half_s if self.has_guard else math.inf, LISTEN_SHARE * grid.slot_s)

        def window(start_s: float, stop_s: float) -> PowerWindow:
            start_s = max(delay_s + start_s, 0.0) + margin_s
            stop_s = min(delay_s + stop_s - margin_s, grid.slot_s)
            return PowerWindow(start_s, stop_s, grid.width_hz, self._rate_hz)

        self._opening = window(0.0, listen_s)
        self._burst = self._closing = window(max(half_s, listen_s), grid.slot_s - half_s)
        if self.has_guard:
            self._closing = window(grid.slot_s - half_s, grid.slot_s)

"""From a recording's bins to the channels of a plan."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from dpact_sdr.core.backend import RunSpec
from dpact_sdr.core.channels import DEFAULT_COUNT
from dpact_sdr.core.errors import SettingError
from dpact_sdr.core.slots import Floats, Ints, Mask
from sim_backend.traces.settings import TraceSettings
from sim_backend.traces.spectrum.grid import BinGrid

_MOST_BINS_AS_CHANNELS = 32
_BRIDGED_BINS, _BRIDGED_SHARE = 1.5, 0.1
"""A channel may span a gap of this many bins, or this share of its width, as cropping leaves."""


@dataclass
class BinAverager:
    """Each channel is a weighted mean of the bins that it overlaps."""

    centres_hz: tuple[float, ...]
    channels: Ints
    bins: Ints
    weights: Floats

    def means(self, values: Floats) -> Floats:
        """Over the bins that are not NaN; NaN for a channel that has none."""
        parts, count = self.weights * values[self.bins], len(self.centres_hz)
        if not (missing := np.isnan(parts)).any():
            return np.asarray(np.bincount(self.channels, parts, count), np.float64)
        known = np.bincount(self.channels, self.weights * ~missing, count)
        sums = np.bincount(self.channels, np.where(missing, 0.0, parts), count)
        return sums / np.where(known > 0, known, np.nan)

    @property
    def bins_per_channel(self) -> int:
        return max(1, round(len(self.bins) / len(self.centres_hz)))


def plan_channels(
    grid: BinGrid,
    is_measured: Mask,
    spec: RunSpec,
    settings: TraceSettings,
    named_hz: tuple[float, ...] | None,
) -> BinAverager:
    """The user's plan, else the one that the file names, else equal shares of its bins."""
    plan, measured = spec.channels, np.flatnonzero(is_measured)
    width_hz = settings.channel_width_hz
    low_hz, high_hz, bins = grid.lows_hz[0], grid.highs_hz.max(), len(measured)
    count = plan.count or (bins if bins <= _MOST_BINS_AS_CHANNELS else DEFAULT_COUNT)
    if plan.names_frequencies:
        step_hz = plan.spacing_hz or (high_hz - low_hz) / count
        centres = plan.centres_hz(count, low_hz + step_hz / 2, step_hz)
        is_grid = not (plan.preset or plan.frequencies_hz)
    elif named_hz and plan.count in (None, len(named_hz)):
        centres, is_grid = named_hz, False
    else:
        if not 2 <= count <= bins:
            cause = f"the recording has {bins} bins, too few for {max(count, 2)} channels"
            raise SettingError("channels", cause)
        if settings.rules == 1:
            middles = shares = np.array_split(measured, count)
        else:
            shares = _equal_shares(grid, measured, count)
            middles = [_middle(grid, share, bins / count) for share in shares]
        edges = [(grid.lows_hz[each[0]], grid.highs_hz[each[-1]]) for each in middles]
        centres = tuple(round(float(low + high) / 2, 3) for low, high in edges)
        if width_hz is None:
            return _join(centres, [(share, np.ones(len(share))) for share in shares])
        is_grid = True
    if len(centres) < 2:
        raise SettingError("channels", "the recording has too few bins for 2 channels")
    gap_hz = min(high - low for low, high in pairwise(sorted(centres)))
    half_hz = (width_hz or (gap_hz if is_grid else min(gap_hz, spec.link.bandwidth_hz))) / 2
    parts, widest_hz = [], (grid.highs_hz - grid.lows_hz).max()
    for channel, centre_hz in enumerate(centres):
        lower, upper = centre_hz - half_hz, centre_hz + half_hz
        near = np.arange(*np.searchsorted(grid.lows_hz, [lower - widest_hz, upper]))
        overlap = np.minimum(grid.highs_hz[near], upper) - np.maximum(grid.lows_hz[near], lower)
        inside = (overlap > 1e-4 * min(half_hz, widest_hz)) & is_measured[near]
        if not inside.any():
            raise SettingError(
                "channels",
                f"channel {channel} at {centre_hz / 1e6:.6g} MHz is not in the recording, which "
                f"spans {_spans(grid, measured)} MHz",
            )
        parts.append((near[inside], overlap[inside]))
    return _join(tuple(map(float, centres)), parts)


def _gaps_hz(grid: BinGrid, bins: Ints, bins_per_channel: float) -> Floats:
    """After each bin but the last; 0 where a channel may span it."""
    highs_hz = grid.highs_hz[bins]
    gaps_hz = grid.lows_hz[bins[1:]] - np.maximum.accumulate(highs_hz)[:-1]
    bin_hz = np.median(highs_hz - grid.lows_hz[bins])
    return gaps_hz * (gaps_hz > bin_hz * max(_BRIDGED_BINS, _BRIDGED_SHARE * bins_per_channel))


def _ranges(grid: BinGrid, bins: Ints, most: int) -> list[Ints]:
    """The bins, cut at their widest gaps."""
    gaps_hz = _gaps_hz(grid, bins, len(bins) / most)
    widest = (-gaps_hz).argsort(kind="stable")[: most - 1]
    return np.split(bins, np.sort(widest[gaps_hz[widest] > 0]) + 1)


def _equal_shares(grid: BinGrid, bins: Ints, count: int) -> list[Ints]:
    """Each measured range gets channels by its size, so that none lies across a gap."""
    ranges = _ranges(grid, bins, count)
    sizes, counts = np.array([len(each) for each in ranges]), np.ones(len(ranges), np.int64)
    for _ in range(count - len(ranges)):
        counts[(sizes / counts).argmax()] += 1
    return [
        part for each, n in zip(ranges, counts, strict=True) for part in np.array_split(each, n)
    ]


def _middle(grid: BinGrid, share: Ints, bins_per_channel: float) -> Ints:
    """The bins that a channel is centred on. With more ranges than channels, one spans a gap."""
    return share[[len(share) // 2]] if _gaps_hz(grid, share, bins_per_channel).any() else share


def _spans(grid: BinGrid, bins: Ints) -> str:
    edges = [(grid.lows_hz[part[0]], grid.highs_hz[part].max()) for part in _ranges(grid, bins, 8)]
    return " and ".join(f"{low / 1e6:.6g} to {high / 1e6:.6g}" for low, high in edges)


def _join(centres_hz: tuple[float, ...], parts: list[tuple[Ints, Floats]]) -> BinAverager:
    return BinAverager(
        centres_hz,
        np.repeat(np.arange(len(parts)), [len(bins) for bins, _ in parts]),
        np.concatenate([bins for bins, _ in parts]),
        np.concatenate([weights / weights.sum() for _, weights in parts]),
    )

"""What a run's figures need of its log, in memory that does not grow with the run."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from dpact_sdr.core.slots import TRAFFIC_COUNTS, Floats, Ints
from dpact_sdr.runlog.channel_use import channels_played
from dpact_sdr.runlog.flows import delays_s
from dpact_sdr.runlog.losses import CAUSES, NOT_LOST
from dpact_sdr.runlog.reader import SlotLog
from dpact_sdr.runlog.schema import column, flow_column
from dpact_sdr.runlog.tally import Tally, slot_rewards

CLOSE_UP_SLOTS = 120
RISK_EDGES = np.array(
    [0, 0.01, 0.03, 0.05, 0.075, 0.1, 0.125, 0.15, 0.2, 0.3, 0.4, 0.6, 0.8, 1.001]
)
_PERIODS = 200
_SPLINE_REACH = 2
_SINR_POINTS = 4000
_SERIES = (
    "true_expected_hit",
    "policy_tau",
    "policy_local_mass",
    "policy_minimax",
    "true_collided",
    "true_best_reward",
)


def attacked_mask(batch: pa.RecordBatch | pa.Table, channel_count: int) -> Floats:
    """1 where a channel was jammed, as (slot, channel)."""
    mask = np.zeros((batch.num_rows, channel_count))
    for row, channels in enumerate(batch.column("true_attacked").to_pylist()):
        mask[row, channels or []] = 1.0
    return mask


class Digest:
    """The run in equal periods, its last slots in full, and a sample of its SINRs."""

    def __init__(self, log: SlotLog) -> None:
        self.info, self.tally = log.header.backend, Tally.of(log)
        self.hit_column = "true_hit" if self.info.gives_truth else "hit"
        self.slots = slots = self.tally.slots
        self.period_slots = max(-(-slots // _PERIODS), 1)
        periods, count = -(-slots // self.period_slots), self.info.channel_count
        self.ends = np.minimum(np.arange(1, periods + 1) * self.period_slots, slots)
        self._is_smoothed = self.period_slots > 1
        self._maps = np.zeros((3, periods + 2 * _SPLINE_REACH, count))
        """Hops, jamming and hits, with room for what spreads past either end."""
        self.calibration = np.zeros((3, len(RISK_EDGES) - 1))
        """Slots, forecast risk and hits, summed by the risk forecast for the channel played."""
        self.sinrs = np.zeros((0, 3))
        """True SINR, measured SINR and hit."""
        self.lost = np.zeros((len(CAUSES), periods))
        """Slots, by cause and period."""
        self.close_up = log.schema.empty_table()
        self._sums: dict[str, Floats] = defaultdict(lambda: np.zeros((2, periods)))
        for batch in log.batches():
            if batch.column("slot")[0].as_py() >= slots:  # the run is still being written
                break
            self._add(batch)

    def series(self, name: str, *, running: bool = False) -> Floats:
        """A column's mean in each period, or up to its end; NaN where it does not apply."""
        counts, sums = self._sums[name].cumsum(axis=1) if running else self._sums[name]
        return np.where(counts > 0, sums / np.maximum(counts, 1), np.nan)

    def totals(self, name: str) -> Floats:
        """How many values a column has in each period, and their sum, as (2, period)."""
        return self._sums[name]

    def channel_shares(self) -> tuple[Floats, int]:
        """Hops, jamming and hits as (3, period, channel), and the slot at which they start.

        Periods that reach past an end of the run are left out.
        """
        edge = _SPLINE_REACH * self._is_smoothed
        whole = self.slots // self.period_slots
        kept = self._maps[:, _SPLINE_REACH + edge : _SPLINE_REACH + whole - edge]
        return kept / self.period_slots, edge * self.period_slots

    def _spread(self, slots: Ints) -> Iterator[tuple[Ints, Floats]]:
        """Each slot's weight in the periods around it.

        Counting each slot in one period would beat against a sweep, and draw stripes that are not
        there. A cubic B-spline takes out what is too fast to show.
        """
        own = slots // self.period_slots
        if not self._is_smoothed:
            yield own + _SPLINE_REACH, np.ones(len(slots))
            return
        for offset in range(-_SPLINE_REACH, _SPLINE_REACH + 1):
            gap = np.abs((slots + 0.5) / self.period_slots - (own + offset + 0.5))
            weights = ((2 - gap).clip(0) ** 3 - 4 * (1 - gap).clip(0) ** 3) / 6
            yield own + offset + _SPLINE_REACH, weights

    def _add(self, batch: pa.RecordBatch) -> None:
        slots = column(batch, "slot").astype(np.int64)
        channels = channels_played(batch, self.info.channel_count)
        periods, hits = slots // self.period_slots, np.nan_to_num(column(batch, self.hit_column))
        attacked = attacked_mask(batch, self.info.channel_count)
        for places, weights in self._spread(slots):
            np.add.at(self._maps[0], (places, channels), weights)
            np.add.at(self._maps[1], places, attacked * weights[:, None])
            np.add.at(self._maps[2], (places, channels), hits * weights)
        for name in (*_SERIES, self.hit_column):
            self._add_series(name, periods, column(batch, name))
        self._add_series("goodput_mbps", periods, self.tally.slot_goodputs_mbps(batch))
        self._add_series("reward", periods, slot_rewards(batch))
        self._add_flows(batch, periods)
        causes = self.tally.losses.causes(batch)
        np.add.at(self.lost, (causes, periods), causes != NOT_LOST)
        forecasts = column(batch, "risk")[np.arange(batch.num_rows), channels]
        bins = np.searchsorted(RISK_EDGES, forecasts, side="right") - 1
        trusted = batch.column("fault").is_null().to_numpy(zero_copy_only=False)
        trusted = trusted & ~np.isnan(column(batch, self.hit_column))
        for totals, values in zip(self.calibration, (1.0, forecasts, hits), strict=True):
            np.add.at(totals, bins, values * trusted)
        sampled = slots % -(-self.slots // _SINR_POINTS) == 0
        points = np.column_stack((column(batch, "true_sinr_db"), column(batch, "sinr_db"), hits))
        self.sinrs = np.vstack((self.sinrs, points[sampled & ~np.isnan(points).any(axis=1)]))
        if (first := self.slots - CLOSE_UP_SLOTS - slots[0]) < batch.num_rows:
            last = pa.Table.from_batches([batch.slice(max(first, 0))])
            self.close_up = pa.concat_tables([self.close_up, last])

    def _add_series(self, name: str, periods: Ints, values: Floats) -> None:
        np.add.at(self._sums[name][0], periods, ~np.isnan(values))
        np.add.at(self._sums[name][1], periods, np.nan_to_num(values))

    def _add_flows(self, batch: pa.RecordBatch, periods: Ints) -> None:
        for flow in self.info.flow_names:
            for name in (flow_column(flow, key) for key in TRAFFIC_COUNTS):
                self._add_series(name, periods, column(batch, name))
            name = flow_column(flow, "delays_s")
            packets = np.asarray(batch.column(name).value_lengths().fill_null(0))
            self._add_series(name, np.repeat(periods, packets), delays_s(batch, flow))

"""Tallies a run's summary batch by batch, in constant memory."""

import math
from collections import Counter, defaultdict
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa

from dpact_sdr.core.slots import Floats
from dpact_sdr.runlog.caveats import alerts, caveats, unmet_expectations
from dpact_sdr.runlog.channel_use import ChannelUse
from dpact_sdr.runlog.flows import FlowTally, TimeHistogram
from dpact_sdr.runlog.losses import Losses, is_idle
from dpact_sdr.runlog.reader import SlotLog
from dpact_sdr.runlog.schema import IMPOSED_HOP, Epilogue, Header, column
from dpact_sdr.runlog.summary import Summary, policy_label

_SINR_RANGE_DB = (-5.0, 20.0)
_MEANS = {
    "detected_hit_rate": "hit",
    "expected_hit": "true_expected_hit",
    "local_mass": "policy_local_mass",
    "risk_before_projection": "policy_risk_before",
    "projected_share": "policy_projected",
    "collision_rate": "true_collided",
    "best_reward": "true_best_reward",
}


def slot_rewards(batch: pa.RecordBatch) -> Floats:
    """NaN for an idle slot in which nothing was measured."""
    is_blank = is_idle(batch) & np.isnan(column(batch, "sinr_db"))
    return np.where(is_blank, np.nan, column(batch, "reward"))


_LATE_FAULTS = ("fallback", "late_burst", "underflow")


class _Means:
    """Sums taken strictly in slot order, so that where batches end makes no difference."""

    def __init__(self) -> None:
        self.sums: dict[str, float] = defaultdict(float)
        self.counts: dict[str, int] = defaultdict(int)

    def add(self, name: str, values: Any) -> None:
        if len(values := values[~np.isnan(values)]):
            values[0] += self.sums[name]
            self.sums[name] = values.cumsum().item(-1)
            self.counts[name] += len(values)

    def __getitem__(self, name: str) -> float | None:
        return self.sums[name] / self.counts[name] if self.counts[name] else None


class Tally:
    def __init__(self, header: Header) -> None:
        self.header = header
        self._means = _Means()
        self._phase_starts: dict[int, int] = {}
        self._faults: Counter[str] = Counter()
        self._latencies = TimeHistogram()
        self._max_violation = math.nan
        self._hit_column = "true_hit" if header.backend.gives_truth else "hit"
        self.channel_use, self.losses = ChannelUse(header), Losses(header)
        self._flows = [FlowTally(name) for name in header.backend.flow_names]
        self.has_goodput = header.knows_bit_rate
        self.slots = self._unreported = self._idle = self._imposed = 0
        self.epilogue = Epilogue()

    @classmethod
    def of(cls, log: SlotLog) -> "Tally":
        tally = cls(log.header)
        for batch in log.batches():
            tally.add(batch)
        tally.epilogue = log.epilogue
        return tally

    @property
    def is_complete(self) -> bool:
        return self.epilogue.is_finished or self.slots >= self.header.config["slots"]

    def add(self, batch: pa.RecordBatch) -> None:
        means = self._means
        for name, source in _MEANS.items():
            means.add(name, column(batch, source))
        for name in ("bits", "bit_errors", "payload_bits", "policy_infeasible", "time_slot_us"):
            means.add(name, column(batch, name))
        detected, true_hit = column(batch, "hit"), column(batch, "true_hit")
        true_hit = np.fmax(true_hit, column(batch, "true_collided"))  # which look alike to a radio
        means.add("hit_detection_rate", detected[true_hit == 1])
        means.add("false_alarm_rate", detected[true_hit == 0])
        true_sinr = column(batch, "true_sinr_db")
        in_range = (true_sinr >= _SINR_RANGE_DB[0]) & (true_sinr <= _SINR_RANGE_DB[1])
        means.add("sinr_bias_db", (column(batch, "sinr_db") - true_sinr)[in_range])
        phases = column(batch, "phase")
        outcomes = {
            "goodput_mbps": self.slot_goodputs_mbps(batch),
            "mean_reward": slot_rewards(batch),
            "hit_rate": column(batch, self._hit_column),
        }
        for name, values in outcomes.items():
            means.add(name, values)
        for phase, first in zip(*np.unique(phases.astype(int), return_index=True), strict=True):
            self._phase_starts.setdefault(int(phase), self.slots + int(first))
            for name, values in outcomes.items():
                means.add(f"{phase}/{name}", values[phases == phase])
        violations = column(batch, "policy_budget_violation")
        self._max_violation = float(np.fmax.reduce(violations, initial=self._max_violation))
        if batch.column("fault").null_count < batch.num_rows:
            self._faults.update(filter(None, batch.column("fault").to_pylist()))
            self._imposed += self._faults.pop(IMPOSED_HOP, 0)
        self._add_news(batch, outcomes["mean_reward"])
        self._latencies.add(column(batch, "time_slot_us"))
        self.channel_use.add(batch)
        self.losses.add(batch)
        for flow in self._flows:
            flow.add(batch)
        self.slots += batch.num_rows

    def slot_goodputs_mbps(self, batch: pa.RecordBatch) -> Floats:
        """Without a stated bit rate it is worked out afresh, for an older log assumed one."""
        if self.header.backend.bit_rate_bps is not None:
            return np.where(column(batch, "reward") == 0, 0.0, column(batch, "goodput_mbps"))
        goodput_mbps = self.header.goodput_mbps(partial(column, batch))
        if self.header.knows_bit_rate:
            return goodput_mbps
        self.has_goodput |= not np.isnan(goodput_mbps).all()
        return np.nan_to_num(goodput_mbps)  # a slot with no count carried nothing

    def _add_news(self, batch: pa.RecordBatch, rewards: Floats) -> None:
        """How the slots were reported, and what the policy heard of them."""
        is_sound = batch.column("fault").is_null().to_numpy(zero_copy_only=False)
        arrived = is_sound & (column(batch, "feedback_lost") != 1)
        idle = is_idle(batch)
        is_blank = np.isnan(rewards) & idle
        arrived &= ~is_blank
        self._means.add("arrived", arrived[~is_blank].astype(np.float64))
        self._means.add("slot_delivery", column(batch, "delivered")[~idle])
        self._idle += int(idle.sum())
        self._imposed += int((column(batch, "imposed_channel") >= 0).sum())
        self._means.add("delay", np.nan_to_num(column(batch, "feedback_delay_slots"))[arrived])
        self._unreported += int((column(batch, "reported") == 0).sum())

    def summary(self, warnings: list[str], folder: str | None) -> Summary:
        means, config, info = self._means, self.header.config, self.header.backend
        outcomes, use = self._outcomes(), self.channel_use
        seconds = info.slot_s and info.slot_s * self.slots
        flows = {flow.name: flow.figures(seconds) for flow in self._flows}
        sent, delivered = _total(flows, "sent_packets"), _total(flows, "delivered_packets")
        packet_delivery = self._slot_delivery()
        if sent and delivered is not None:
            packet_delivery = delivered / sent
        bits, slot_us = means.sums["bits"], means["time_slot_us"]
        is_safe = not math.isnan(self._max_violation)
        figures = self._link_figures() | self.epilogue.figures
        missed_slots = figures.pop("missed_slots", None)
        unmet = unmet_expectations(config["expect"], outcomes)
        told = caveats(self.header, self._unreported)
        summary = Summary(
            slots=self.slots,
            complete=self.is_complete,
            **outcomes,
            detected_hit_rate=means["detected_hit_rate"],
            expected_hit=means["expected_hit"],
            local_mass=means["local_mass"],
            max_budget_violation=self._max_violation if is_safe else None,
            infeasible_slots=round(means.sums["policy_infeasible"]) if is_safe else None,
            risk_before_projection=means["risk_before_projection"],
            projected_share=means["projected_share"],
            hit_detection_rate=means["hit_detection_rate"],
            false_alarm_rate=means["false_alarm_rate"],
            sinr_bias_db=means["sinr_bias_db"],
            packet_delivery=packet_delivery,
            bit_error_rate=means.sums["bit_errors"] / bits if bits else None,
            faults=dict(self._faults),
            slots_per_s=1e6 / slot_us if slot_us else None,
            latency_p50_us=self._latencies.quantile_us(0.5),
            latency_p99_us=self._latencies.quantile_us(0.99),
            phases=[
                {"from_slot": first, **self._outcomes(f"{phase}/")}
                for phase, first in self._phase_starts.items()
            ],
            policy=self.header.hops_from or policy_label(config["policy"]),
            backend=info.name,
            risk_source=config["risk"]["source"],
            seed=config["seed"],
            notes=[*info.notes, *self.epilogue.notes, *told],
            warnings=warnings,
            unmet_expectations=[*filter(None, [self.epilogue.failure]), *unmet],
            folder=folder,
            feedback_share=means["arrived"],
            feedback_delay_slots=means["delay"],
            worst_dwell_s=use.worst_dwell_s,
            delivered_kbps=figures.pop("delivered_kbps", _total(flows, "delivered_kbps")),
            acquired_s=figures.pop("acquired_s", None),
            missed_slots=None if missed_slots is None else round(missed_slots),
            realtime_factor=figures.pop("realtime_factor", None),
            figures=figures,
            slot_delivery=self._slot_delivery(),
            packets_sent=sent,
            packets_delivered=delivered,
            flows=flows,
            lost_slots=self.losses.by_cause(),
            idle_slots=self._idle,
            imposed_slots=self._imposed,
            channel_count=info.channel_count,
            channels_used=use.used,
            channel_evenness=use.evenness,
            dwell_window_s=use.window_s,
            flowgraph=info.flowgraph,
            collision_rate=means["collision_rate"],
            best_reward=means["best_reward"],
            link_index=info.link_index if info.link_count > 1 else None,
        )
        found = alerts(self.header, summary, self._unreported)
        return replace(summary, alerts=[*filter(None, [self.epilogue.failure]), *found])

    def _link_figures(self) -> dict[str, float]:
        """What the log shows of a backend with a clock, unless the backend knows better."""
        info, means, figures = self.header.backend, self._means, {}
        if info.slot_s is not None and means.counts["payload_bits"]:
            figures["delivered_kbps"] = (
                means.sums["payload_bits"] / (self.slots * info.slot_s) / 1e3
            )
        if info.lead_slots:
            figures["missed_slots"] = sum(self._faults[name] for name in _LATE_FAULTS)
            if info.slot_s is not None and (slot_us := means["time_slot_us"]):
                figures["realtime_factor"] = info.slot_s / slot_us * 1e6
        return figures

    def _slot_delivery(self) -> float | None:
        """A modem may report only what arrived, so a slot without a report counts as lost."""
        reported = self._means.counts["slot_delivery"]
        if not reported:
            return None
        return self._means.sums["slot_delivery"] / (reported + self._unreported)

    def _outcomes(self, prefix: str = "") -> dict[str, Any]:
        """Of the whole run, or of one phase."""
        names = ("goodput_mbps", "hit_rate", "mean_reward")
        found = {name: self._means[prefix + name] for name in names}
        return found if self.has_goodput else found | {"goodput_mbps": None}


def _total(flows: dict[str, dict[str, Any]], key: str) -> Any:
    """Over the flows that count it; None if none does."""
    counted = [flow[key] for flow in flows.values() if flow[key] is not None]
    return sum(counted) if counted else None

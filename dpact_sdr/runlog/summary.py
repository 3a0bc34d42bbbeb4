"""A run's headline figures, tallied batch by batch in constant memory."""

import dataclasses
import math
from collections import Counter, defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from dpact_sdr.runlog.schema import Header, column

SUMMARY_VERSION = 1
_LATENCY_BINS_PER_DECADE = 200
_SINR_RANGE_DB = (-5.0, 20.0)
_MEANS = {
    "goodput_mbps": "goodput_mbps",
    "detected_hit_rate": "hit",
    "true_hit_rate": "true_hit",
    "expected_hit": "true_expected_hit",
    "local_mass": "policy_local_mass",
    "risk_before_projection": "policy_risk_before",
    "projected_share": "policy_projected",
    "packet_delivery": "delivered",
}


@dataclass(frozen=True)
class Summary:
    """What `summary.json` holds. A figure that does not apply is None."""

    slots: int
    complete: bool
    goodput_mbps: float | None
    hit_rate: float | None
    """The true one where the backend knows it, else the detected one."""
    detected_hit_rate: float | None
    expected_hit: float | None
    """The mean of ⟨p, h⟩, with the jammer's true marginals."""
    local_mass: float | None
    max_budget_violation: float | None
    infeasible_slots: int | None
    risk_before_projection: float | None
    projected_share: float | None
    hit_detection_rate: float | None
    false_alarm_rate: float | None
    sinr_bias_db: float | None
    """Measured minus true, where the truth is from −5 to 20 dB."""
    packet_delivery: float | None
    bit_error_rate: float | None
    faults: dict[str, int]
    slots_per_s: float | None
    latency_p50_us: float | None
    latency_p99_us: float | None
    phases: list[dict[str, Any]]
    policy: str
    backend: str
    risk_source: str
    seed: int
    notes: list[str]
    warnings: list[str]
    unmet_expectations: list[str]
    folder: str | None

    def to_dict(self) -> dict[str, Any]:
        return {"format_version": SUMMARY_VERSION, **dataclasses.asdict(self)}


def policy_label(policy: dict[str, Any]) -> str:
    return " ".join(str(policy[key]) for key in ("type", "mode") if key in policy)


class _Means:
    """Sums taken strictly in slot order, so that where batches end makes no difference."""

    def __init__(self) -> None:
        self.sums: dict[str, float] = defaultdict(float)
        self.counts: dict[str, int] = defaultdict(int)

    def add(self, name: str, values: Any) -> None:
        values = values[~np.isnan(values)]
        self.sums[name] = float(np.cumsum(np.concatenate(([self.sums[name]], values)))[-1])
        self.counts[name] += len(values)

    def __getitem__(self, name: str) -> float | None:
        return self.sums[name] / self.counts[name] if self.counts[name] else None


class Tally:
    def __init__(self, header: Header) -> None:
        self._header = header
        self._means = _Means()
        self._phase_starts: dict[int, int] = {}
        self._faults: Counter[str] = Counter()
        self._latencies = np.zeros(12 * _LATENCY_BINS_PER_DECADE, dtype=np.int64)
        self._max_violation = math.nan
        self._hit_column = "true_hit" if header.backend.gives_truth else "hit"
        self.slots = 0

    def add(self, batch: pa.RecordBatch) -> None:
        means = self._means
        for name, source in _MEANS.items():
            means.add(name, column(batch, source))
        for name in ("bits", "bit_errors", "policy_infeasible", "time_slot_us"):
            means.add(name, column(batch, name))
        detected, true_hit = column(batch, "hit"), column(batch, "true_hit")
        means.add("hit_detection_rate", detected[true_hit == 1])
        means.add("false_alarm_rate", detected[true_hit == 0])
        true_sinr = column(batch, "true_sinr_db")
        in_range = (true_sinr >= _SINR_RANGE_DB[0]) & (true_sinr <= _SINR_RANGE_DB[1])
        means.add("sinr_bias_db", (column(batch, "sinr_db") - true_sinr)[in_range])
        phases = column(batch, "phase")
        for phase, first in zip(*np.unique(phases.astype(int), return_index=True), strict=True):
            self._phase_starts.setdefault(int(phase), self.slots + int(first))
            for name in ("goodput_mbps", self._hit_column):
                means.add(f"{phase}/{name}", column(batch, name)[phases == phase])
        violations = column(batch, "policy_budget_violation")
        self._max_violation = float(np.fmax.reduce(violations, initial=self._max_violation))
        if batch.column("fault").null_count < batch.num_rows:
            self._faults.update(filter(None, batch.column("fault").to_pylist()))
        decades = np.log10(np.clip(column(batch, "time_slot_us"), 1.0, 1e11))
        bins = (decades * _LATENCY_BINS_PER_DECADE).astype(np.int64)
        self._latencies += np.bincount(bins, minlength=len(self._latencies))
        self.slots += batch.num_rows

    def summary(self, warnings: list[str], folder: str | None) -> Summary:
        means, config, info = self._means, self._header.config, self._header.backend
        hit_rate = means["true_hit_rate" if info.gives_truth else "detected_hit_rate"]
        bits, slot_us = means.sums["bits"], means["time_slot_us"]
        is_safe = not math.isnan(self._max_violation)
        return Summary(
            slots=self.slots,
            complete=self.slots >= config["slots"],
            goodput_mbps=means["goodput_mbps"],
            hit_rate=hit_rate,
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
            packet_delivery=means["packet_delivery"],
            bit_error_rate=means.sums["bit_errors"] / bits if bits else None,
            faults=dict(self._faults),
            slots_per_s=1e6 / slot_us if slot_us else None,
            latency_p50_us=self._latency(0.5),
            latency_p99_us=self._latency(0.99),
            phases=[
                {
                    "from_slot": first,
                    "goodput_mbps": means[f"{phase}/goodput_mbps"],
                    "hit_rate": means[f"{phase}/{self._hit_column}"],
                }
                for phase, first in self._phase_starts.items()
            ],
            policy=policy_label(config["policy"]),
            backend=info.name,
            risk_source=config["risk"]["source"],
            seed=config["seed"],
            notes=self._notes(),
            warnings=warnings,
            unmet_expectations=_unmet(config["expect"], means["goodput_mbps"], hit_rate),
            folder=folder,
        )

    def _latency(self, share: float) -> float | None:
        if not self.slots:
            return None
        index = np.searchsorted(np.cumsum(self._latencies), share * self.slots)
        return float(10.0 ** ((index + 0.5) / _LATENCY_BINS_PER_DECADE))

    def _notes(self) -> list[str]:
        info = self._header.backend
        notes = list(info.notes)
        if self._header.config["risk"]["source"] == "oracle":
            notes.append(
                "The policy was told the jammer's own marginals (risk.source: oracle), "
                "which no real receiver has."
            )
        if info.jammer_reacts:
            notes.append("The jammer reacts within the slot, so no guarantee on hits holds.")
        elif info.wants_policy:
            notes.append(
                "The jammer chooses after seeing the policy: tau does not bound its hits, "
                "policy.max_hit does."
            )
        return notes


def _unmet(expect: dict[str, Any], goodput: float | None, hit_rate: float | None) -> list[str]:
    least, most = expect["min_goodput_mbps"], expect["max_hit_rate"]
    unmet = []
    if least is not None and goodput is not None and goodput < least:
        unmet.append(f"goodput {goodput:.4f} Mbps is under expect.min_goodput_mbps = {least:g}")
    if most is not None and hit_rate is not None and hit_rate > most:
        unmet.append(f"hit rate {hit_rate:.4f} is over expect.max_hit_rate = {most:g}")
    return unmet

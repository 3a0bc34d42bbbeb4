"""Collects slots as they are played, and hands them on as Arrow batches."""

import time
from collections.abc import Callable, Sequence
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from dpact_sdr.link.slots import Feedback, Floats, Sensing, Truth
from dpact_sdr.runlog.schema import DIAGNOSTIC_PREFIX, Header

FLUSH_INTERVAL_S = 0.25
_MAX_BATCH_SLOTS = 1024
_MAX_BATCH_BYTES = 4 * 2**20

Sink = Callable[[pa.RecordBatch], None]


class Decision(NamedTuple):
    """What the controller chose in one slot, and why."""

    channel: int
    probabilities: Floats
    risk: Floats
    phase: int
    is_estimate: bool
    diagnostic_names: tuple[str, ...]
    diagnostics: Sequence[float]


Row = tuple[Sensing, Decision, Feedback, Truth | None, float, float, float]
"""A slot, ending with the seconds spent in the policy, in the backend and in all."""


class Recorder:
    def __init__(self, header: Header, peak_mbps: float, sinks: Sequence[Sink]) -> None:
        self._info = header.backend
        self._schema = header.schema()
        self._diagnostic_names = header.diagnostic_names
        self._frequencies_hz = np.array(self._info.frequencies_hz)
        self._peak_mbps = peak_mbps
        self._sinks = sinks
        row_bytes = 8 * self._info.channel_count * (self._info.context_size + 3)
        self._batch_slots = max(1, min(_MAX_BATCH_SLOTS, _MAX_BATCH_BYTES // row_bytes))
        self._rows: list[Row] = []
        self._flush_at = time.perf_counter() + FLUSH_INTERVAL_S

    def add(self, row: Row, now: float) -> None:
        """`now` is the caller's latest `time.perf_counter()`."""
        self._rows.append(row)
        if now >= self._flush_at or len(self._rows) >= self._batch_slots:
            self.flush()

    def flush_if_due(self) -> None:
        if time.perf_counter() >= self._flush_at:
            self.flush()

    def flush(self) -> None:
        rows, self._rows = self._rows, []
        self._flush_at = time.perf_counter() + FLUSH_INTERVAL_S
        if rows:
            columns = self._columns(rows)
            arrays = [_array(columns.get(field.name), field.type, len(rows)) for field in self._schema]
            batch = pa.RecordBatch.from_arrays(arrays, schema=self._schema)
            for sink in self._sinks:
                sink(batch)

    def _columns(self, rows: list[Row]) -> dict[str, Any]:
        sensings, decisions, feedbacks, truths, *seconds = zip(*rows, strict=True)
        channels, policies, risks, phases, estimates, names, figures = zip(*decisions, strict=True)
        probabilities, played = _stack(policies), np.array(channels, dtype=np.int32)
        rewards = np.array([feedback.reward for feedback in feedbacks], dtype=np.float64)
        microseconds = (1e6 * np.array(seconds)).astype(np.float32)
        columns = {
            "slot": np.arange(sensings[0].slot, sensings[-1].slot + 1),
            "phase": phases,
            "context": _stack([sensing.context for sensing in sensings]),
            "risk": _stack(risks),
            "probabilities": probabilities,
            "probability": probabilities[np.arange(len(rows)), played],
            "probability_is_estimate": estimates,
            "channel": played,
            "applied_channel": [feedback.applied_channel for feedback in feedbacks],
            "frequency_hz": self._frequencies_hz[played],
            "sinr_db": [feedback.sinr_db for feedback in feedbacks],
            "hit": [feedback.hit for feedback in feedbacks],
            "reward": rewards,
            "goodput_mbps": rewards * self._peak_mbps,
            "fault": [feedback.fault for feedback in feedbacks],
            "bits": [feedback.bits for feedback in feedbacks],
            "bit_errors": [feedback.bit_errors for feedback in feedbacks],
            "delivered": [feedback.delivered for feedback in feedbacks],
            "time_policy_us": microseconds[0],
            "time_backend_us": microseconds[1],
            "time_slot_us": microseconds[2],
            **self._diagnostics(names, figures),
        }
        if self._info.gives_truth:
            columns["true_reward"] = [truth and truth.reward for truth in truths]
            columns["true_sinr_db"] = [truth and truth.sinr_db for truth in truths]
            columns["true_hit"] = [truth and truth.hit for truth in truths]
            columns["true_attacked"] = [truth and truth.attacked for truth in truths]
        if self._info.gives_risk:
            columns["true_risk"] = true_risk = _stack(
                [
                    sensing.jammer_risk if truth is None or truth.risk is None else truth.risk
                    for sensing, truth in zip(sensings, truths, strict=True)
                ]
            )
            columns["true_expected_hit"] = (true_risk * probabilities).sum(axis=1)
        return columns

    def _diagnostics(
        self, names: Sequence[tuple[str, ...]], figures: Sequence[Sequence[float]]
    ) -> dict[str, Any]:
        table = np.full((len(self._diagnostic_names), len(names)), np.nan)
        for group in set(names) - {()}:
            rows = [row for row, row_names in enumerate(names) if row_names == group]
            values = np.fromiter(chain.from_iterable(figures[row] for row in rows), np.float64)
            places = [self._diagnostic_names.index(name) for name in group]
            table[np.ix_(places, rows)] = values.reshape(len(rows), -1).T
        return {
            DIAGNOSTIC_PREFIX + name: pa.array(values, mask=np.isnan(values))
            for name, values in zip(self._diagnostic_names, table, strict=True)
        }


def _stack(arrays: Sequence[Any]) -> Floats:
    return np.array(arrays, dtype=np.float64)


def _array(values: Any, kind: pa.DataType, rows: int) -> pa.Array:
    if values is None:
        return pa.nulls(rows, kind)
    if pa.types.is_fixed_size_list(kind):
        inner = _array(values.reshape(-1, *values.shape[2:]), kind.value_type, rows)
        return pa.FixedSizeListArray.from_arrays(inner, type=kind)
    return values if isinstance(values, pa.Array) else pa.array(values, type=kind)

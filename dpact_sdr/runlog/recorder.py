"""Collects slots as they are played, and hands them on as Arrow batches."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from time import perf_counter
from typing import Any

import numpy as np
import pyarrow as pa

from dpact_sdr.core.errors import DpactError
from dpact_sdr.core.slots import TRAFFIC_COUNTS, Feedback, Floats, Sensing, Traffic, Truth
from dpact_sdr.runlog.schema import DIAGNOSTIC_PREFIX, EXTRA_PREFIX, Header, flow_column

FLUSH_INTERVAL_S = 0.25
_MAX_BATCH_SLOTS = 1024
_MAX_BATCH_BYTES = 4 * 2**20

Sink = Callable[[pa.RecordBatch], None]


@dataclass(slots=True)
class Decision:
    """What the controller chose in one slot, and why."""

    channel: int
    probabilities: Floats
    sensed: Sensing
    seen: Sensing
    """What `knowledge` left of it."""
    risk: Floats
    phase: int
    switch_cost: float
    """The share of this slot's reward that its change of channel costs."""
    is_estimate: bool
    diagnostic_names: tuple[str, ...]
    diagnostics: Sequence[float]


@dataclass(slots=True)
class Row:
    """A slot on its way to the log."""

    decision: Decision
    policy_s: float | None = None
    backend_s: float | None = None
    slot_s: float | None = None
    feedback: Feedback | None = None
    """None if the slot was never reported."""
    truth: Truth | None = None
    delay_slots: int | None = None
    """The policy is told of it after this many more hops; None if it is never told."""
    is_lost: bool = False
    """What it is told is silence."""
    is_heard: bool = False
    is_settled: bool = False
    jitter_draw: float = 0.0
    loss_draw: float = 1.0
    traffic: Sequence[Traffic] = ()
    """What the backend had counted when it answered this slot's hop."""


_NUMBERS = (
    *("slot", "phase", "probability_is_estimate", "channel", "switch_cost"),
    *("applied_channel", "sinr_db", "hit", "reward", "bits", "bit_errors", "delivered"),
    *("payload_bits", "reported", "feedback_delay_slots", "feedback_lost"),
    *("idle", "occupied", "imposed_channel"),
    *("true_reward", "true_sinr_db", "true_hit", "true_collided", "true_best_reward"),
    *("time_policy_us", "time_backend_us", "time_slot_us"),
)
_OBJECTS = 9
_NO_TRUTH: Any = Truth(None, None, None, None)  # type: ignore[arg-type]
_NO_TRAFFIC = Traffic()
_UNREPORTED = Feedback(0, 0.0, None, None)


class Recorder:
    """Keeps slots in flat lists: that is quick, and leaves nothing for the garbage collector."""

    def __init__(self, header: Header, schema: pa.Schema, sinks: Sequence[Sink]) -> None:
        """`schema` is the header's, or that of the older log which is being continued."""
        self._info, self._schema, self._sinks = header.backend, schema, sinks
        self._frequencies_hz = np.array(self._info.frequencies_hz)
        self._header = header
        self._has_ages = "context_age" in schema.names
        row_bytes = 8 * self._info.channel_count * (self._info.context_size + 3)
        self._batch_slots = max(1, min(_MAX_BATCH_SLOTS, _MAX_BATCH_BYTES // row_bytes))
        # A network's links flush in one thread, and that must not come to take all of its time.
        self._flush_interval_s = FLUSH_INTERVAL_S * max(1.0, self._info.link_count / 4)
        self._phase, self._diagnostic_names = -1, tuple[str, ...]()
        self._clear()

    def add(self, row: Row) -> None:
        decision = row.decision
        if decision.phase != self._phase:  # so that a batch has one set of diagnostics
            self.flush()
            self._phase, self._diagnostic_names = decision.phase, decision.diagnostic_names
        sensed, feedback, truth = (
            decision.sensed,
            row.feedback or _UNREPORTED,
            row.truth or _NO_TRUTH,
        )
        self._numbers += (
            sensed.slot, decision.phase, decision.is_estimate, decision.channel,
            decision.switch_cost,
            feedback.applied_channel, feedback.sinr_db, feedback.hit, feedback.reward,
            feedback.bits, feedback.bit_errors, feedback.delivered, feedback.payload_bits,
            row.feedback is not None, row.delay_slots, row.is_lost,
            feedback.idle, feedback.occupied, sensed.imposed_channel,
            truth.reward, truth.sinr_db, truth.hit, truth.collided, truth.best_reward,
            row.policy_s, row.backend_s, row.slot_s,
        )  # fmt: skip
        self._diagnostics += decision.diagnostics
        self._objects += (
            decision.seen.context, decision.risk, decision.probabilities,
            sensed.jammer_risk if truth.risk is None else truth.risk,
            feedback.fault, truth.attacked, feedback.extras, row.traffic,
            (decision.seen.age, sensed.context, sensed.age) if self._has_ages else None,
        )  # fmt: skip
        self._rows += 1
        if self._rows >= self._batch_slots or perf_counter() >= self._flush_at:
            self.flush()

    def flush_if_due(self) -> None:
        if perf_counter() >= self._flush_at:
            self.flush()

    def flush(self) -> None:
        rows, columns = self._rows, self._columns() if self._rows else {}
        self._clear()
        if rows:
            arrays = [_array(columns.get(field.name), field.type, rows) for field in self._schema]
            batch = pa.RecordBatch.from_arrays(arrays, schema=self._schema)
            for sink in self._sinks:
                sink(batch)

    def _clear(self) -> None:
        self._rows = 0
        self._numbers: list[float | None] = []
        self._diagnostics: list[float] = []
        self._objects: list[Any] = []
        self._flush_at = perf_counter() + self._flush_interval_s

    def _columns(self) -> dict[str, Any]:
        rows = self._rows
        numbers = np.array(self._numbers, dtype=np.float64).reshape(rows, -1).T.copy()
        numbers[-3:] *= 1e6
        columns: dict[str, Any] = dict(zip(_NUMBERS, numbers, strict=True))
        if len(self._diagnostics) != rows * len(self._diagnostic_names):
            raise DpactError("a policy's diagnostics do not match its diagnostic_names")
        diagnostics = np.array(self._diagnostics, dtype=np.float64).reshape(rows, -1).T.copy()
        for name, values in zip(self._diagnostic_names, diagnostics, strict=True):
            columns[DIAGNOSTIC_PREFIX + name] = values
        contexts, risks, policies, true_risks, faults, attacked, extras, traffic, sensings = (
            self._objects[index::_OBJECTS] for index in range(_OBJECTS)
        )
        probabilities, played = _stack(policies), columns["channel"].astype(np.int64)
        columns |= {
            "context": _stack(contexts),
            "risk": _stack(risks),
            "probabilities": probabilities,
            "probability": probabilities[np.arange(rows), played],
            "frequency_hz": self._frequencies_hz[played],
            "fault": faults,
            "true_attacked": attacked,
        }
        if self._info.gives_risk:
            columns["true_risk"] = _stack(true_risks)
            columns["true_expected_hit"] = (columns["true_risk"] * probabilities).sum(axis=1)
        for index, name in enumerate(self._info.extra_names):
            entries = [given[index] if given else None for given in extras]
            columns[EXTRA_PREFIX + name] = np.array(entries, dtype=np.float64)
        for index, name in enumerate(self._info.flow_names):
            flows = [given[index] if given else _NO_TRAFFIC for given in traffic]
            for key in TRAFFIC_COUNTS:
                counts = [getattr(flow, key) for flow in flows]
                columns[flow_column(name, key)] = np.array(counts, dtype=np.float64)
            columns[flow_column(name, "delays_s")] = [list(flow.delays_s) for flow in flows]
        columns["goodput_mbps"] = self._header.goodput_mbps(columns.__getitem__)
        if self._has_ages:
            names = ("context_age", "sensed_context", "sensed_age")
            for name, arrays in zip(names, zip(*sensings, strict=True), strict=True):
                if name in self._schema.names:
                    columns[name] = _stack(arrays)
        return columns


def _stack(arrays: Sequence[Floats]) -> Floats:
    return np.concatenate(arrays, dtype=np.float64).reshape(len(arrays), *arrays[0].shape)


def _array(values: Any, kind: pa.DataType, rows: int) -> pa.Array:
    """NaN becomes null, except inside a list."""
    if values is None:
        return pa.nulls(rows, kind)
    if isinstance(values, list):
        return pa.array(values, type=kind)
    if pa.types.is_fixed_size_list(kind):
        array = pa.array(values.reshape(-1))
        for size in values.shape[:0:-1]:
            array = pa.FixedSizeListArray.from_arrays(array, size)
        return array
    return pa.array(values, from_pandas=True).cast(kind, safe=False)

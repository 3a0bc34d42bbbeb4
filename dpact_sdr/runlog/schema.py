"""The slot log's columns and metadata. docs/runs.md describes each."""

import json
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa

from dpact_sdr.core.backend import BackendInfo
from dpact_sdr.core.reward import LinkBudget
from dpact_sdr.core.settings import from_plain, to_plain
from dpact_sdr.core.slots import TRAFFIC_COUNTS, Floats

FORMAT_NAME = "dpact-sdr slot log"
FORMAT_VERSION = 2
DIAGNOSTIC_PREFIX = "policy_"
EXTRA_PREFIX = "link_"
EPILOGUE_KEY = b"epilogue"
ANOTHER_RADIO = "another radio"
"""The `hops_from` of an imported log."""
IMPOSED_HOP = "imposed_hop"
"""In the `fault` column of a log that has no `imposed_channel`, marks a hop that the backend chose.
`applied_channel` has that hop. Nothing is learned from the slot, but it is no fault."""


@dataclass(frozen=True)
class Header:
    """All that is needed to read and replay a log."""

    config: dict[str, Any]
    backend: BackendInfo
    diagnostic_names: tuple[str, ...] = ()
    limits_sensing: bool = False
    """The policy saw less than the backend sensed, so the log has both."""
    hops_from: str | None = None
    """What chose the hops, if not the config's policy. Such a run cannot be replayed."""
    plugins: tuple[dict[str, str], ...] = ()
    """The user's own types that the config names: each one's group, name, file and sha256."""

    @cached_property
    def peak_mbps(self) -> float:
        """Goodput at a reward of 1. It means something only if `knows_bit_rate`."""
        if self.backend.bit_rate_bps is not None:
            return self.backend.bit_rate_bps / 1e6
        return from_plain(LinkBudget, self.config["link"]).peak_mbps

    @property
    def knows_bit_rate(self) -> bool:
        """The config's `link` describes a backend in lockstep. Its default, which is the paper's,
        says nothing of someone's own modem or radio."""
        is_own_radio = self.backend.report_timeout_slots > 0 or self.hops_from == ANOTHER_RADIO
        return (
            self.backend.bit_rate_bps is not None
            or not is_own_radio
            or self.config["link"]["bandwidth_hz"] != LinkBudget.bandwidth_hz
        )

    def goodput_mbps(self, values_of: Callable[[str], Floats]) -> Floats:
        """Each slot's, from its other columns: by the backend's bit rate, else by the bits that it
        counted, else by the config's `link`. NaN where none of those can tell."""
        info = self.backend
        by_rate = values_of("reward") * (self.peak_mbps if self.knows_bit_rate else np.nan)
        by_rate = np.where(values_of("idle") == 1, 0.0 * by_rate, by_rate)
        if info.bit_rate_bps is not None or info.slot_s is None:
            return by_rate
        bits = values_of("payload_bits") * (1.0 - np.nan_to_num(values_of("switch_cost")))
        if info.flow_names and not self.knows_bit_rate:
            flows = np.array([values_of(flow_column(f, "delivered_bits")) for f in info.flow_names])
            bits = np.where(np.isnan(flows).all(axis=0), bits, np.nansum(flows, axis=0))
        return np.where(np.isnan(bits), by_rate, bits / info.slot_s / 1e6)

    def schema(self) -> pa.Schema:
        from importlib.metadata import version

        count, number = self.backend.channel_count, pa.float64()
        per_channel = pa.list_(number, count)
        context = pa.list_(pa.list_(number, self.backend.context_size), count)
        ages, limited = self.backend.gives_context_age, self.limits_sensing
        network_truth = {"true_collided": pa.bool_(), "true_best_reward": number}
        per_flow = dict.fromkeys(TRAFFIC_COUNTS, pa.int64()) | {"delays_s": pa.list_(number)}
        columns = {
            "slot": pa.int64(),
            "phase": pa.int32(),
            "context": context,
            "risk": per_channel,
            "probabilities": per_channel,
            "probability": number,
            "probability_is_estimate": pa.bool_(),
            "channel": pa.int32(),
            "applied_channel": pa.int32(),
            "frequency_hz": number,
            "sinr_db": number,
            "hit": pa.bool_(),
            "reward": number,
            "goodput_mbps": number,
            "fault": pa.string(),
            "bits": pa.int32(),
            "bit_errors": pa.int32(),
            "delivered": pa.bool_(),
            **{DIAGNOSTIC_PREFIX + name: number for name in self.diagnostic_names},
            "time_policy_us": pa.float32(),
            "time_backend_us": pa.float32(),
            "time_slot_us": pa.float32(),
            "true_reward": number,
            "true_sinr_db": number,
            "true_hit": pa.bool_(),
            "true_attacked": pa.list_(pa.int32()),
            "true_risk": per_channel,
            "true_expected_hit": number,
            "reported": pa.bool_(),
            "feedback_delay_slots": pa.int32(),
            "feedback_lost": pa.bool_(),
            "switch_cost": number,
            "payload_bits": pa.int32(),
            "idle": pa.bool_(),
            "occupied": pa.bool_(),
            **({"imposed_channel": pa.int32()} if self.backend.imposed_every else {}),
            **(network_truth if self.backend.link_count > 1 else {}),
            **{
                flow_column(name, key): kind
                for name in self.backend.flow_names
                for key, kind in per_flow.items()
            },
            **{EXTRA_PREFIX + name: number for name in self.backend.extra_names},
            **({"context_age": per_channel} if ages or limited else {}),
            **({"sensed_context": context} if limited else {}),
            **({"sensed_age": per_channel} if ages and limited else {}),
        }
        metadata = {
            "format": FORMAT_NAME,
            "format_version": str(FORMAT_VERSION),
            "written_by": f"dpact-sdr {version('dpact-sdr')}",
            "config": json.dumps(self.config),
            "backend": json.dumps(to_plain(self.backend)),
            "hops_from": json.dumps(self.hops_from),
            "plugins": json.dumps(self.plugins),
        }
        return pa.schema(columns, metadata=metadata)

    @classmethod
    def from_schema(cls, schema: pa.Schema) -> "Header":
        def stored(key: bytes, absent: bytes | None = None) -> Any:
            return json.loads(schema.metadata.get(key, absent))

        names = [name for name in schema.names if name.startswith(DIAGNOSTIC_PREFIX)]
        return cls(
            stored(b"config"),
            from_plain(BackendInfo, stored(b"backend")),
            tuple(name.removeprefix(DIAGNOSTIC_PREFIX) for name in names),
            "sensed_context" in schema.names,
            stored(b"hops_from", b"null"),
            tuple(stored(b"plugins", b"[]")),
        )


@dataclass
class Epilogue:
    """What a run had to say when it stopped. It follows the slots, in a batch of no rows."""

    slots: int = 0
    is_finished: bool = False
    notes: list[str] = field(default_factory=list)
    figures: dict[str, float] = field(default_factory=dict)
    failure: str | None = None

    def then(self, later: "Epilogue") -> "Epilogue":
        """A resumed run keeps the notes from before it stopped."""
        return replace(later, notes=list(dict.fromkeys(self.notes + later.notes)))


def flow_column(flow_name: str, key: str) -> str:
    """The column of one field of a flow's `Traffic`."""
    return f"flow_{flow_name}_{key}"


def column(batch: pa.RecordBatch | pa.Table, name: str) -> Any:
    """A column as float64, with NaN for null and one more axis for each level of list.

    A diagnostic that the run's policies do not have is all NaN.
    """
    if (index := batch.schema.get_field_index(name)) < 0:
        return np.full(batch.num_rows, np.nan)
    values, shape = batch.column(index), [batch.num_rows]
    if values.null_count == batch.num_rows and not pa.types.is_nested(values.type):
        return np.full(batch.num_rows, np.nan)  # many are, and Arrow is slow to convert nulls
    if isinstance(values, pa.ChunkedArray):
        values = values.combine_chunks()
    while pa.types.is_fixed_size_list(values.type):
        shape.append(values.type.list_size)
        values = values.values.slice(values.offset * shape[-1], len(values) * shape[-1])
    return values.to_numpy(zero_copy_only=False).astype(np.float64).reshape(shape)

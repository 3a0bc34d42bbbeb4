"""Writes another radio's log as a run."""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from dpact_sdr.config.checks import located
from dpact_sdr.config.loading import load_config
from dpact_sdr.config.model import Config
from dpact_sdr.control.description import describe
from dpact_sdr.core.backend import BackendInfo
from dpact_sdr.core.slots import Feedback, Floats, Sensing, unsensed_context
from dpact_sdr.importing.hops import HopProbabilities, find_hops
from dpact_sdr.importing.order import put_in_order
from dpact_sdr.importing.outcomes import check_columns, find_rewards
from dpact_sdr.importing.roles import ColumnMapping
from dpact_sdr.importing.source import ImportedLog, read_source
from dpact_sdr.runlog.folder import refuse_existing_run
from dpact_sdr.runlog.recorder import Decision, Row
from dpact_sdr.runlog.recording import RunRecording
from dpact_sdr.runlog.schema import Epilogue
from dpact_sdr.runlog.summary import Summary

_NO_WORLD = {"policy": "uniform", "risk": {"source": "none"}, "scenario": {"jammer": "none"}}
_CHUNK_ROWS = 4096


def import_log(path: Path, folder: Path, config: Config, columns: Sequence[str] = ()) -> Summary:
    """Takes the config's `channels`, `link` and `expect`. Writes nothing until all is read."""
    refuse_existing_run(folder)
    source = read_source(path, ColumnMapping(columns))
    notes = check_columns(source)
    with located(config, "channels"):
        plan, channels, plan_notes = find_hops(source, config.channels)
    rows, slot_s, order_notes = put_in_order(source)
    values = {role: column[rows] for role, column in source.values.items()}
    channels, frequencies_hz = channels[rows], plan.centres_hz()
    knows_rate = "link.bandwidth_hz" in config.places
    values["worth"], reward_notes = find_rewards(values, config.link, knows_rate)
    probabilities = HopProbabilities(channels, len(frequencies_hz), values.get("probability"))
    notes = [*_column_notes(source), *notes, *order_notes, *plan_notes, *reward_notes]
    notes += probabilities.notes(values["worth"])
    kept = {
        "channels": plan,
        "link": replace(config.link, switch_cost=0.0),
        "expect": config.expect,
    }
    extra_names = tuple(role for role in ("slot", "time") if role in values)
    info = BackendInfo(
        "import",
        frequencies_hz,
        notes=tuple(notes),
        slot_s=slot_s,
        extra_names=extra_names,
        bit_rate_bps=1e6 * config.link.peak_mbps if knows_rate else None,
    )
    world = load_config(_NO_WORLD | kept | {"slots": len(rows)})
    recording = RunRecording.begin(describe(world, info, hops_from="another radio"), folder)
    try:
        _record(recording, values | {"channel": channels.astype(np.float64)}, probabilities)
        return recording.conclude(Epilogue(is_finished=True))
    finally:
        recording.close()


def _column_notes(source: ImportedLog) -> list[str]:
    used = {source.columns[role].place: role for role in source.values}
    read = ", ".join(f"{source.names[at][:30]} as {role}" for at, role in sorted(used.items()))
    unused = [name[:30] for at, name in enumerate(source.names) if name and at not in used]
    more = f" and {len(unused) - 8} more" if len(unused) > 8 else ""
    notes = [f"From {source.path.name}: {read}."]
    notes += [f"Not used: {', '.join(unused[:8])}{more}."] if unused else []
    return notes + [f"Skipped {source.skipped:,} lines that are not whole rows."] * bool(
        source.skipped
    )


def _record(
    recording: RunRecording, values: dict[str, Floats], probabilities: HopProbabilities
) -> None:
    info, count = recording.header.backend, len(values["worth"])
    context, risk = unsensed_context(info.channel_count), np.zeros(info.channel_count)
    empty, is_estimate = np.full(count, np.nan), "probability" not in values
    delivered = values.get("success", 1.0 - values.get("failure", empty))
    columns = [
        values["channel"],
        values["worth"],
        values.get("sinr", empty),
        values.get("hit", empty),
    ]
    columns += [delivered, *(values[name] for name in info.extra_names)]
    for first in range(0, count, _CHUNK_ROWS):
        chunk = np.column_stack(
            [column[first : first + _CHUNK_ROWS] for column in columns]
        ).tolist()
        for slot, (channel, reward, sinr_db, hit, success, *extras) in enumerate(chunk, first):
            sensing, fault = Sensing(slot, context), "unmeasured" if math.isnan(reward) else None
            decision = Decision(
                int(channel),
                probabilities.of(slot),
                sensing,
                sensing,
                risk,
                0,
                0.0,
                is_estimate,
                (),
                (),
            )
            feedback = Feedback(int(channel), reward, sinr_db, _flag(hit), fault)
            feedback.delivered, feedback.extras = _flag(success), tuple(extras)
            recording.recorder.add(
                Row(decision, feedback=feedback, delay_slots=None if fault else 0)
            )


def _flag(value: float) -> bool | None:
    return bool(value) if value in (0.0, 1.0) else None

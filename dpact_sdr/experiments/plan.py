"""The cells that a sweep plays, and their record in its folder."""

import dataclasses
import json
from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from dpact_sdr.config.document import from_python
from dpact_sdr.config.loading import build_config
from dpact_sdr.core.errors import InputError
from dpact_sdr.experiments.store import Job, Origin
from dpact_sdr.runlog import folder as files

SWEEP_VERSION = 1
PLAN_FILE = "sweep.json"
CASE_AXIS, CONDITION_AXIS = "case", "condition"


@dataclass(frozen=True)
class Cell:
    settings: dict[str, str]
    """Its label on each axis."""
    config: dict[str, Any]
    plugins: list[Origin] = field(default_factory=list)

    @property
    def name(self) -> str:
        return ", ".join(f"{axis}={label}" for axis, label in self.settings.items()) or "base"

    def job(self, seed: int) -> Job:
        return Job(self.config, seed, self.name, tuple(self.plugins))


@dataclass(frozen=True)
class SweepPlan:
    axes: dict[str, list[str]]
    seeds: list[int]
    reference: dict[str, str]
    """Each cell is compared with the one that has these labels and is otherwise the same."""
    cells: list[Cell]
    warnings: list[str]

    def policy_axes(self) -> list[str]:
        """The axes along which the policy or its risk source changes. The others make worlds."""

        def changes_policy(axis: str) -> bool:
            lines = defaultdict(set)
            for cell in self.cells:
                others = tuple(label for name, label in cell.settings.items() if name != axis)
                config = cell.config
                later = [phase["policy"] for phase in config["timeline"] if "policy" in phase]
                later += config.get("network", {}).get("each", [])
                lines[others].add(json.dumps([config["policy"], config["risk"], later]))
            return any(len(policies) > 1 for policies in lines.values())

        return [axis for axis in self.axes if axis != CONDITION_AXIS and changes_policy(axis)]


def is_sweep(folder: Path) -> bool:
    return (folder / PLAN_FILE).is_file()


def load_plan(folder: Path) -> SweepPlan:
    path = folder / PLAN_FILE
    if not is_sweep(folder):
        raise InputError(f"{folder}: not a sweep's folder: no {PLAN_FILE}")
    try:
        plain = json.loads(path.read_bytes())
        if plain.pop("format_version") > SWEEP_VERSION:
            raise InputError(f"{path}: written by a newer release; upgrade dpact-sdr")
        return SweepPlan(**plain | {"cells": [Cell(**cell) for cell in plain["cells"]]})
    except (ValueError, KeyError, TypeError, AttributeError):
        raise InputError(f"{path}: damaged, or not a sweep's plan") from None


def plan_in(folder: Path, wanted: SweepPlan) -> SweepPlan:
    """Save the plan in a new folder, or give the one that the folder was begun with."""
    if not is_sweep(folder):
        files.refuse_existing_run(folder)
        files.make_folder(folder)
        plain = {"format_version": SWEEP_VERSION, **dataclasses.asdict(wanted)}
        files.write_json(folder / PLAN_FILE, plain)
        return wanted
    stored = load_plan(folder)
    if stored != wanted and not _is_same_sweep(stored, wanted):
        raise InputError(
            f"{folder}: holds another sweep, which is never overwritten; choose another --out"
        )
    return stored


def _is_same_sweep(stored: SweepPlan, wanted: SweepPlan) -> bool:
    """Though an earlier release wrote fewer settings, or a plugin has been moved."""

    def outline(plan: SweepPlan) -> Any:
        cells = [(cell.name, [each["sha256"] for each in cell.plugins]) for cell in plan.cells]
        return plan.axes, plan.seeds, plan.reference, cells

    def readings(cell: Cell) -> list[dict[str, Any]]:
        layers = [from_python(cell.config, PLAN_FILE)]
        return [build_config(layers, stored=as_then).to_dict() for as_then in (False, True)]

    try:
        return outline(stored) == outline(wanted) and all(
            new.config in readings(old) for old, new in zip(stored.cells, wanted.cells, strict=True)
        )
    except InputError:
        return False

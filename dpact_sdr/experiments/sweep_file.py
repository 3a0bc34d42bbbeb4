"""A sweep's YAML as the cells to play. docs/experiments.md describes the format."""

import itertools
import math
from collections.abc import Iterable
from pathlib import Path

from dpact_sdr.config import document, scalars
from dpact_sdr.config.builder import mapping_of, settings_fields
from dpact_sdr.config.checks import check_config, known_channel_count
from dpact_sdr.config.document import ConfigNode
from dpact_sdr.config.loading import build_config, override_layer
from dpact_sdr.config.model import Config
from dpact_sdr.core import plugins
from dpact_sdr.core.plugins import suggest
from dpact_sdr.experiments.axes import (
    add_own_types,
    chosen_cases,
    dotted,
    read_axes,
    read_reference,
)
from dpact_sdr.experiments.own_types import origins_of, own_names, refusal_of
from dpact_sdr.experiments.plan import CASE_AXIS, SWEEP_VERSION, Cell, SweepPlan
from dpact_sdr.experiments.store import Origin

MAX_CELLS = 10_000
MAX_RUNS = 1_000_000
_KEYS = ("version", "base", "seeds", "cases", "conditions", "grid", "reference", "add_plugins")
_HOW_TO_ADD = "name it in the sweep, or write add_plugins: true"
_DEFAULT_SEEDS = 10


def read_sweep(
    path: Path,
    overrides: Iterable[str] = (),
    cases: Iterable[str] = (),
    flowgraph: Origin | None = None,
) -> SweepPlan:
    """`overrides` change the base config, and `cases` keeps only those cases.

    Every cell is validated before any is played.
    """
    root = document.read_file(path)
    keys = mapping_of(root, "")
    for key, node in keys.items():
        if key not in _KEYS:
            is_run_key = key in settings_fields(Config) and key != "seed"
            raise node.refuse(
                key, f"unknown key; {'put it under base' if is_run_key else suggest(key, _KEYS)}"
            )
    if "version" in keys and _whole(keys["version"], "version") != SWEEP_VERSION:
        raise keys["version"].refuse("version", f"this release reads version {SWEEP_VERSION} only")
    absent = ConfigNode(None, root.place)
    base = keys.get("base", absent)
    if isinstance(base.value, str):
        base = document.read_file(path.parent / base.value)
    axes = read_axes(keys, absent)
    added = add_own_types(axes, keys.get("add_plugins", absent))
    reference = read_reference(keys.get("reference", absent), axes)
    if cases := list(cases):
        axes[CASE_AXIS] = chosen_cases(axes, cases, reference)
    seeds = _seeds(keys.get("seeds", absent))
    count = math.prod(map(len, axes.values()))
    if count > MAX_CELLS or count * len(seeds) > MAX_RUNS:
        limits = f"the limits are {MAX_CELLS:,} cells and {MAX_RUNS:,} runs"
        raise root.refuse("", f"{count:,} cells of {len(seeds):,} seeds; {limits}")
    layers, cells, warnings = [dotted(base, "base"), override_layer(overrides)], [], []
    refusal, graphs = None, [flowgraph] if flowgraph else []
    if flowgraph:
        layers.insert(1, override_layer({"backend.type": "endpoint"}))
    for choice in itertools.product(*(axis.items() for axis in axes.values())):
        config = build_config([*layers, *(layer for _, layer in choice)])
        if (channel_count := known_channel_count(config)) is not None:
            warnings += check_config(config, channel_count)
        settings = dict(zip(axes, (label for label, _ in choice), strict=True))
        if settings.get(CASE_AXIS) in added and (refusal := refusal_of(config)):
            warnings.append(f"{settings[CASE_AXIS]} is left out of some cells: {refusal}")
        else:
            cells.append(Cell(settings, config.to_dict(), origins_of(config) + graphs))
    used = {origin["name"] for cell in cells for origin in cell.plugins if origin != flowgraph}
    if (own := [name for group in plugins.GROUPS for name in own_names(group)]) and not used:
        advice = str(refusal or _HOW_TO_ADD)
        raise root.refuse("", f"no cell plays the plugin's {', '.join(own)}; {advice}")
    labels = {name: list(axis) for name, axis in axes.items()}
    return SweepPlan(labels, seeds, reference, cells, list(dict.fromkeys(warnings)))


def _whole(node: ConfigNode, key: str) -> int:
    try:
        if (number := int(scalars.number(node.plain(), whole=True))) < 0:
            raise ValueError("must not be negative")
    except ValueError as error:
        raise node.refuse(key, str(error)) from None
    return number


def _seeds(node: ConfigNode) -> list[int]:
    """A count, a list, or `first` and `count`."""
    if isinstance(node.value, list):
        seeds = [_whole(item, "seeds") for item in node.value]
        if not seeds or len(set(seeds)) < len(seeds):
            raise node.refuse("seeds", "must hold at least one seed, and none twice")
        return seeds
    given = (
        node.value
        if isinstance(node.value, dict)
        else {}
        if node.value is None
        else {"count": node}
    )
    numbers = {"first": 1, "count": _DEFAULT_SEEDS}
    for key, item in given.items():
        if key not in numbers:
            raise item.refuse(f"seeds.{key}", f"unknown key; {suggest(key, numbers)}")
        numbers[key] = _whole(item, "seeds")
    if not 1 <= numbers["count"] <= MAX_RUNS:
        raise node.refuse("seeds", f"the count must be from 1 to {MAX_RUNS:,}")
    return list(range(numbers["first"], numbers["first"] + numbers["count"]))

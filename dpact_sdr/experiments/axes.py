"""The axes of a sweep: its cases, its conditions and its grid."""

from collections.abc import Iterator
from typing import Any

from dpact_sdr.config import document
from dpact_sdr.config.builder import mapping_of
from dpact_sdr.config.document import ConfigNode
from dpact_sdr.config.loading import override_layer
from dpact_sdr.core import plugins
from dpact_sdr.core.errors import InputError
from dpact_sdr.core.plugins import suggest
from dpact_sdr.experiments.own_types import own_names
from dpact_sdr.experiments.plan import CASE_AXIS, CONDITION_AXIS

Axes = dict[str, dict[str, ConfigNode]]
"""For each axis, the config layer of each of its labels."""

_TYPE_AXES = {
    "scenario.jammer": plugins.JAMMERS,
    "scenario.jammer.type": plugins.JAMMERS,
    "scenario.emitters.0.type": plugins.EMITTERS,
}


def read_axes(keys: dict[str, ConfigNode], absent: ConfigNode) -> Axes:
    axes = {}
    for axis, key in ((CASE_AXIS, "cases"), (CONDITION_AXIS, "conditions")):
        if named := mapping_of(keys.get(key, absent), key):
            axes[axis] = {
                node.spelling or name: dotted(node, f"{key}.{name}") for name, node in named.items()
            }
    return axes | dict(_grid_axes(keys.get("grid", absent), ""))


def add_own_types(axes: Axes, switch: ConfigNode) -> list[str]:
    """Give each policy of `--plugin` a case, and each jammer and emitter a value.

    Returns the new cases.
    """
    word = str(switch.plain()).strip().lower()
    if word not in ("true", "false", "none"):
        raise switch.refuse("add_plugins", "expected true or false")
    if word != "true":
        return []
    if CASE_AXIS not in axes:
        raise switch.refuse("add_plugins", "needs cases to add to")
    added = [name for name in own_names(plugins.POLICIES) if name not in axes[CASE_AXIS]]
    for name in added:
        axes[CASE_AXIS][name] = override_layer({"policy.type": name})
    for axis in _TYPE_AXES.keys() & axes.keys():
        for name in own_names(_TYPE_AXES[axis]):
            axes[axis].setdefault(name, override_layer({axis: name}))
    return added


def chosen_cases(axes: Axes, wanted: list[str], reference: dict[str, str]) -> dict[str, ConfigNode]:
    """The reference is always played."""
    cases = axes.get(CASE_AXIS, {})
    for name in wanted:
        if name.lower() not in map(str.lower, cases):
            advice = suggest(name, cases) if cases else "this sweep has none"
            raise InputError(f"--case: no case {name!r}; {advice}")
    kept = {name.lower() for name in (*wanted, reference.get(CASE_AXIS, ""))}
    return {name: layer for name, layer in cases.items() if name.lower() in kept}


def dotted(node: ConfigNode, key: str) -> ConfigNode:
    return document.nest(mapping_of(node, key).items())


def _grid_axes(grid: ConfigNode, prefix: str) -> Iterator[tuple[str, dict[str, ConfigNode]]]:
    """Each axis, with the config layer for each of its labels."""
    for name, node in mapping_of(grid, "grid").items():
        key = prefix + name
        if isinstance(node.value, dict):
            yield from _grid_axes(node, f"{key}.")
            continue
        if key == "seed":
            raise node.refuse("grid.seed", "give seeds under the top-level key seeds")
        if not isinstance(node.value, list) or not node.value:
            raise node.refuse(f"grid.{key}", "expected a list of values, as in [1, 2, 3]")
        axis = {_label(item.plain()): document.nest([(key, item)]) for item in node.value}
        if len(axis) < len(node.value):
            raise node.refuse(f"grid.{key}", "holds a value twice")
        yield key, axis


def _label(value: Any) -> str:
    if isinstance(value, dict):
        return " ".join(
            _label(item) if key in ("type", "mode") else f"{key}={_label(item)}"
            for key, item in value.items()
        )
    if isinstance(value, list):
        return f"[{', '.join(map(_label, value))}]"
    return "null" if value is None else str(value).strip()


def read_reference(node: ConfigNode, axes: Axes) -> dict[str, str]:
    """By default, the first label of the first axis. A bare label is one of that axis."""
    if not axes:
        return {}
    first = next(iter(axes))
    if node.value is None:
        return {first: next(iter(axes[first]))}
    chosen = {}
    for axis, item in (node.value if isinstance(node.value, dict) else {first: node}).items():
        if axis not in axes:
            raise item.refuse(f"reference.{axis}", f"no such axis; {suggest(axis, axes)}")
        by_case = {label.lower(): label for label in axes[axis]}
        if (label := _label(item.plain())).lower() not in by_case:
            raise item.refuse("reference", f"{axis} has no {label!r}; {suggest(label, axes[axis])}")
        chosen[axis] = by_case[label.lower()]
    return chosen

"""Layers of config trees, lowest first, to one validated settings object."""

import dataclasses
import typing
import unicodedata
from functools import cache
from pathlib import Path
from typing import Any, Literal

from pydantic import TypeAdapter, ValidationError

from dpact_sdr.config import scalars
from dpact_sdr.config.channel_lists import ChannelReader, has_unit, read_frequencies
from dpact_sdr.config.document import ConfigNode
from dpact_sdr.core import plugins
from dpact_sdr.core.errors import InputError, SettingError
from dpact_sdr.core.settings import S, Settings, without_none
from dpact_sdr.inputs.units import lost_unit

Places = dict[str, str]
"""Where each dotted key was written."""


def locate(error: SettingError, places: Places) -> InputError:
    """The error with the file and line of its key, or else of the nearest section around it."""
    key = error.key
    while key and key not in places:
        key = key.rpartition(".")[0]
    return ConfigNode(None, places.get(key, "")).refuse(error.key, error.cause)


@cache
def settings_fields(cls: type) -> dict[str, tuple["dataclasses.Field[Any]", Any]]:
    """Each field of a settings class, with its type hint."""
    hints = typing.get_type_hints(cls)
    return {field.name: (field, hints[field.name]) for field in dataclasses.fields(cls)}


def is_section(hint: Any) -> bool:
    return isinstance(hint, type) and issubclass(hint, Settings)


@cache
def _adapter(cls: type) -> TypeAdapter[Any]:
    return TypeAdapter(cls)


def _join(key: str, name: object) -> str:
    return f"{key}.{name}" if key else str(name)


def mapping_of(node: ConfigNode, key: str) -> dict[str, ConfigNode]:
    if node.value is not None and not isinstance(node.value, dict):
        raise node.refuse(key, "expected `key: value` pairs")
    return node.value or {}


class Builder:
    def __init__(self, *, stored: bool = False) -> None:
        """`stored` is for a config that a run or sweep saved, with every key of its release."""
        self.places: Places = {}
        self._stored = stored
        self.channels: ChannelReader | None = None
        """Once the plan is known. Until then, settings that name channels are left unset."""

    def part(self, cls: type[Settings], name: str, layers: list[ConfigNode], key: str = "") -> Any:
        """One section of `cls`, ahead of the others."""
        nodes = [node for layer in layers if (node := mapping_of(layer, "").get(name))]
        return self._field(*settings_fields(typing.cast(type, cls))[name], nodes, _join(key, name))

    def section(self, cls: type[S], layers: list[ConfigNode], key: str = "", **fixed: Any) -> S:
        """Build `cls`; a later layer overrides an earlier one key by key."""
        fields = settings_fields(typing.cast(type, cls))
        given: dict[str, list[ConfigNode]] = {}
        for layer in layers:
            names = mapping_of(layer, key)
            for name, node in names.items():
                if name not in fields:
                    raise node.refuse(_join(key, name), _unknown_key(name, cls, fixed.get("type")))
                given.setdefault(name, []).append(node)
            chosen = [group for group in cls.alternatives if _any_set(names, group)]
            for group in cls.alternatives:
                if chosen and group not in chosen:
                    given = {name: nodes for name, nodes in given.items() if name not in group}
        values = dict(fixed)
        for name, (field, hint) in fields.items():
            nodes = given.get(name, [])
            if nodes and (nodes[-1].place or not key.startswith("timeline")):
                self.places[_join(key, name)] = nodes[-1].place
            if field.metadata.get("channels") and self.channels is None:
                continue
            if (
                nodes
                and (time_key := field.metadata.get("time_key"))
                and scalars.is_time(nodes[-1].value)
            ):
                seconds = self._value(float, nodes[-1], _join(key, name), time_key)
                values[time_key] = fixed[time_key] = seconds
            elif name not in fixed and (nodes or is_section(hint)):
                values[name] = self._field(field, hint, nodes, _join(key, name))
            elif self._stored and "unrecorded" in field.metadata:
                values.setdefault(name, field.metadata["unrecorded"])
            if nodes and field.metadata.get("channels") and "dwell_s" in fields and self.channels:
                values["dwell_s"] = values.get("dwell_s") or self._tables_dwell_s(values, nodes[-1])
        return self._validate(cls, values, key)

    def _tables_dwell_s(self, values: dict[str, Any], table: ConfigNode) -> float | None:
        """The times in a table of hops hold unless the config has a dwell of its own."""
        is_read = self.channels and table.value is not None and not table.is_resolved
        return (
            self.channels.dwell_s
            if self.channels and is_read and values.get("dwell", 1) == 1
            else None
        )

    def _field(
        self, field: "dataclasses.Field[Any]", hint: Any, nodes: list[ConfigNode], key: str
    ) -> Any:
        if group := field.metadata.get("plugin"):
            return self._plugin(group, field.default.type, nodes, key)  # type: ignore[union-attr]
        if group := field.metadata.get("plugin_list"):
            return self._plugins(group, nodes, key)
        if without_none(hint) is not hint and nodes[-1].value is None:
            return None
        if is_section(without_none(hint)):
            return self.section(without_none(hint), nodes, key)
        if self.channels and (kind := field.metadata.get("channels")) and not nodes[-1].is_resolved:
            if without_none(hint) is int:
                return self.channels.read_one(nodes[-1], key)
            return self.channels.read(nodes[-1], key, is_set=kind == "set")
        value = self._value(hint, nodes[-1], key, field.name)
        if field.metadata.get("secret") and not (self._stored or nodes[-1].is_resolved):
            # "é" is one code point or two, by the keyboard. A stored run keeps its own spelling.
            return unicodedata.normalize("NFC", value)
        if field.metadata.get("path"):
            try:
                return str(((nodes[-1].folder or Path()) / Path(value).expanduser()).resolve())
            except (OSError, ValueError, RuntimeError) as error:
                raise nodes[-1].refuse(key, f"not a usable path ({error})") from None
        return value

    def _plugins(self, group: str, layers: list[ConfigNode], key: str) -> tuple[Settings, ...]:
        """Sections that each name a `type`. A list replaces them all, and `0.key` changes one."""
        items: list[list[ConfigNode]] = []
        for layer in layers:
            if isinstance(layer.value, dict) and all(map(str.isdecimal, layer.value)):
                for index, change in layer.value.items():
                    if int(index) >= len(items):
                        raise change.refuse(
                            _join(key, index), "the config's list has no such entry"
                        )
                    items[int(index)].append(change)
            elif isinstance(layer.value, list | None):
                items = [[item] for item in layer.value or ()]
            else:
                raise layer.refuse(key, "expected a list, as in [{type: barrage, power_db: 3}]")
        names, built = sorted(plugins.targets(group)), []
        for number, (first, *changes) in enumerate(items):
            own_key = _join(key, number)
            if not isinstance(first.value, str) and "type" not in mapping_of(first, own_key):
                raise first.refuse(own_key, f"needs a type: {', '.join(names)}")
            built.append(self._plugin(group, names[0], [first, *changes], own_key))
        return tuple(built)

    def _plugin(self, group: str, name: str, layers: list[ConfigNode], key: str) -> Settings:
        """A section whose `type` picks its class. A new type drops the old one's own keys."""
        cls = plugins.load(group, name).Settings
        kept: list[ConfigNode] = []
        for layer in layers:
            if isinstance(layer.value, str):  # `policy: uniform`
                layer = ConfigNode({"type": layer}, layer.place)
            if (node := mapping_of(layer, key).get("type")) is not None:
                written = str(self._value(str, node, _join(key, "type"))).strip()
                name = written if written in plugins.targets(group) else scalars.name(written)
                try:
                    old, cls = cls, plugins.load(group, name).Settings
                except SettingError as error:
                    raise node.refuse(_join(key, "type"), error.cause) from None
                stale = settings_fields(old).keys() - settings_fields(cls).keys()
                kept = [_without(earlier, stale) for earlier in kept]
            kept.append(layer)
        return self.section(cls, kept, key, type=name)

    def _value(self, hint: Any, node: ConfigNode, key: str, name: str = "") -> Any:
        """The ending of the setting's `name` says which units it takes."""
        hertz, is_checked = name.endswith("_hz"), not (self._stored or node.is_resolved)
        hint, value = without_none(hint), node.value
        origin = typing.get_origin(hint)
        if hint is Any:
            return node.plain()
        if hint == tuple[float, ...] and hertz:
            return read_frequencies(node, key, name, is_checked=is_checked)
        if origin is tuple:
            if not isinstance(value, list):
                raise node.refuse(key, "expected a list, as in [1, 2, 3]")
            item_hint = typing.get_args(hint)[0]
            if is_section(item_hint):
                return tuple(
                    self.section(item_hint, [n], _join(key, i)) for i, n in enumerate(value)
                )
            return tuple(self._value(item_hint, item, key, name) for item in value)
        if value is None:
            raise node.refuse(key, "needs a value")
        if origin is not Literal and hint not in (int, float, str, bool):
            return node.plain()  # a plugin's own type, left to pydantic
        if isinstance(value, list | dict):
            raise node.refuse(key, "expected a single value")
        try:
            if origin is Literal:
                return scalars.choice(value, typing.get_args(hint))
            if hint in (int, float):
                seconds = name.endswith("_s")
                found = scalars.number(value, whole=hint is int, hertz=hertz, seconds=seconds)
                if is_checked and (cause := lost_unit(name, found)) and not has_unit(value):
                    raise ValueError(cause)
                return found
        except ValueError as error:
            raise node.refuse(key, str(error)) from None
        return str(value).strip() if hint is bool else str(value)

    def _validate(self, cls: type[S], values: dict[str, Any], key: str) -> S:
        try:
            return _adapter(typing.cast(type, cls)).validate_python(values)
        except SettingError as error:
            raise locate(error.under(key), self.places) from None
        except ValidationError as error:
            first = error.errors()[0]
            cause = first["msg"].replace("Input should", "should").replace("Tuple should", "should")
            cause = cause.replace(" after validation", "").replace("Field required", "is required")
            if isinstance(first["input"], int | float | str):
                cause += f", not {first['input']!r}"
            name = str(first["loc"][0]) if first["loc"] else ""
            raise locate(SettingError(name, cause).under(key), self.places) from None


def _any_set(names: dict[str, ConfigNode], group: tuple[str, ...]) -> bool:
    return any(name in names and names[name].value is not None for name in group)


def _without(layer: ConfigNode, names: set[str]) -> ConfigNode:
    items = (layer.value or {}).items()
    return ConfigNode({name: node for name, node in items if name not in names}, layer.place)


def _unknown_key(name: str, cls: type, plugin_type: str | None) -> str:
    fields = settings_fields(cls)
    for section, (field, hint) in fields.items():
        if group := field.metadata.get("plugin"):
            hint = plugins.load(group, field.default.type).Settings  # type: ignore[union-attr]
        if is_section(hint) and name in settings_fields(hint):
            return f"unknown key; did you mean '{section}.{name}'?"
    owner = f" for {plugin_type}" if plugin_type else ""
    return f"unknown key{owner}; {plugins.suggest(name, fields)}"

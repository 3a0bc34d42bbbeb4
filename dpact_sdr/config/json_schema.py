"""A JSON Schema of the config, for editors, made from the settings classes."""

import dataclasses
import typing
from typing import Any, Literal

from dpact_sdr.config.builder import is_section, settings_fields
from dpact_sdr.config.model import Config
from dpact_sdr.config.scalars import FREQUENCY_PATTERN, TIME_PATTERN
from dpact_sdr.core import plugins
from dpact_sdr.core.settings import to_plain, without_none

Schema = dict[str, Any]

_RULES = {
    "ge": "minimum",
    "gt": "exclusiveMinimum",
    "le": "maximum",
    "lt": "exclusiveMaximum",
}
_CHANGES = ("timeline", "each")
_EXPONENT_PATTERN = r"^[-+]?[0-9._]+[eE][-+]?[0-9]+$"  # YAML 1.1 readers take 915e6 for text
_TYPES = {int: "integer", float: "number", bool: "boolean", str: ["string", "number"]}


def config_schema() -> Schema:
    """With the policies, jammers and backends that are installed."""
    definitions: dict[str, Schema] = {}
    root = _section(Config, definitions, is_change=False)
    head = {"$schema": "http://json-schema.org/draft-07/schema#", "title": "dpact-sdr config"}
    return head | root | {"definitions": definitions}


def _section(cls: type, definitions: dict[str, Schema], *, is_change: bool) -> Schema:
    properties = {
        name: _field(field, hint, definitions, is_change=is_change or name in _CHANGES)
        for name, (field, hint) in settings_fields(cls).items()
    }
    return {"type": ["object", "null"], "additionalProperties": False, "properties": properties}


def _field(
    field: "dataclasses.Field[Any]", hint: Any, definitions: dict[str, Schema], *, is_change: bool
) -> Schema:
    described = {"description": field.metadata.get("description", "")}
    if group := field.metadata.get("plugin"):
        default = None if is_change else field.default.type  # type: ignore[union-attr]
        return described | _plugin(group, default, definitions)
    if group := field.metadata.get("plugin_list"):
        return described | {"type": ["array", "null"], "items": _plugin(group, None, definitions)}
    schema = _value(without_none(hint), field, definitions, is_change=is_change)
    if field.metadata.get("channels"):  # also ranges, frequencies, a bit map or a file
        one = {"type": ["number", "string"]}
        schema = one if schema["type"] != "array" else {"anyOf": [schema | {"items": one}, one]}
    elif field.name.endswith("_hz") and schema.get("type") == "array":
        schema = {"anyOf": [schema, {"type": "string"}]}
    if without_none(hint) is not hint:
        schema = {"anyOf": [schema, {"type": "null"}]}
    if not is_section(hint) and field.default is not dataclasses.MISSING:
        schema["default"] = to_plain(field.default)
    return described | schema


def _value(
    hint: Any, field: "dataclasses.Field[Any]", definitions: dict[str, Schema], *, is_change: bool
) -> Schema:
    if is_section(hint):
        name = hint.__name__ + "Change" * (is_change and hint.__name__ == "Scenario")
        definitions[name] = _section(hint, definitions, is_change=is_change)
        return {"allOf": [{"$ref": f"#/definitions/{name}"}]}
    if typing.get_origin(hint) is Literal:
        return {"enum": list(typing.get_args(hint))}
    if typing.get_origin(hint) is tuple:
        items = _value(typing.get_args(hint)[0], field, definitions, is_change=is_change)
        if field.name == "each":  # a policy's name stands for a link that has that policy
            items = {"anyOf": [items, {"type": "string"}]}
        lengths = {"minItems": "min_length", "maxItems": "max_length"}
        limits = {
            key: field.metadata[rule] for key, rule in lengths.items() if rule in field.metadata
        }
        return {"type": "array", "items": items} | limits
    if hint not in (int, float):
        return {"type": _TYPES[hint]} if hint in _TYPES else {}
    pattern = _EXPONENT_PATTERN + (f"|{FREQUENCY_PATTERN}" if field.name.endswith("_hz") else "")
    if field.name.endswith("_s") or "time_key" in field.metadata:
        pattern += f"|{TIME_PATTERN}"
    limits = {key: field.metadata[rule] for rule, key in _RULES.items() if rule in field.metadata}
    return {"type": [_TYPES[hint], "string"], "pattern": pattern} | limits


def _plugin(group: str, default: str | None, definitions: dict[str, Schema]) -> Schema:
    """A section whose `type` picks its keys. In a phase, a section without one may be any."""
    names, branches = sorted(plugins.targets(group)), []
    for name in names:
        key = f"{group.rpartition('.')[2]}.{name}"
        definitions[key] = _section(
            plugins.load(group, name).Settings, definitions, is_change=False
        )
        definitions[key]["properties"]["type"] = {"const": name}
        chosen = {"type": "object", "properties": {"type": {"const": name}}}
        required = {} if name == default else {"required": ["type"]}
        branches.append({"if": chosen | required, "then": {"$ref": f"#/definitions/{key}"}})
    typed = {"type": ["object", "null"], "properties": {"type": {"enum": names}}}
    return {"anyOf": [{"enum": names}, typed], "allOf": branches}

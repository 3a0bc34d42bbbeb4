"""Settings are frozen dataclasses, defined once beside the code that they steer.

The controller validates them with pydantic, which reads each field's metadata. A backend
process, which may have no pydantic, rebuilds them with `from_plain`.
"""

import dataclasses
import types
import typing
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, TypeVar

from dpact_sdr.core import plugins
from dpact_sdr.core.errors import SettingError

T = TypeVar("T")
S = TypeVar("S", bound="Settings")


def setting(default: T, description: str, **rules: Any) -> T:
    """A field of a settings class, with its help text and the rules that a config must keep.

    A field whose name ends in `_hz` or `_s` also accepts units, as in `915 MHz` or `10 ms`.

    Args:
        default: Its value where the config gives none.
        description: One line for the settings page and for editors.
        **rules: Limits by pydantic's names (`ge`, `gt`, `le`, `lt`, `min_length`, `max_length`),
            and these. `path=True` resolves the value against the config file's folder.
            `plugin=GROUP` lets the value's `type` choose its class. `structural=True` forbids a
            change between phases. `unrecorded=VALUE` is its value in a run that was stored before
            the field existed.

    Example:
        >>> from dataclasses import dataclass
        >>> @dataclass(frozen=True)
        ... class GreedySettings(PolicySettings):
        ...     epsilon: float = setting(0.1, "Share of hops that explore", ge=0, le=1)
        >>> GreedySettings().epsilon
        0.1
    """
    return dataclasses.field(default=default, metadata={"description": description, **rules})


@dataclass(frozen=True)
class Settings:
    """The base of every settings class. Raise SettingError from `__post_init__` to refuse."""

    __pydantic_config__: ClassVar[dict[str, Any]] = {"extra": "forbid", "allow_inf_nan": False}
    alternatives: ClassVar[tuple[tuple[str, ...], ...]] = ()
    """Groups of keys that exclude each other: overriding one group clears the others."""


def to_plain(value: Any) -> Any:
    """Settings as the dicts, lists and scalars that JSON and YAML hold."""
    if isinstance(value, Settings):
        return {f.name: to_plain(getattr(value, f.name)) for f in dataclasses.fields(value)}
    if isinstance(value, tuple | list):
        return [to_plain(item) for item in value]
    return value


def without_none(hint: Any) -> Any:
    """`X` for the type hint `X | None`."""
    if typing.get_origin(hint) in (typing.Union, types.UnionType):
        options = [option for option in typing.get_args(hint) if option is not type(None)]
        if len(options) == 1:
            return options[0]
    return hint


def from_plain(cls: type[S], plain: Mapping[str, Any]) -> S:
    """Rebuild settings that `to_plain` wrote. Keys from a later release are ignored."""
    hints = typing.get_type_hints(cls)
    values = {}
    for field in dataclasses.fields(cls):
        if field.name not in plain and not isinstance(field.default, Settings):
            continue
        value, hint = plain.get(field.name, to_plain(field.default)), hints[field.name]
        try:
            if group := field.metadata.get("plugin"):
                hint = plugins.load(group, value["type"]).Settings
            if group := field.metadata.get("plugin_list"):
                classes = [plugins.load(group, item["type"]).Settings for item in value]
                values[field.name] = tuple(map(from_plain, classes, value))
            else:
                values[field.name] = _rebuild(hint, value)
        except SettingError as error:
            raise error.under(field.name) from None
    return cls(**values)


def _rebuild(hint: Any, value: Any) -> Any:
    hint = without_none(hint)
    if value is None:
        return None
    if isinstance(hint, type) and issubclass(hint, Settings):
        return from_plain(hint, value)
    if typing.get_origin(hint) is tuple:
        return tuple(_rebuild(typing.get_args(hint)[0], item) for item in value)
    return value

"""YAML, `--set` overrides and Python mappings as one kind of tree, which knows its lines.

Scalars stay text until the settings say what they should be. So `915e6` and `1e-3` can be
numbers, a key such as `0012` keeps its zeros, and no tag can build an object.
"""

import os
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, cast

import yaml

from dpact_sdr.core import plugins
from dpact_sdr.core.errors import InputError
from dpact_sdr.core.settings import Settings, to_plain
from dpact_sdr.inputs.text import UNDECODABLE, decode

MAX_FILE_BYTES = 2**20
MAX_DEPTH = 32
MAX_VALUES = 200_000
"""Counted after aliases are expanded."""

_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_PLAIN_TAGS = {f"tag:yaml.org,2002:{tag}" for tag in ("str", "int", "float", "bool", "seq", "map")}
_NULLS = ("", "~", "null", "Null", "NULL")


@dataclass(frozen=True)
class ConfigNode:
    """A scalar, a list of nodes or a dict of nodes, with where it was written."""

    value: Any
    place: str
    folder: Path | None = None
    """What a relative path in it is relative to; None for the working folder."""
    spelling: str = ""
    """Its key as it was written, before letter case was dropped."""
    follows_comma: bool = False
    """No more than a comma lies between it and the digit before, as in `[868,1 MHz]`."""
    is_resolved: bool = False
    """It comes from validated settings, so its channels are indices and its frequencies Hz."""

    def refuse(self, key: str, cause: str) -> InputError:
        return InputError(": ".join(filter(None, (self.place, key, cause))))

    def plain(self) -> Any:
        if isinstance(self.value, dict):
            return {key: node.plain() for key, node in self.value.items()}
        if isinstance(self.value, list):
            return [node.plain() for node in self.value]
        return self.value


def read_file(path: Path) -> ConfigNode:
    try:
        with path.open("rb") as file:
            content = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    if len(content) > MAX_FILE_BYTES:
        raise InputError(f"{path}: over {MAX_FILE_BYTES // 2**20} MiB, the limit for a config")
    # Pasted text brings no-break spaces, and old editors end a file with Ctrl-Z.
    text = decode(content).replace("\xa0", " ").replace("\ufeff", "").rstrip("\x1a")
    text = re.sub(r"(?m)[ \t]+(?=\r?$)", "", text) if "\t" in text else text
    return _Reader(text, str(path), path.resolve().parent, numbered=True).read()


def read_overrides(overrides: Iterable[str]) -> ConfigNode:
    """`key.path=value` strings as one tree. A later one wins."""
    pairs = []
    for override in overrides:
        key, equals, text = override.partition("=")
        if not equals or not key.strip():
            raise InputError(f"--set {override}: write it as key.path=value")
        pairs.append((key, _Reader(text, "--set", None, numbered=False).read()))
    return nest(pairs)


def nest(pairs: Iterable[tuple[str, ConfigNode]]) -> ConfigNode:
    """The tree in which each dotted key has its node."""
    root = ConfigNode({}, "")
    for key, node in pairs:
        names = key.split(".")
        if len(names) > MAX_DEPTH:
            raise node.refuse(key[:60], f"nested more than {MAX_DEPTH} deep")
        for name in reversed(names):
            node = ConfigNode({_key(name): node}, node.place, node.folder)
        root = _overlay(root, node)
    return root


def _overlay(below: ConfigNode, above: ConfigNode) -> ConfigNode:
    if not isinstance(above.value, dict):
        return above
    if isinstance(below.value, str):  # `policy=dpact`, then `policy.mode=hit`
        below = ConfigNode({"type": below}, below.place)
    merged = dict(below.value) if isinstance(below.value, dict) else {}
    for key, node in above.value.items():
        merged[key] = _overlay(merged[key], node) if key in merged else node
    return ConfigNode(merged, above.place, above.folder)


def from_python(
    value: Any, place: str = "", depth: int = 0, *, is_resolved: bool = False
) -> ConfigNode:
    if depth > MAX_DEPTH:
        raise InputError(f"the config is nested more than {MAX_DEPTH} deep")
    if isinstance(value, type):
        value = plugins.name_of(value)
    elif isinstance(value, Settings):
        value, is_resolved = to_plain(value), True
    elif hasattr(value, "tolist"):
        value = value.tolist()
    child = partial(from_python, place=place, depth=depth + 1, is_resolved=is_resolved)
    if isinstance(value, Mapping):
        value = {_key(str(key)): child(item) for key, item in value.items()}
    elif isinstance(value, list | tuple | range):
        value = [child(item) for item in value]
    elif isinstance(value, os.PathLike):
        value = os.fspath(value)
    return ConfigNode(value, place, is_resolved=is_resolved)


def _key(text: str) -> str:
    return text.strip().lower()


def _is_c_array(start: Any, children: list[ConfigNode]) -> bool:
    """YAML reads `{12, 24, 18}`, as it is pasted from firmware, as keys without values."""
    keys, values = children[::2], children[1::2]
    is_numbers = all(isinstance(key.value, str) and key.value[:1].isdigit() for key in keys)
    return bool(start.flow_style and keys and is_numbers and all(v.value is None for v in values))


class _Reader:
    """Builds the tree from parser events, so that it can stop at a limit."""

    def __init__(self, text: str, name: str, folder: Path | None, *, numbered: bool) -> None:
        self._text, self._name, self._folder, self._numbered = text, name, folder, numbered
        self._anchors: dict[str, tuple[ConfigNode, int, int]] = {}
        self._values = 0
        self._deepest = 0
        self._digit_end = (-1, -1)
        """The line and column after the last scalar, if that ends in a digit."""

    def read(self) -> ConfigNode:
        try:
            self._events: Iterator[Any] = iter(yaml.parse(self._text, Loader=_LOADER))
            documents = [
                self._node(next(self._events), 0)
                for event in self._events
                if isinstance(event, yaml.DocumentStartEvent)
            ]
        except yaml.MarkedYAMLError as error:
            line = error.problem_mark.line if error.problem_mark else 0
            tabbed = re.match(r" *\t", (self._text.splitlines() + [""] * (line + 1))[line])
            cause = "indent with spaces, not tabs" if tabbed else error.problem
            shown = "" if self._numbered else f" in {self._text!r}"
            raise InputError(f"{self._place(line)}: not valid YAML{shown}: {cause}") from None
        except (yaml.YAMLError, UnicodeError):
            raise InputError(f"{self._name}: not a YAML text file") from None
        documents = [node for node in documents if node.value is not None]
        if len(documents) > 1:
            raise documents[1].refuse("", "a second YAML document; a config has one")
        return documents[0] if documents else ConfigNode(None, self._name)

    def _place(self, line: int) -> str:
        return f"{self._name}:{line + 1}" if self._numbered else self._name

    def _node(self, event: Any, depth: int) -> ConfigNode:
        here = ConfigNode(None, self._place(event.start_mark.line))
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise here.refuse("", f"the alias *{event.anchor} has no anchor before it")
            node, size, height = self._anchors[str(event.anchor)]
            self._count(here, size, depth + height)
            return node
        if event.tag not in (None, "!") and event.tag not in _PLAIN_TAGS:
            raise here.refuse("", f"the YAML tag {event.tag} is not allowed")
        values_before, deepest_before, self._deepest = self._values, self._deepest, depth
        self._count(here, 1, depth)
        follows_comma = False
        if isinstance(event, yaml.ScalarEvent):
            if UNDECODABLE in event.value:
                raise here.refuse("", "text that is not UTF-8; save the file as UTF-8")
            value: Any = None if not event.style and event.value in _NULLS else event.value
            start, end = cast(Any, event.start_mark), cast(Any, event.end_mark)
            is_adjacent = (start.line, start.column - 1) == self._digit_end
            follows_comma = is_adjacent and event.value[:1].isdigit()
            self._digit_end = (end.line, end.column) if event.value[-1:].isdigit() else (-1, -1)
        elif isinstance(event, yaml.SequenceStartEvent):
            value = list(self._children(depth + 1))
        else:
            children = list(self._children(depth + 1))
            value = children[::2] if _is_c_array(event, children) else self._mapping(iter(children))
        node = ConfigNode(value, here.place, self._folder, follows_comma=follows_comma)
        if event.anchor:
            self._anchors[event.anchor] = node, self._values - values_before, self._deepest - depth
        self._deepest = max(self._deepest, deepest_before)
        return node

    def _count(self, here: ConfigNode, values: int, depth: int) -> None:
        self._values += values
        self._deepest = max(self._deepest, depth)
        if depth > MAX_DEPTH:
            raise here.refuse("", f"nested more than {MAX_DEPTH} deep")
        if self._values > MAX_VALUES:
            raise here.refuse("", f"more than {MAX_VALUES:,} values, with aliases expanded")

    def _children(self, depth: int) -> Iterator[ConfigNode]:
        while not isinstance(event := next(self._events), yaml.CollectionEndEvent):
            yield self._node(event, depth)

    def _mapping(self, children: Iterator[ConfigNode]) -> dict[str, ConfigNode]:
        own: dict[str, ConfigNode] = {}
        merged: dict[str, ConfigNode] = {}
        for key_node in children:
            node = next(children)
            if not isinstance(key_node.value, str):
                raise key_node.refuse("", "a key must be a name")
            if key_node.follows_comma and node.value is None and own:
                name, before = [*own.items()][-1]
                written = f"{before.value},{key_node.value}"[:40]
                advice = "write decimals with a point, and no thousands marks"
                raise key_node.refuse(name, f"the comma in {written} splits it in two; {advice}")
            key = _key(key_node.value)
            if key in own:
                raise key_node.refuse(key, f"duplicate key, first given at {own[key].place}")
            if key != "<<":
                own[key] = ConfigNode(
                    node.value, key_node.place, node.folder, key_node.value.strip()
                )
                continue
            for source in node.value if isinstance(node.value, list) else [node]:
                if not isinstance(source.value, dict):
                    raise key_node.refuse("<<", "can only merge mappings")
                merged = source.value | merged
        return merged | own


Node = ConfigNode

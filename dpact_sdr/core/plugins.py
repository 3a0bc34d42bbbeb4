"""Backends, emitters, jammers and policies, found by name among entry points or the user's own.

A target is `module:Class` or `/path/of/file.py:Class`, so that another process can load it too.
"""

import difflib
import hashlib
import inspect
import logging
import os
import pkgutil
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from dpact_sdr.core import user_code
from dpact_sdr.core.errors import InputError, SettingError

BACKENDS = "dpact_sdr.backends"
JAMMERS = "dpact_sdr.jammers"
EMITTERS = "dpact_sdr.emitters"
POLICIES = "dpact_sdr.policies"
GROUPS = (BACKENDS, EMITTERS, JAMMERS, POLICIES)

_OUR_PACKAGES = ("dpact_sdr", "sim_backend", "flowgraphs")
_targets: dict[str, dict[str, str]] = {}
_own: dict[tuple[str, str], type] = {}
"""Classes that this process was given, by group and name."""


def targets(group: str) -> dict[str, str]:
    """Each plugin's name, with its target. That is empty for a class that no file can give."""
    if group not in _targets:
        from importlib.metadata import entry_points  # slow, and a backend process is told

        _targets[group] = {point.name: point.value for point in entry_points(group=group)}
    return _targets[group]


def adopt(tables: dict[str, dict[str, str]], sources: dict[str, str] | None = None) -> None:
    """Use another process's tables, and the text of its plugin files if they are not here."""
    _targets.update(tables)
    user_code.adopt(sources or {})


def shipment() -> tuple[dict[str, dict[str, str]], dict[str, str]]:
    """The arguments of `adopt`, for a worker on this machine or another."""
    return {group: dict(targets(group)) for group in GROUPS}, user_code.sources()


def load(group: str, name: str) -> Any:
    """The class behind a name."""
    if (group, name) in _own:
        return _own[group, name]
    known = targets(group)
    if name not in known:
        advice = "a type of your own needs --plugin FILE.py"
        raise SettingError("type", f"unknown type {name!r}; {suggest(name, known)} ({advice})")
    holder, _, class_name = known[name].rpartition(":")
    if not known[name]:
        raise SettingError("type", f"{name!r} exists only in another process; put it in a file")
    try:
        if holder.endswith(".py"):
            return getattr(user_code.module_of(Path(holder)), class_name)
        found = pkgutil.resolve_name(known[name])
    except (ImportError, AttributeError) as error:
        raise SettingError("type", f"cannot load {name!r} from {known[name]}: {error}") from error
    if not is_ours(group, name):
        user_code.watch(found)
    return found


def load_plugin(file: str | os.PathLike[str]) -> list[str]:
    """Run a Python file, and make each policy, jammer, emitter and backend in it a type.

    This is what `--plugin` does. A type is named by its class, in any letter case.

    Args:
        file: The path of a `.py` file. It is run as a module, so give only files that you trust.

    Returns:
        The new types' names, in lower case.

    Raises:
        InputError: If the file cannot be read, fails as it runs, or defines no whole type.
    """
    path = Path(file).expanduser().resolve()
    module = user_code.module_of(path, shown_as=str(file))
    defined: list[Any] = [
        value
        for value in vars(module).values()
        if isinstance(value, type)
        and value.__module__ == module.__name__
        and hasattr(value, "plugin_group")
    ]
    whole = [value for value in dict.fromkeys(defined) if not inspect.isabstract(value)]
    if not whole:
        lacks = [f"{c.__name__} lacks {', '.join(sorted(c.__abstractmethods__))}" for c in defined]
        cause = "; ".join(lacks) or "defines no subclass of Policy, Jammer, Emitter or Backend"
        raise InputError(f"{file}: {cause}")
    for value in whole:
        group, name = value.plugin_group, value.__name__.lower()
        target = f"{path}:{value.__name__}"
        if targets(group).get(name, target) != target:
            logging.getLogger("dpact_sdr").warning(
                "%s: %s takes the place of the type %r", file, value.__name__, name
            )
        targets(group)[name], _own[group, name] = target, value
    return [value.__name__.lower() for value in whole]


def name_of(value: type) -> str:
    """The type that stands for a class given in Python, which is registered if it is new."""
    group: str | None = getattr(value, "plugin_group", None)
    if group is None or inspect.isabstract(value):
        raise InputError(f"{value.__name__} is not a whole Policy, Jammer, Emitter or Backend")
    for name, target in targets(group).items():
        is_installed = target == f"{value.__module__}:{value.__qualname__}"
        if is_installed or _own.get((group, name)) is value:
            return name
    name = value.__name__.lower()
    if name in targets(group) and (group, name) not in _own:
        name = f"own_{name}"  # the installed one keeps its meaning
    file = user_code.watch(value)
    is_importable = (
        file is not None and value.__module__ != "__main__" and "." not in value.__qualname__
    )
    targets(group)[name] = f"{file}:{value.__name__}" if is_importable else ""
    _own[group, name] = value
    return name


def is_ours(group: str, name: str) -> bool:
    return targets(group)[name].partition(".")[0] in _OUR_PACKAGES


def lives_here(group: str, name: str) -> bool:
    """True for a class that was given in Python, and whose state may be this process's."""
    return (group, name) in _own and not user_code.is_from_file(_own[group, name])


def origin(group: str, name: str) -> dict[str, str] | None:
    """Where one of the user's own types came from. None for an installed one."""
    holder = targets(group).get(name, ":").rpartition(":")[0]
    if (group, name) not in _own and not holder.endswith(".py"):
        return None
    file = user_code.watch(load(group, name)) or ""
    digest = hashlib.sha256(user_code.text_of(file).encode()).hexdigest()
    return {"group": group, "name": name, "file": file, "sha256": digest}


def suggest(word: str, names: Iterable[str]) -> str:
    """The valid name nearest to a wrong one, or all of them if none is near."""
    names = sorted(names)
    near = difflib.get_close_matches(word, names, n=1, cutoff=0.6)
    near = near or [name for name in names if word and name.startswith(word)]
    return f"did you mean {near[0]!r}?" if near else f"use one of: {', '.join(names)}"

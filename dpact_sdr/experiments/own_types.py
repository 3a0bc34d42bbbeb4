"""The user's own plugins and flowgraph in a sweep."""

import hashlib
import shlex
from collections.abc import Iterable
from pathlib import Path

from dpact_sdr.config.checks import known_channel_count
from dpact_sdr.config.model import Config
from dpact_sdr.control.agent import Agent
from dpact_sdr.core import plugins
from dpact_sdr.core.backend import BackendInfo
from dpact_sdr.core.errors import InputError
from dpact_sdr.experiments.store import Job, Origin

_FLOWGRAPH = "flowgraph"


def flowgraph_origin(file: Path) -> Origin:
    """A sweep records its flowgraph as it does a plugin: as code that it needs."""
    try:
        digest = hashlib.sha256(file.read_bytes()).hexdigest()
    except OSError as error:
        raise InputError(f"{file}: {error.strerror}") from None
    return {"group": _FLOWGRAPH, "name": file.name, "file": str(file.resolve()), "sha256": digest}


def own_names(group: str) -> list[str]:
    """The types that `--plugin` has brought."""
    return [name for name in plugins.targets(group) if plugins.origin(group, name)]


def origins_of(config: Config) -> list[Origin]:
    found = (plugins.origin(group, name) for group, name in config.plugin_types)
    return [origin for origin in found if origin is not None]


def refusal_of(config: Config) -> InputError | None:
    """Why the policy would refuse to play this config, as far as is known without a backend."""
    if known_channel_count(config) is None:
        return None
    try:
        Agent(config, BackendInfo("planned", config.channels.centres_hz(), gives_risk=True))
    except InputError as error:
        return error
    return None


def plugin_options(origins: Iterable[Origin]) -> list[str]:
    files = {origin["file"]: origin["group"] == _FLOWGRAPH for origin in origins}
    options = (
        ("--flowgraph" if is_graph else "--plugin", file) for file, is_graph in files.items()
    )
    return [word for option in options for word in option]


def require_plugins(jobs: Iterable[Job], flowgraph: Origin | None = None) -> None:
    """A stored sweep names the code that it needs, and never loads it."""
    needed = {(each["group"], each["name"]): each for job in jobs for each in job.plugins}
    if flowgraph is not None and all(group != _FLOWGRAPH for group, _ in needed):
        raise InputError("--flowgraph: this sweep was begun without one")
    for (group, name), origin in needed.items():
        kind = _FLOWGRAPH if group == _FLOWGRAPH else "plugin"
        if (found := flowgraph if group == _FLOWGRAPH else plugins.origin(group, name)) is None:
            raise InputError(
                f"this sweep needs the {kind} {name!r}, which is never loaded unasked; "
                f"if you trust it, add: {shlex.join(plugin_options(needed.values()))}"
            )
        if found["sha256"] != origin["sha256"]:
            raise InputError(
                f"{found['file']}: has changed since this sweep began, and runs of two versions "
                "are never mixed; start it anew with another --out"
            )

"""The config that a log holds, ready to be played again."""

import logging
import shlex
from collections.abc import Container
from typing import Any

from dpact_sdr.config.document import from_python
from dpact_sdr.config.loading import build_config
from dpact_sdr.config.model import Config
from dpact_sdr.core import plugins
from dpact_sdr.core.errors import InputError
from dpact_sdr.runlog.reader import SlotLog


def config_to_resume(log: SlotLog) -> Config:
    _require_plugins(log, plugins.GROUPS)
    return _build(log, log.header.config)


def config_to_replay(log: SlotLog) -> Config:
    """Without the backend, jammers and emitters, which need not be installed to read the log."""
    _require_plugins(log, [plugins.POLICIES])
    return _build(log, _offline(log.header.config, keep_policies=True))


def logged_world(log: SlotLog) -> Config:
    """Without the policies either."""
    return _build(log, _offline(log.header.config, keep_policies=False))


def _build(log: SlotLog, plain: dict[str, Any]) -> Config:
    return build_config([from_python(plain, str(log.path))], stored=True)


def _offline(plain: dict[str, Any], *, keep_policies: bool) -> dict[str, Any]:
    def stripped(section: dict[str, Any]) -> dict[str, Any]:
        section = dict(section)
        if not keep_policies and "policy" in section:
            section["policy"] = {"type": "uniform"}
        if jammer := section.get("scenario", {}).get("jammer"):
            kept = {key: jammer[key] for key in ("budget", "power") if key in jammer}
            section["scenario"] = section["scenario"] | {"jammer": kept}
        if emitters := section.get("scenario", {}).get("emitters"):
            stand_ins = [{"type": "barrage", "power_db": each["power_db"]} for each in emitters]
            section["scenario"] = section["scenario"] | {"emitters": stand_ins}
        return section

    timeline = [stripped(phase) for phase in plain["timeline"]]
    return stripped(plain) | {"timeline": timeline, "backend": {"endpoint": "ipc://the-log"}}


def _require_plugins(log: SlotLog, groups: Container[str]) -> None:
    """A run names the code that it needs, and never loads it."""
    if log.header.hops_from is not None:
        raise InputError(
            f"{log.path}: its hops came from {log.header.hops_from}, so there is no policy to run "
            "again; it can be reported, exported and evaluated"
        )
    for needed in log.header.plugins:
        if needed["group"] not in groups:
            continue
        found = plugins.origin(needed["group"], needed["name"])
        if found is None:
            file = shlex.quote(needed["file"] or "FILE.py")
            raise InputError(
                f"{log.path}: this run needs the plugin {needed['name']!r}, which is never loaded "
                f"unasked; if you trust it, add: --plugin {file}"
            )
        if found["sha256"] != needed["sha256"]:
            logging.getLogger("dpact_sdr").warning("%s has changed since this run", found["file"])

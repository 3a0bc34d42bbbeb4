"""A testbed for adaptive frequency hopping under jamming.

The names in `__all__` are the public API; every module under this package is internal. They are
imported on first use, so that `dpact_sdr.core` also works under GNU Radio's interpreter.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from dpact_sdr.analysis.evaluation import evaluate
    from dpact_sdr.analysis.replay import replay
    from dpact_sdr.bringup.conformance import check_backend
    from dpact_sdr.config.loading import load_config
    from dpact_sdr.config.model import Config
    from dpact_sdr.control.runner import resume, run
    from dpact_sdr.core.backend import Backend, BackendInfo, BackendSettings, RunSpec
    from dpact_sdr.core.emitter import Emitter, Signal
    from dpact_sdr.core.errors import BackendError, DpactError, InputError, SettingError
    from dpact_sdr.core.jammer import Jammer, Reaction
    from dpact_sdr.core.plugins import load_plugin
    from dpact_sdr.core.scenario import EmitterSettings, JammerSettings
    from dpact_sdr.core.settings import setting
    from dpact_sdr.core.slots import (
        Action,
        Closing,
        Feedback,
        Report,
        Sensing,
        StepResult,
        Traffic,
        Truth,
    )
    from dpact_sdr.policies.base import Observation, PastSlot, Policy, PolicySettings, PolicySetup
    from dpact_sdr.runlog.reader import load_run
    from dpact_sdr.runlog.summary import Summary

_NAMES_BY_MODULE = {
    "bringup.conformance": ("check_backend",),
    "analysis.evaluation": ("evaluate",),
    "analysis.replay": ("replay",),
    "config.loading": ("load_config",),
    "config.model": ("Config",),
    "control.runner": ("resume", "run"),
    "core.backend": ("Backend", "BackendInfo", "BackendSettings", "RunSpec"),
    "core.emitter": ("Emitter", "Signal"),
    "core.errors": ("BackendError", "DpactError", "InputError", "SettingError"),
    "core.jammer": ("Jammer", "Reaction"),
    "core.plugins": ("load_plugin",),
    "core.scenario": ("EmitterSettings", "JammerSettings"),
    "core.settings": ("setting",),
    "core.slots": (
        "Action",
        "Closing",
        "Feedback",
        "Report",
        "Sensing",
        "StepResult",
        "Traffic",
        "Truth",
    ),
    "policies.base": ("Observation", "PastSlot", "Policy", "PolicySettings", "PolicySetup"),
    "runlog.reader": ("load_run",),
    "runlog.summary": ("Summary",),
}

__all__ = [
    "Action", "Backend", "BackendError", "BackendInfo", "BackendSettings", "Closing", "Config",
    "DpactError", "Emitter", "EmitterSettings",
    "Feedback", "InputError", "Jammer", "JammerSettings", "Observation", "PastSlot",
    "Policy", "PolicySettings", "PolicySetup", "Reaction", "Report", "RunSpec", "Sensing",
    "SettingError", "Signal",
    "StepResult", "Summary", "Traffic", "Truth", "check_backend", "evaluate",
    "load_config", "load_plugin", "load_run", "replay", "resume", "run", "setting",
]  # fmt: skip


def __getattr__(name: str) -> Any:
    for module, names in _NAMES_BY_MODULE.items():
        if name in names:
            return getattr(importlib.import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)

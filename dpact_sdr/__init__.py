"""A testbed for adaptive frequency hopping under jamming.

The names in `__all__` are the public API; every module under this package is internal. They are
imported on first use, so that `dpact_sdr.link` also works under GNU Radio's interpreter.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from dpact_sdr.analysis.conformance import check_backend
    from dpact_sdr.analysis.evaluation import evaluate
    from dpact_sdr.analysis.replay import replay
    from dpact_sdr.config.loading import load_config
    from dpact_sdr.config.model import Config
    from dpact_sdr.control.runner import resume, run
    from dpact_sdr.link.backend import Backend, BackendInfo, BackendSettings, RunSpec
    from dpact_sdr.link.errors import BackendError, DpactError, InputError, SettingError
    from dpact_sdr.link.jammer import Jammer
    from dpact_sdr.link.scenario import JammerSettings
    from dpact_sdr.link.settings import setting
    from dpact_sdr.link.slots import Action, Feedback, Sensing, StepResult, Truth
    from dpact_sdr.policies.base import Observation, Policy, PolicySettings, PolicySetup
    from dpact_sdr.runlog.reader import load_run
    from dpact_sdr.runlog.summary import Summary

_NAMES_BY_MODULE = {
    "analysis.conformance": ("check_backend",),
    "analysis.evaluation": ("evaluate",),
    "analysis.replay": ("replay",),
    "config.loading": ("load_config",),
    "config.model": ("Config",),
    "control.runner": ("resume", "run"),
    "link.backend": ("Backend", "BackendInfo", "BackendSettings", "RunSpec"),
    "link.errors": ("BackendError", "DpactError", "InputError", "SettingError"),
    "link.jammer": ("Jammer",),
    "link.scenario": ("JammerSettings",),
    "link.settings": ("setting",),
    "link.slots": ("Action", "Feedback", "Sensing", "StepResult", "Truth"),
    "policies.base": ("Observation", "Policy", "PolicySettings", "PolicySetup"),
    "runlog.reader": ("load_run",),
    "runlog.summary": ("Summary",),
}

__all__ = [
    "Action", "Backend", "BackendError", "BackendInfo", "BackendSettings", "Config", "DpactError",
    "Feedback", "InputError", "Jammer", "JammerSettings", "Observation", "Policy",
    "PolicySettings", "PolicySetup", "RunSpec", "Sensing", "SettingError", "StepResult", "Summary",
    "Truth", "check_backend", "evaluate", "load_config", "load_run", "replay", "resume", "run",
    "setting",
]  # fmt: skip


def __getattr__(name: str) -> Any:
    for module, names in _NAMES_BY_MODULE.items():
        if name in names:
            return getattr(importlib.import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)

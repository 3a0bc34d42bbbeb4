"""Checks a scenario or impairments given in Python. GNU Radio's interpreter has no pydantic."""

import math
import operator
import typing
from collections.abc import Mapping
from dataclasses import fields
from typing import Any, Literal

import numpy as np

from dpact_sdr.core.errors import InputError, SettingError
from dpact_sdr.core.presets import AIR_PRESETS
from dpact_sdr.core.scenario import Scenario
from dpact_sdr.core.settings import Settings, from_plain, without_none

_LIMITS = {
    "ge": (operator.ge, "at least"),
    "gt": (operator.gt, "above"),
    "le": (operator.le, "at most"),
    "lt": (operator.lt, "under"),
}


def read_scenario(plain: Mapping[str, Any]) -> Scenario:
    """Unlike a config's, it has no jammer unless it names one."""
    jammer, emitters = plain.get("jammer", {"type": "none"}), plain.get("emitters", ())
    if not _names_a_type(jammer):
        raise InputError('the scenario\'s jammer must be like {"type": "sweep"}')
    if not (isinstance(emitters, list | tuple) and all(map(_names_a_type, emitters))):
        raise InputError('the scenario\'s emitters must be like [{"type": "barrage"}]')
    preset = next(
        (v.scenario for name, v in AIR_PRESETS.items() if name == plain.get("preset")), {}
    )
    scenario = from_plain(Scenario, {**preset, **plain, "jammer": jammer})
    parts = [(plain, scenario), (jammer, scenario.jammer)]
    for given, settings in (*parts, *zip(emitters, scenario.emitters, strict=True)):
        if unknown := sorted(given.keys() - vars(settings).keys()):
            raise InputError(f"the Air's scenario has an unknown key, {unknown[0]!r}")
        check_limits(settings)
    return scenario


def check_limits(settings: Settings) -> None:
    """Hold each number and choice to what its `setting` allows."""
    hints = typing.get_type_hints(type(settings))
    for field in fields(settings):
        value, hint = getattr(settings, field.name), without_none(hints[field.name])
        if value is None and hint != hints[field.name]:
            continue
        if typing.get_origin(hint) is Literal and value not in typing.get_args(hint):
            raise SettingError(field.name, f"must be one of {', '.join(typing.get_args(hint))}")
        if hint not in (int, float):
            continue
        limits = [(*_LIMITS[rule], at) for rule, at in field.metadata.items() if rule in _LIMITS]
        is_number = isinstance(value, int | float | np.number) and math.isfinite(value)
        if not (is_number and all(holds(value, at) for holds, _, at in limits)):
            wanted = " and".join(f" {words} {at:g}" for _, words, at in limits)
            raise SettingError(field.name, f"must be a number{wanted}, not {value!r}")


def _names_a_type(section: Any) -> bool:
    return isinstance(section, Mapping) and "type" in section

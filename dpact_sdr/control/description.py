"""A run as it turns out to be once its backend has answered."""

from dataclasses import replace
from typing import Any

from dpact_sdr.config.checks import check_config, located, section_key
from dpact_sdr.config.model import Config
from dpact_sdr.core import channels, plugins
from dpact_sdr.core.backend import BackendInfo
from dpact_sdr.core.errors import SettingError
from dpact_sdr.runlog.schema import Header


def fit_to_backend(config: Config, info: BackendInfo) -> tuple[Config, list[str]]:
    """The config to play, and warnings. A free-running radio learns risk unless told otherwise."""
    for phase in () if info.plays_emitters else config.phases:
        if phase.scenario.emitters:
            cause = f"need a simulated air with IQ samples, which this {info.name} backend lacks"
            advice = "use backend.type gnuradio or pair, or a flowgraph with an Air block"
            with located(config, section_key(config, phase, "scenario")):
                raise SettingError("emitters", f"{cause}; {advice}")
    warnings, is_unset = [], "risk.source" not in config.places
    if (
        is_unset
        and config.risk.source == "oracle"
        and info.report_timeout_slots
        and not info.gives_risk
    ):
        places, config = config.places, replace(config, risk=replace(config.risk, source="learned"))
        config.places.update(places)
        warnings.append(f"the {info.name} backend has no oracle, so risk.source is learned")
    return config, warnings + check_config(config, info.channel_count)


def describe(
    config: Config,
    info: BackendInfo,
    diagnostic_names: tuple[str, ...] = (),
    hops_from: str | None = None,
) -> Header:
    origins = (plugins.origin(group, name) for group, name in config.plugin_types)
    own = tuple(origin for origin in origins if origin is not None)
    plain = _resolved(config, info)
    return Header(plain, info, diagnostic_names, config.limits_sensing, hops_from, own)


def _resolved(config: Config, info: BackendInfo) -> dict[str, Any]:
    """Every setting, with the default grid spelled out where the backend used it."""
    plain, plan = config.to_dict(), config.channels
    if not (plan.preset or plan.frequencies_hz) and plan.centres_hz() == info.frequencies_hz:
        plain["channels"] |= {
            "count": info.channel_count,
            "first_hz": info.frequencies_hz[0],
            "spacing_hz": plan.spacing_hz or channels.DEFAULT_SPACING_HZ,
        }
    return plain

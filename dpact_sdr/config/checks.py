"""What can be checked only once the number of channels is known."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import fields

from dpact_sdr.config.builder import locate
from dpact_sdr.config.model import Config, Phase
from dpact_sdr.config.written import named_channels
from dpact_sdr.core import plugins
from dpact_sdr.core.backend import Backend
from dpact_sdr.core.channels import IEEE802154_HZ, check_channels
from dpact_sdr.core.errors import SettingError
from dpact_sdr.policies.base import PolicySettings


def known_channel_count(config: Config) -> int | None:
    """The number of channels, unless only the backend can tell."""
    backend_class = plugins.load(plugins.BACKENDS, config.backend.type)
    if config.backend.endpoint or backend_class.chooses_channels:
        return None
    return len(config.channels.centres_hz())


@contextmanager
def located(config: Config, section: str = "") -> Iterator[None]:
    """Give any SettingError the file and line of its key."""
    try:
        yield
    except SettingError as error:
        raise locate(error.under(section), config.places) from None


def section_key(config: Config, phase: Phase, section: str) -> str:
    """The dotted key of a section, as a phase has it."""
    in_timeline = phase in config.timeline
    return f"timeline.{config.timeline.index(phase)}.{section}" if in_timeline else section


def check_network(config: Config) -> None:
    backend = config.backend
    if config.network.links == 1 or backend.endpoint:
        return
    if plugins.load(plugins.BACKENDS, backend.type).open_network is Backend.open_network:
        with located(config, "network"):
            cause = f"the {backend.type} backend has one link; sim and trace can have more"
            raise SettingError("links", cause)


def check_config(config: Config, channel_count: int) -> list[str]:
    """Refuse what cannot run on this many channels, and return warnings about the rest."""
    warnings = [
        f"the phase from slot {phase.from_slot} starts after the run's {config.slots} slots"
        for phase in config.timeline
        if phase.from_slot >= config.slots
    ]
    first_of_type: dict[str, PolicySettings] = {}
    for phase in config.phases:
        policy, jammer = phase.policy, phase.scenario.jammer
        with located(config, section_key(config, phase, "channels")):
            check_channels("allowed", phase.channels.allowed or (), channel_count)
        with located(config, section_key(config, phase, "scenario.jammer")):
            jammer.check(channel_count)
        allowed = phase.allowed(channel_count)
        with located(config, section_key(config, phase, "policy")):
            policy.check(allowed, config.jammer_budget)
            _check_structure(first_of_type.setdefault(policy.type, policy), policy)
        budget = 0 if jammer.type == "none" else jammer.budget
        warnings += policy.warnings(allowed, budget, config.risk.source)
        warnings += _numbering_warnings(config, phase)
    return list(dict.fromkeys(warnings))


def _numbering_warnings(config: Config, phase: Phase) -> list[str]:
    """Channels 11 to 15 exist in both of 802.15.4's numberings."""
    plan, first = config.channels, config.channels.standard_first_number
    if not first or plan.numbering == "standard" or "channels.numbering" in config.places:
        return []
    sections = {"channels": phase.channels, "policy": phase.policy}
    named = [each for key, section in sections.items() for each in named_channels(section, key)]
    if not named or min(min(channels) for _, channels in named) < first:
        return []
    key, (channel, *_) = named[0]
    return [
        f"{key}: channel {channel} counts from 0 and is {plan.centres_hz()[channel] / 1e6:g} MHz; "
        f"for the standard's {IEEE802154_HZ[channel] / 1e6:g} MHz, set channels.numbering: standard"
    ]


def _check_structure(first: PolicySettings, later: PolicySettings) -> None:
    for name in (field.name for field in fields(first) if field.metadata.get("structural")):
        if getattr(first, name) != getattr(later, name):
            raise SettingError(name, "cannot change during a run: it shapes what is learned")

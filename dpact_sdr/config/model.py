"""The settings of one run."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from dpact_sdr.config.knowledge import Knowledge
from dpact_sdr.config.written import as_written
from dpact_sdr.core import plugins
from dpact_sdr.core.backend import BackendSettings, ChannelMap, RunSpec
from dpact_sdr.core.channels import ChannelPlan
from dpact_sdr.core.dwell import DwellLimit
from dpact_sdr.core.errors import SettingError
from dpact_sdr.core.limits import MAX_LINKS, MAX_SLOTS
from dpact_sdr.core.network import NetworkSettings
from dpact_sdr.core.reward import LinkBudget
from dpact_sdr.core.scenario import Scenario, ScenarioPhase
from dpact_sdr.core.settings import Settings, setting
from dpact_sdr.core.slots import Mask
from dpact_sdr.policies.base import PolicySettings
from dpact_sdr.policies.risk.settings import RiskSettings

CONFIG_VERSION = 1
MAX_PHASES = 1000


@dataclass(frozen=True)
class Expectations(Settings):
    min_goodput_mbps: float | None = setting(None, "Exit with 1 under this goodput", ge=0)
    max_hit_rate: float | None = setting(None, "Exit with 1 over this hit rate", ge=0, le=1)
    min_mean_reward: float | None = setting(None, "Exit with 1 under this mean reward", ge=0, le=1)
    max_collision_rate: float | None = setting(
        None, "Exit with 1 over this, in a network", ge=0, le=1
    )
    min_share_of_best: float | None = setting(
        None, "Exit with 1 under this, in a network", ge=0, le=1
    )
    min_fairness: float | None = setting(None, "Exit with 1 under this, in a network", ge=0, le=1)


@dataclass(frozen=True)
class NetworkLink(Settings):
    """One link's controller. In YAML it names only what it changes."""

    policy: PolicySettings = setting(PolicySettings(), "Changes to it", plugin=plugins.POLICIES)
    risk: RiskSettings = setting(RiskSettings(), "Changes to it")
    knowledge: Knowledge = setting(Knowledge(), "Changes to it")
    external: bool = setting(False, "Another program plays this link")


@dataclass(frozen=True)
class Network(NetworkSettings):
    each: tuple[NetworkLink, ...] = setting(
        (),
        "For links 0, 1 and so on: a `policy`, `risk`, `knowledge` or `external: true`",
        max_length=MAX_LINKS,
    )
    timeout_s: float = setting(
        5.0,
        "`dpact serve`: longest wait for a link's hop, before it is left silent",
        gt=0,
        le=86400,
    )

    def __post_init__(self) -> None:
        if len(self.each) > self.links:
            raise SettingError("each", f"has {len(self.each)} entries, but links is {self.links}")

    @property
    def external_links(self) -> tuple[int, ...]:
        return tuple(index for index, link in enumerate(self.each) if link.external)


@dataclass(frozen=True)
class PhaseChannels(Settings):
    allowed: tuple[int, ...] | None = setting(
        None, "The only channels that may be played; null for all", min_length=1, channels="set"
    )


@dataclass(frozen=True)
class PhaseLink(Settings):
    switch_cost: float = setting(0.0, "A new cost of changing channel", ge=0, le=1)


@dataclass(frozen=True)
class Phase(Settings):
    """What holds from one slot on. In YAML, a phase names only what it changes."""

    from_slot: int = setting(0, "The phase's first slot", ge=0, le=MAX_SLOTS)
    policy: PolicySettings = setting(PolicySettings(), "Changes to it", plugin=plugins.POLICIES)
    channels: PhaseChannels = setting(PhaseChannels(), "A new channel map")
    scenario: Scenario = setting(Scenario(), "Changes to it")
    knowledge: Knowledge = setting(Knowledge(), "Changes to it")
    link: PhaseLink = setting(PhaseLink(), "Changes to it")

    def allowed(self, channel_count: int) -> Mask:
        if self.channels.allowed is None:
            return np.ones(channel_count, dtype=np.bool_)
        return np.isin(np.arange(channel_count), self.channels.allowed)


@dataclass(frozen=True)
class Config(Settings):
    """A validated config, which cannot be changed. Get one from `load_config`.

    Each section is an object whose attributes are its keys, as in `config.scenario.jammer.budget`.
    docs/settings.md lists them all.

    Args:
        version: The config format's version.
        seed: Fixes every random draw.
        slots: The length of the run.
        channels: The channel plan.
        policy: How to hop.
        risk: What the policy knows of the jammer.
        backend: What to hop on.
        scenario: The simulated world: fading, other users and the jammer.
        link: How SINR becomes reward and goodput.
        timeline: The phases in which some of the other sections change.
        expect: Thresholds that the run must meet.
        knowledge: What reaches the policy, and when.
        dwell_limit: The most time on any one channel, or None.
        network: How many links share the band, and what each one's controller is.
    """

    version: int = setting(CONFIG_VERSION, "The config format's version")
    seed: int = setting(1, "Fixes every random draw", ge=0)
    slots: int = setting(10_000, "Length of the run; a slot stands for 1 ms", ge=1, le=MAX_SLOTS)
    channels: ChannelPlan = setting(ChannelPlan(), "The channel plan")
    policy: PolicySettings = setting(PolicySettings(), "How to hop", plugin=plugins.POLICIES)
    risk: RiskSettings = setting(RiskSettings(), "What the policy knows of the jammer")
    backend: BackendSettings = setting(BackendSettings(), "What to hop on", plugin=plugins.BACKENDS)
    scenario: Scenario = setting(Scenario(), "The simulated world")
    link: LinkBudget = setting(LinkBudget(), "How SINR becomes goodput")
    timeline: tuple[Phase, ...] = setting((), "Changes during the run", max_length=MAX_PHASES)
    expect: Expectations = setting(Expectations(), "Thresholds that set the exit code")
    knowledge: Knowledge = setting(Knowledge(), "What reaches the policy, and when")
    dwell_limit: DwellLimit | None = setting(None, "Holds every policy to a time on each channel")
    network: Network = setting(Network(), "Several links in one band")

    def __post_init__(self) -> None:
        if self.version != CONFIG_VERSION:
            raise SettingError("version", f"this release reads version {CONFIG_VERSION} only")

    @cached_property
    def places(self) -> dict[str, str]:
        """Where each dotted key was written, for errors that come after loading."""
        return {}

    def with_seed(self, seed: int) -> "Config":
        """A copy with another `seed`."""
        config = replace(self, seed=seed)
        config.places.update(self.places)
        return config

    @property
    def opening(self) -> Phase:
        """What the top-level keys say."""
        channels, link = PhaseChannels(self.channels.allowed), PhaseLink(self.link.switch_cost)
        return Phase(0, self.policy, channels, self.scenario, self.knowledge, link)

    @cached_property
    def phases(self) -> tuple[Phase, ...]:
        """The phases that the run reaches, the first from slot 0."""
        reached = tuple(phase for phase in self.timeline if phase.from_slot < self.slots)
        return reached if reached and reached[0].from_slot == 0 else (self.opening, *reached)

    @property
    def jammer_budget(self) -> int:
        """The most channels that the jammer attacks in one slot, in any phase."""
        return max(phase.scenario.jammer.budget for phase in self.phases)

    @property
    def limits_sensing(self) -> bool:
        """Whether `knowledge` keeps any of the backend's sensing from the policy, in any phase."""
        return any(phase.knowledge.limits_sensing for phase in self.phases)

    @property
    def plugin_types(self) -> list[tuple[str, str]]:
        """The group and name of each backend, policy, jammer and emitter that the config names."""
        named = [(plugins.BACKENDS, self.backend.type)]
        for phase in (self.opening, *self.timeline):
            named.append((plugins.POLICIES, phase.policy.type))
            named.append((plugins.JAMMERS, phase.scenario.jammer.type))
            named += ((plugins.EMITTERS, each.type) for each in phase.scenario.emitters)
        named += ((plugins.POLICIES, link.policy.type) for link in self.network.each)
        return list(dict.fromkeys(named))

    def spec(self, first_slot: int = 0, link_index: int | None = None) -> RunSpec:
        """What the backend is asked for."""
        phases: list[ScenarioPhase] = []
        maps: list[ChannelMap] = []
        for phase in self.phases:
            if not maps or maps[-1].allowed != phase.channels.allowed:
                maps.append(ChannelMap(phase.from_slot, phase.channels.allowed))
            if not phases or phases[-1].scenario != phase.scenario:
                phases.append(ScenarioPhase(phase.from_slot, phase.scenario))
        network = self.network
        return RunSpec(
            self.seed,
            self.slots,
            first_slot,
            self.channels,
            self.link,
            tuple(phases),
            tuple(maps),
            self.dwell_limit,
            NetworkSettings(network.links, network.interference_power, network.shared_fades),
            link_index,
        )

    def to_dict(self) -> dict[str, Any]:
        """Every setting, in the form that `load_config` reads."""
        first = self.channels.first_number
        plain = as_written(self, first)
        before = [as_written(self.opening, first), *plain["timeline"]]
        plain["timeline"] = [
            {"from_slot": phase["from_slot"]} | _changes(earlier, phase)
            for earlier, phase in zip(before, plain["timeline"], strict=False)
        ]
        shared = plain | {"external": False}
        plain["network"]["each"] = [_changes(shared, link) for link in plain["network"]["each"]]
        return plain


def _changes(before: dict[str, Any], after: dict[str, Any]) -> dict[str, Any]:
    if before.get("type") != after.get("type"):
        return after
    return {
        key: _changes(before[key], value)
        if isinstance(value, dict) and isinstance(before[key], dict)
        else value
        for key, value in after.items()
        if value != before[key]
    }

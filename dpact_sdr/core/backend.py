"""The interface that every backend implements."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar

from dpact_sdr.core import plugins
from dpact_sdr.core.channels import ChannelPlan
from dpact_sdr.core.dwell import DwellLimit
from dpact_sdr.core.errors import SettingError
from dpact_sdr.core.limits import (
    MAX_CHANNELS,
    MAX_CONTEXT_SIZE,
    MAX_DELAY_SLOTS,
    MAX_EXTRAS,
    MAX_LINKS,
)
from dpact_sdr.core.network import NetworkSettings, SharedBand
from dpact_sdr.core.reward import LinkBudget
from dpact_sdr.core.scenario import ScenarioPhase
from dpact_sdr.core.settings import Settings, setting
from dpact_sdr.core.slots import CONTEXT_SIZE, Action, Closing, Sensing, StepResult


@dataclass(frozen=True)
class BackendSettings(Settings):
    """The settings that every backend has. Subclass it, as a frozen dataclass, to add more.

    A backend's settings stay on its own machine, and never cross the wire.

    Args:
        type: The backend's name.
        endpoint: The ZeroMQ address of a backend that is already serving. None starts one.
        keys: A folder of CURVE keys from `dpact keygen`, which another machine needs.
        timeout_s: The longest wait for an answer, in seconds.
        startup_timeout_s: The longest wait for a backend that the run starts, in seconds.
    """

    type: str = setting("sim", "Which backend")
    endpoint: str | None = setting(None, "Use the backend that is serving here, and start none")
    keys: str | None = setting(None, "Folder of CURVE keys from `dpact keygen`", path=True)
    timeout_s: float = setting(10.0, "Longest wait for an answer", gt=0, le=86400)
    startup_timeout_s: float = setting(
        60.0, "Longest wait for a backend that `run` starts itself", gt=0, le=86400
    )


@dataclass(frozen=True)
class ChannelMap(Settings):
    """The channels that may be played from one slot until the next map. None allows all."""

    from_slot: int = 0
    allowed: tuple[int, ...] | None = None


@dataclass(frozen=True)
class RunSpec(Settings):
    """The run that a controller asks of a backend, which uses whatever applies to it.

    Args:
        seed: Fixes every random draw. A simulation gives the same truth for the same seed and hops.
        slots: The length of the run.
        first_slot: The slot to start from, which is above 0 when a run is resumed.
        channels: The config's channel plan. `channels.centres_hz()` gives its frequencies.
        link: The config's link budget, which turns SINR into reward.
        phases: Each scenario with the slot from which it holds, the first from slot 0.
        channel_maps: Each list of allowed channels with the slot from which it holds. Read them
            with `allowed_in`.
        dwell_limit: The limit that the controller keeps its hops to, with `max_s` and `window_s`
            in seconds, or None.
        network: The config's `links`, `interference_power` and `shared_fades`.
        link_index: The link of a network that this controller wants, or None for any.
    """

    seed: int = 1
    slots: int = 10_000
    first_slot: int = 0
    channels: ChannelPlan = ChannelPlan()
    link: LinkBudget = LinkBudget()
    phases: tuple[ScenarioPhase, ...] = ()
    channel_maps: tuple[ChannelMap, ...] = ()
    dwell_limit: DwellLimit | None = None
    network: NetworkSettings = NetworkSettings()
    link_index: int | None = None

    def allowed_in(self, slot: int) -> tuple[int, ...] | None:
        """The channels that the config allows in this slot, or None if it allows all."""
        begun = [each.allowed for each in self.channel_maps if each.from_slot <= slot]
        return begun[-1] if begun else self.channels.allowed


@dataclass(frozen=True)
class BackendInfo(Settings):
    """What a backend says of itself when a run opens.

    Args:
        name: Shown in summaries.
        frequencies_hz: Each channel's centre in hertz. There are 2 to 4096.
        context_size: The length of a channel's row in `Sensing.context`.
        gives_risk: Each Sensing has `jammer_risk`.
        gives_truth: Each slot has a Truth.
        wants_policy: Each Action must have its `probabilities`.
        jammer_adapts: The jamming depends on the hops, so `evaluate` does not hold.
        jammer_reacts: The jammer sees the current hop, so no guarantee on hits holds.
        notes: Lines that are shown with the summary.
        lead_slots: How many slots before it is played each hop is asked for.
        report_timeout_slots: Above 0, news of a slot may come up to this many steps after its
            own, or never.
        slot_s: A slot's length in seconds.
        bit_rate_bps: Goodput at a reward of 1, in bit/s. Without it, the config's `link` gives the
            rate of a backend that reports at once, and one that reports late has only the
            goodput that it counts.
        gives_context_age: Each Sensing has `age`.
        extra_names: The names of `Feedback.extras`, which are logged as `link_<name>`.
        flow_names: The names of the flows in `StepResult.traffic`, such as `a_to_b`.
        allowed: The only channels that the backend can play, or None for all. The policy is held
            to those that the config allows as well.
        imposed_every: Above 0, one slot in this many has a `Sensing.imposed_channel`. Those
            channels must be spread evenly over the allowed ones, whatever the policy does.
        reserved_dwell_slots: The most slots that the backend imposes on any one channel in any
            window of the run's `dwell_limit`. The policy's own hops get the rest of the limit.
        flowgraph: The name of the user's flowgraph, for titles.
        link_index: Which link of a network this is, from 0.
        link_count: How many links the network has.
        plays_emitters: It has put `scenario.emitters` on its air. A run that has any needs this.

    Raises:
        SettingError: If a value is out of its range.
    """

    name: str
    frequencies_hz: tuple[float, ...]
    context_size: int = CONTEXT_SIZE
    gives_risk: bool = False
    gives_truth: bool = False
    wants_policy: bool = False
    jammer_adapts: bool = False
    jammer_reacts: bool = False
    notes: tuple[str, ...] = ()
    lead_slots: int = 0
    report_timeout_slots: int = 0
    slot_s: float | None = None
    bit_rate_bps: float | None = None
    gives_context_age: bool = False
    extra_names: tuple[str, ...] = ()
    flow_names: tuple[str, ...] = ()
    allowed: tuple[int, ...] | None = None
    imposed_every: int = 0
    reserved_dwell_slots: int = 0
    flowgraph: str | None = None
    link_index: int = 0
    link_count: int = 1
    plays_emitters: bool = False

    def __post_init__(self) -> None:
        if not 2 <= self.channel_count <= MAX_CHANNELS:
            cause = f"a plan has 2 to {MAX_CHANNELS} channels, not {self.channel_count}"
            raise SettingError("channels", cause)
        if not 1 <= self.context_size <= MAX_CONTEXT_SIZE:
            raise SettingError("context_size", f"must be from 1 to {MAX_CONTEXT_SIZE}")
        if not 0 <= self.lead_slots <= self.report_timeout_slots <= MAX_DELAY_SLOTS:
            cause = f"must be from lead_slots ({self.lead_slots}) to {MAX_DELAY_SLOTS}"
            raise SettingError("report_timeout_slots", cause)
        for name in ("slot_s", "bit_rate_bps"):
            if (value := getattr(self, name)) is not None and not 0 < value < math.inf:
                raise SettingError(name, "must be above 0")
        for key, names in (("extra_names", self.extra_names), ("flow_names", self.flow_names)):
            if not len(set(filter(str.isidentifier, names))) == len(names) <= MAX_EXTRAS:
                raise SettingError(key, f"must be at most {MAX_EXTRAS} different words")
        if self.allowed is not None and not set() < set(self.allowed) <= set(
            range(self.channel_count)
        ):
            raise SettingError("allowed", "must name one or more of the plan's channels")
        for name in ("imposed_every", "reserved_dwell_slots"):
            if getattr(self, name) < 0:
                raise SettingError(name, "must not be negative")
        if not 0 <= self.link_index < self.link_count <= MAX_LINKS:
            raise SettingError("link_index", f"must be under a link_count of 1 to {MAX_LINKS}")

    @property
    def channel_count(self) -> int:
        """The number of channels, K."""
        return len(self.frequencies_hz)


class Backend(ABC):
    """What is hopped on: a simulation, a recording or a radio. Subclass it to add one.

    An instance serves one run. The controller calls `open`, `step` once for each slot,
    `finish_run` and `close`. The class attribute `Settings` names its settings class.

    Args:
        settings: The config's `backend` section, as an instance of `Settings`.

    Example:
        >>> import numpy as np
        >>> class SecondIsBest(Backend):
        ...     def open(self, spec):
        ...         return BackendInfo("mine", (915e6, 916e6)), Sensing(0, np.ones((2, 4)))
        ...
        ...     def step(self, action):
        ...         feedback = Feedback(action.channel, float(action.channel), None, False)
        ...         return StepResult(feedback, None, Sensing(action.slot + 1, np.ones((2, 4))))
        >>> config = {"backend": SecondIsBest, "policy": "ucb", "risk": {"source": "none"}}
        >>> run(config, {"slots": 500}).mean_reward > 0.9
        True
    """

    Settings: ClassVar[type[BackendSettings]] = BackendSettings
    plugin_group: ClassVar[str] = plugins.BACKENDS
    chooses_channels: ClassVar[bool] = False
    """True if the channel plan is not known until `open`."""
    config_defaults: ClassVar[dict[str, Any]] = {}
    """Dotted config keys that suit this backend. Whatever the user sets wins."""

    def __init__(self, settings: Any) -> None:
        self.settings = settings

    @classmethod
    def interpreter(cls) -> str | None:
        """The Python that this backend needs, or None if the controller's own will do."""
        return None

    @classmethod
    def describe_installation(cls) -> str:
        """A line for `dpact doctor`. Raise DpactError to say what is missing and what to do."""
        return "ready"

    @abstractmethod
    def open(self, spec: RunSpec) -> tuple[BackendInfo, Sensing]:
        """Start a run and sense its first slot.

        That is slot 0 or `spec.first_slot`. From slot 0, a resumed controller repeats its
        logged hops to rebuild the backend's state; a real radio must not ask for that.
        """

    @abstractmethod
    def step(self, action: Action) -> StepResult:
        """Play one slot, then commit the next slot's jamming and sense it.

        A backend with a lead only queues the hop, and returns when it wants the next one, with
        the reports that it has by then.
        """

    def open_network(self, spec: RunSpec) -> tuple[SharedBand, list[tuple[BackendInfo, Sensing]]]:
        """In place of `open`, start a world for several links. Only `sim` and `trace` do."""
        raise NotImplementedError

    def begin_step(self, action: Action) -> None:  # noqa: B027  (optional)
        """Hear of the next `step` early, so as to work while the controller writes its log."""

    def prepare_step(self) -> None:  # noqa: B027  (optional)
        """Do ahead what the next `step` needs, while the controller chooses, if it is apart."""

    def finish_run(self) -> Closing:
        """Play the hops that are queued, and wait a bounded time for their reports."""
        return Closing()

    def close(self) -> None:  # noqa: B027  (optional)
        """Release everything. Also called after a failed `open`."""

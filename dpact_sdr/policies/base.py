"""The interface that every policy implements."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from dpact_sdr.core import plugins
from dpact_sdr.core.dwell import NOMINAL_SLOT_S
from dpact_sdr.core.settings import Settings, setting
from dpact_sdr.core.slots import Feedback, Floats, Mask

_UNSET: Any = None


@dataclass(frozen=True)
class PolicySetup:
    """What a policy knows of a run before it starts.

    Args:
        channel_count: The number of channels, K.
        context_size: The length of a channel's row in `Observation.context`.
        slots: The length of the run.
        jammer_budget: The most channels that are jammed in one slot, M, which guarantees are
            stated for: the run's largest `scenario.jammer.budget`.
        rng: The only source of chance that a policy may use, if its runs are to replay.
        max_feedback_delay: The most hops that can follow a slot's own before the policy is told
            of its feedback or its silence.
        slot_s: A slot's length in seconds.
        later_settings: What `retune` will be given in the run's later phases.
        link_index: Which link of a network this is, from 0. It is for schedules that were agreed
            beforehand, such as a fixed split. A policy that learns has no need of it.
        link_count: How many links the network has.
        hits_may_silence: Whether a hit can keep a slot's feedback from arriving, as on a link with
            acknowledgements. If not, silence is only the doing of a lossy return link.
    """

    channel_count: int
    context_size: int
    slots: int
    jammer_budget: int
    rng: np.random.Generator
    max_feedback_delay: int = 0
    slot_s: float = NOMINAL_SLOT_S
    later_settings: tuple[Any, ...] = ()
    link_index: int = 0
    link_count: int = 1
    hits_may_silence: bool = True


@dataclass(slots=True)
class Observation:
    """All that a policy knows of a slot before it hops. The arrays are the policy's own copies.

    Args:
        slot: The slot, counted from 0.
        context: Shape (channels, context_size). By default each row is [1, signal quality, delay
            quality, availability], with values from 0 to 1.
        risk: Shape (channels,). Each channel's chance of being jammed, from `risk.source`. It is
            all zeros under `none`.
        allowed: Shape (channels,). True for each channel that may be played.
        age: Shape (channels,). Slots since each row of `context` was measured: 0 if it is fresh,
            and inf if it never was.
        previous_channel: The last slot's channel, or None in the first slot.
        switch_cost: The share of the reward that is lost by leaving `previous_channel`.
        is_imposed: True if the backend chooses this slot's hop, whatever `decide` returns. The
            policy then learns from that hop as from an even draw among the allowed channels.
    """

    slot: int
    context: Floats
    risk: Floats
    allowed: Mask
    age: Floats = _UNSET
    previous_channel: int | None = None
    switch_cost: float = 0.0
    is_imposed: bool = False

    def __post_init__(self) -> None:
        if self.age is _UNSET:
            self.age = np.zeros(len(self.allowed))


@dataclass(slots=True)
class PastSlot:
    """A slot as it was when its hop was drawn, which `Policy.learn_from_slot` is given.

    Args:
        observation: What the policy knew then.
        channel: The channel that was played.
        probability: The probability with which that channel was drawn.
        memo: What `Policy.remember_slot` returned.
    """

    observation: Observation
    channel: int
    probability: float
    memo: Any = None


@dataclass(frozen=True)
class PolicySettings(Settings):
    """The settings that every policy has. Subclass it, as a frozen dataclass, to add more.

    Args:
        type: The policy's name.
    """

    type: str = setting("dpact", "Which policy")

    def check(self, allowed: Mask, jammer_budget: int) -> None:
        """Raise SettingError for what does not fit the channels and the jammer."""

    def warnings(self, allowed: Mask, jammer_budget: int, risk_source: str) -> list[str]:
        """What is legal here but probably not meant."""
        return []


class Policy(ABC):
    """Chooses how to hop. Subclass it and write `decide`, and `update` if it learns.

    In each slot a policy gives a distribution over the channels, and the controller draws the hop
    from it. The class attribute `Settings` names its settings class.

    Args:
        settings: The config's `policy` section, as an instance of `Settings`.
        setup: What is known of the run before it starts.

    Example:
        >>> class Strongest(Policy):
        ...     def decide(self, observation):
        ...         quality = observation.context[:, 1] * observation.context[:, 3]
        ...         return quality == quality.max()
        >>> run({"policy": Strongest, "slots": 200}, ["scenario.jammer=none"]).mean_reward > 0.9
        True
    """

    Settings: ClassVar[type[PolicySettings]] = PolicySettings
    plugin_group: ClassVar[str] = plugins.POLICIES
    diagnostic_names: ClassVar[tuple[str, ...]] = ()
    """What `diagnostics` returns. Each is logged as `policy_<name>`."""
    estimates_probabilities: ClassVar[bool] = False
    """True if `decide` returns a Monte Carlo estimate of the policy's true distribution."""
    is_fixed_schedule: ClassVar[bool] = False
    """True if its hops need neither sensing nor feedback, so `dpact schedule` can list them."""

    def __init__(self, settings: Any, setup: PolicySetup) -> None:
        self.settings = settings
        self.setup = setup

    @abstractmethod
    def decide(self, observation: Observation) -> Floats:
        """A probability for each channel. The controller removes any on barred channels."""

    def update(self, feedback: Feedback, probability: float) -> None:  # noqa: B027  (optional)
        """Learn from the last decision, whose channel was played with this probability.

        It is not called for a faulty or silent slot. A policy that has only this cannot be given
        late feedback: that takes `learn_from_slot`.
        """

    def remember_slot(self, channel: int) -> Any:
        """Hear which hop was drawn, and return whatever learning from it later will need."""
        return None

    def learn_from_slot(self, past: PastSlot, feedback: Feedback | None) -> None:
        """Learn from any earlier slot: once for each that was not faulty, and in any order.

        None is silence: the time limit has passed without feedback, as it may after a hit.
        """
        if feedback is not None:
            self.update(feedback, past.probability)

    def probabilities_without_key(self) -> Floats | None:
        """Return the last decision as it looks to someone who knows the rule but not its key.

        A jammer that is told the policy, such as `best_response`, is told this instead. Shape
        (channels,), summing to 1. None means that the policy has no secret.
        """
        return None

    def retune(self, settings: Any) -> None:
        """Take a new phase's settings, and keep what was learned."""
        self.settings = settings

    def diagnostics(self) -> Sequence[float]:
        """Figures about the last decision; NaN where one does not apply."""
        return ()

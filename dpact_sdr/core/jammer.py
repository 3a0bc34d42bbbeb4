"""The interface that every simulated jammer implements."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar, NamedTuple

import numpy as np

from dpact_sdr.core import plugins
from dpact_sdr.core.scenario import JammerSettings
from dpact_sdr.core.slots import Floats


class Reaction(NamedTuple):
    """What a jammer does once it has seen the hop; `Jammer.react_to_hop` returns it.

    Args:
        channels: The channels to jam, counted from 0. At most the jammer's `budget` of them.
        duty: The share of the slot that is jammed, up to its end, from 0 to 1.
        risk: Shape (channels,). Each channel's chance of being jammed, had it been the hop.
            If it is left out, the log has 1 for every channel after a hit, and else 0.
    """

    channels: tuple[int, ...]
    duty: float = 1.0
    risk: Floats | None = None


class Jammer(ABC):
    """Base class of simulated jammers. A subclass in a `--plugin` file becomes a jammer type.

    Before each slot, `preference` weighs the channels, and the backend draws `budget` of them to
    jam. After the slot, `observe` is told the hop. A jammer that overrides `respond_to_policy` or
    `react_to_hop` chooses again within the slot. Its `preference` is then only what an oracle is
    told beforehand. A method that returns something unusable ends the run with a BackendError.

    Args:
        settings: The config's `scenario.jammer`, as an instance of the class's `Settings`.
        channel_count: The number of channels in the plan.
        rng: The only source of chance that a jammer may use, if its runs are to repeat.

    Example:
        >>> import numpy as np
        >>> from dpact_sdr import Jammer, JammerSettings
        >>> class Strongest(Jammer):
        ...     def preference(self, slot, context):
        ...         return context[:, 1] == context[:, 1].max()
        >>> jammer = Strongest(JammerSettings(), 2, np.random.default_rng(0))
        >>> jammer.preference(0, np.array([[1, 0.2, 0.5, 1], [1, 0.9, 0.5, 1]])).tolist()
        [False, True]
    """

    Settings: ClassVar[type[JammerSettings]] = JammerSettings
    plugin_group: ClassVar[str] = plugins.JAMMERS
    adapts: ClassVar[bool] = True
    """Whether its choices depend on the hops. Off-policy estimates hold only if they do not."""

    def __init__(self, settings: Any, channel_count: int, rng: np.random.Generator) -> None:
        self.settings = settings
        self.channel_count = channel_count
        self.rng = rng
        self.budget: int = settings.budget

    @abstractmethod
    def preference(self, slot: int, context: Floats) -> Floats:
        """Return the paper's q_t: a non-negative weight for each channel, on any scale.

        Args:
            slot: The slot's number, from 0.
            context: Shape (channels, 4). Each channel's true and present row:
                [1, signal quality, delay quality, availability].
        """

    def respond_to_policy(self, probabilities: Floats, reward_lost: Floats) -> Floats:
        """Return a new preference, knowing the link's distribution but not the hop drawn from it.

        Args:
            probabilities: Shape (channels,). The chance of each channel being the hop.
            reward_lost: Shape (channels,). The reward that each would lose if it were jammed.
        """
        raise NotImplementedError

    def react_to_hop(self, channel: int) -> Reaction:
        """Return the jamming that follows the sight of this slot's hop, `channel`."""
        raise NotImplementedError

    @property
    def responds_to_policy(self) -> bool:
        """Whether the class has a `respond_to_policy` of its own."""
        return type(self).respond_to_policy is not Jammer.respond_to_policy

    @property
    def reacts_to_hop(self) -> bool:
        """Whether the class has a `react_to_hop` of its own."""
        return type(self).react_to_hop is not Jammer.react_to_hop

    def observe(self, channel: int, attacked: tuple[int, ...]) -> None:  # noqa: B027  (optional)
        """Learn, after the slot, which `channel` was played and which were `attacked`."""

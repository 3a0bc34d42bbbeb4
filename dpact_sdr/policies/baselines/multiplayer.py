"""Rules for several links in one band. Only the fixed split is told that there are others."""

import math
from dataclasses import dataclass

import numpy as np

from dpact_sdr.core.settings import setting
from dpact_sdr.core.slots import Feedback, Floats
from dpact_sdr.policies.base import Observation, PastSlot, Policy, PolicySettings, PolicySetup
from dpact_sdr.policies.baselines.bandits import CountingBandit
from dpact_sdr.policies.baselines.spread import apparent_rates, uniform_over_best
from dpact_sdr.policies.kernels.jit import kernel, specialise
from dpact_sdr.policies.late import heard_or_lost

_BISECTIONS = 20
"""Enough to find an index to within 10⁻⁶."""


@kernel
def kl_upper_bounds(plays: Floats, rewards: Floats, level: float, bounds: Floats) -> None:
    """Write the largest q with plays × kl(mean reward, q) ≤ level; infinity if never played."""
    for k in range(len(plays)):
        if plays[k] == 0.0:
            bounds[k] = math.inf
            continue
        mean = min(max(rewards[k] / plays[k], 1e-9), 1.0 - 1e-9)
        entropy = -mean * math.log(mean) - (1.0 - mean) * math.log(1.0 - mean)
        low, high, most = mean, 1.0, entropy + level / plays[k]
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            if -mean * math.log(middle) - (1.0 - mean) * math.log(1.0 - middle) <= most:
                low = middle
            else:
                high = middle
        bounds[k] = low


class SelfishKlUcb(CountingBandit):
    """kl-UCB on the link's own rewards, collisions and all (Besson and Kaufmann, 2018).

    The level of exploration is ln t. Ties are drawn at random, which is all that parts the links.
    """

    def __init__(self, settings: PolicySettings, setup: PolicySetup) -> None:
        super().__init__(settings, setup)
        self._bounds = np.zeros(setup.channel_count)
        self._bound = specialise(kl_upper_bounds, self._plays, self._rewards, 0.0, self._bounds)

    def decide(self, observation: Observation) -> Floats:
        self._bound(self._plays, self._rewards, math.log(self._round), self._bounds)
        return uniform_over_best(self._bounds, observation.allowed, 1)


@dataclass(frozen=True)
class MusicalChairsSettings(PolicySettings):
    learning_slots: int = setting(
        1000, "T₀: slots of uniform hopping before it looks for a seat", ge=1
    )


class MusicalChairs(Policy):
    """Rosenski, Shamir and Szlak's rule (2016). It takes every hit or silence for a collision.

    It hops uniformly for T₀ slots, to rank the channels and to estimate the number of links N.
    Then it draws among the N best until a slot is clear, and stays on that channel for good.
    """

    Settings = MusicalChairsSettings
    diagnostic_names = ("link_count",)

    def __init__(self, settings: MusicalChairsSettings, setup: PolicySetup) -> None:
        super().__init__(settings, setup)
        self._clear_plays, self._rewards = np.zeros((2, setup.channel_count))
        self._learning_plays = self._decisions = 0
        self._seat: int | None = None
        self._link_count = math.nan

    def decide(self, observation: Observation) -> Floats:
        allowed = observation.allowed
        count = int(np.count_nonzero(allowed))
        self._decisions += 1
        if self._decisions <= self.settings.learning_slots:
            return allowed / count
        if self._seat is not None and allowed[self._seat]:
            return 1.0 * (np.arange(len(allowed)) == self._seat)
        self._link_count = links = self._estimate_links(count)
        return uniform_over_best(self._rewards / np.maximum(self._clear_plays, 1.0), allowed, links)

    def _estimate_links(self, channel_count: int) -> int:
        """A uniform hop among N links is clear with a chance of (1 − 1/K)^(N − 1)."""
        clear_share = self._clear_plays.sum() / max(self._learning_plays, 1)
        if clear_share == 0.0 or channel_count == 1:
            return channel_count
        others = round(math.log(clear_share) / math.log(1.0 - 1.0 / channel_count))
        return min(others + 1, channel_count)

    def remember_slot(self, channel: int) -> bool:
        """Whether the slot belongs to the first phase."""
        return bool(self._decisions <= self.settings.learning_slots)

    def learn_from_slot(self, past: PastSlot, feedback: Feedback | None) -> None:
        feedback = heard_or_lost(past, feedback)
        if past.memo:
            self._learning_plays += 1
            self._clear_plays[past.channel] += not feedback.hit
            self._rewards[past.channel] += 0.0 if feedback.hit else feedback.reward
        elif self._seat is None and not feedback.hit and not past.observation.is_imposed:
            self._seat = past.channel

    def diagnostics(self) -> tuple[float]:
        return (self._link_count,)


class FixedSplit(Policy):
    """A plan agreed beforehand: the channels are dealt to the links in turn.

    Each link plays the channel of its own that has the best apparent rate, and learns nothing.
    With more links than channels, some share one.
    """

    def __init__(self, settings: PolicySettings, setup: PolicySetup) -> None:
        super().__init__(settings, setup)
        self._dealt, self._own = np.zeros((2, setup.channel_count), np.bool_)

    def decide(self, observation: Observation) -> Floats:
        allowed = observation.allowed
        if (allowed > self._dealt).any():  # a channel that is barred for a while keeps its owner
            self._dealt |= allowed
            channels = np.flatnonzero(self._dealt)
            self._own.fill(False)
            self._own[channels[self.setup.link_index % len(channels) :: self.setup.link_count]] = 1
        own = self._own & allowed
        return uniform_over_best(apparent_rates(observation), own if own.any() else allowed, 1)

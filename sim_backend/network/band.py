"""The band that the links share: collisions, and the best that the links could have done."""

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np
from scipy.optimize import linear_sum_assignment

from dpact_sdr.core.backend import RunSpec
from dpact_sdr.core.network import SharedBand, jains_index
from dpact_sdr.core.reward import to_db
from dpact_sdr.core.slots import Action, Sensing, StepResult, Truth
from sim_backend.adversary import Attack
from sim_backend.detector import HitDetector
from sim_backend.network.jamming import NetworkAdversary
from sim_backend.world import ChannelState


class SimulatedBand(SharedBand):
    def __init__(
        self, spec: RunSpec, channel_count: int, states: Sequence[Iterator[ChannelState]]
    ) -> None:
        """`states` has each link's channels, or one entry that all the links share."""
        self._budget, self._settings, self._sources = spec.link, spec.network, states
        self._allowed_in = spec.allowed_in
        self._count = count = spec.network.links
        self._detectors = [HitDetector(spec.seed, link) for link in range(count)]
        self.adversary = NetworkAdversary(spec, channel_count)
        self._rewards = [0.0] * count
        self._best_reward, self._slots, self._hops, self._collisions = 0.0, 0, 0, 0
        self._last_channels: list[int | None] = [None] * count
        self.sensings = self._sense()

    def step(self, actions: Sequence[Action | None]) -> list[StepResult | None]:
        hops = {link: action for link, action in enumerate(actions) if action is not None}
        states, attacks = self._states, self.adversary.strike(self._states, hops)
        crowds = Counter(action.channel for action in hops.values())
        best_rewards = self._best_rewards(list(hops), next(iter(attacks.values())))
        self.sensings = self._sense()
        results: list[StepResult | None] = [None] * self._count
        for (link, action), best_reward in zip(hops.items(), best_rewards, strict=True):
            state, channel = states[link], action.channel
            truth = self._truth(state, channel, attacks[link], crowds[channel] - 1)
            truth.best_reward = best_reward
            feedback = self._detectors[link].feedback(state, channel, truth)
            results[link] = StepResult(feedback, truth, self.sensings[link])
            self._add(link, channel, truth)
        self._slots += 1
        self._best_reward += sum(best_rewards)
        return results

    def figures(self) -> dict[str, float]:
        total = sum(self._rewards)
        figures = {
            "mean_reward": total / (self._count * self._slots) if self._slots else None,
            "collision_rate": self._collisions / self._hops if self._hops else None,
            "share_of_best": total / self._best_reward if self._best_reward else None,
            "fairness": jains_index(self._rewards, self._count),
        }
        return {name: value for name, value in figures.items() if value is not None}

    def _add(self, link: int, channel: int, truth: Truth) -> None:
        has_switched = self._last_channels[link] not in (None, channel)
        self._rewards[link] += truth.reward * (1.0 - self._budget.switch_cost * has_switched)
        self._last_channels[link] = channel
        self._hops += 1
        self._collisions += bool(truth.collided)

    def _sense(self) -> list[Sensing]:
        self._states = [next(source) for source in self._sources]
        self._states *= self._count // len(self._sources)
        risk = self.adversary.commit(self._states)
        return [Sensing(state.slot, state.context, risk) for state in self._states]

    def _truth(self, state: ChannelState, channel: int, attack: Attack, others: int) -> Truth:
        """SINR = P·H / (N + duty·I_jam·1{hit} + I_link·others), and its reward."""
        hit = channel in attack.channels
        added = attack.power * attack.duty * hit + self._settings.interference_power * others
        sinr = state.signal.item(channel) / (state.noise.item(channel) + added)
        reward = self._budget.reward(sinr, state.free.item(channel))
        return Truth(reward, to_db(sinr), hit, attack.channels, attack.late_risk, others > 0)

    def _best_rewards(self, links: list[int], attack: Attack) -> list[float]:
        """Each link's part of the highest total on different channels, under this same attack."""
        states = [self._states[link] for link in links]
        noise = np.array([state.noise for state in states])
        noise[:, list(attack.channels)] += attack.power * attack.duty
        sinr = np.array([state.signal for state in states]) / noise
        rewards = self._budget.rewards(sinr, states[0].free)
        if (allowed := self._allowed_in(states[0].slot)) is not None:
            rewards = rewards[:, sorted(set(allowed))]
        rows, channels = linear_sum_assignment(rewards, maximize=True)
        best = np.zeros(len(links))
        best[rows] = rewards[rows, channels]
        return best.tolist()

"""A network's run as one episode of several agents."""

import os
from collections.abc import Mapping, Sequence
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path
from typing import Any

import gymnasium
import numpy as np
from pettingzoo import ParallelEnv

from dpact_sdr.config.loading import ConfigSource, Overrides, link_config, load_config
from dpact_sdr.control.agent import Agent
from dpact_sdr.control.connection import open_links
from dpact_sdr.control.network import PlayedLink, conclude, own_links
from dpact_sdr.core.errors import InputError
from dpact_sdr.gym import spaces
from dpact_sdr.gym.episode import Episode
from dpact_sdr.gym.spaces import ActionKind, Features, Info
from dpact_sdr.runlog.folder import refuse_existing_run
from dpact_sdr.runlog.network import NetworkRecord, link_folder
from dpact_sdr.runlog.summary import Summary

_TIMINGS = ("slots_per_s", "latency_p50_us", "latency_p99_us")
"""Left out of an info, which must be the same whenever the seed and the actions are."""
_Step = tuple[
    dict[str, Features], dict[str, float], dict[str, bool], dict[str, bool], dict[str, Info]
]


class HoppingParallelEnv(ParallelEnv[str, Features, Any]):  # type: ignore[misc]
    """A PettingZoo parallel environment in which each agent is one link of a network.

    The agents are named `link_0`, `link_1` and so on. Each has the observation, action, reward and
    info of a `HoppingEnv`. All are truncated after the config's `slots`, and each one's last info
    then has the network's `summary`. An info's `allowed` is 1 for each channel that may be played,
    and where actions are channels it is the `action_mask` too.

    Args:
        config: As for `load_config`. Its `network.links` must be 2 or more.
        overrides: Changes to it, as for `load_config`.
        render_mode: Must be None. Save an episode and use `dpact report` to see it.
        actions: What each action space describes: a `channel`, or `probabilities`.
        agent_links: The links that are agents. The others play the config's policies. None is all.

    Raises:
        InputError: If the config or an action cannot be used.

    Example:
        >>> environment = HoppingParallelEnv({"slots": 100, "network": {"links": 2}})
        >>> observations, infos = environment.reset(seed=1)
        >>> _, rewards, _, _, infos = environment.step({"link_0": 3, "link_1": 3})
        >>> infos["link_0"]["hit"]
        True
        >>> environment.close()
    """

    metadata = {"name": "dpact_sdr_hopping_v0", "render_modes": []}  # noqa: RUF012

    def __init__(
        self,
        config: ConfigSource = None,
        overrides: Overrides = (),
        render_mode: None = None,
        actions: ActionKind = "channel",
        agent_links: Sequence[int] | None = None,
    ) -> None:
        self._config, self.render_mode = load_config(config, overrides), render_mode
        if self._config.network.links < 2:
            raise InputError("network.links must be 2 or more; HoppingEnv plays a lone link")
        self._indices = own_links(self._config)
        self._agent_links = self._indices if agent_links is None else sorted(set(agent_links))
        if not set() < set(self._agent_links) <= set(self._indices):
            raise InputError(f"agent_links must be one or more of {self._indices}")
        self.possible_agents = [f"link_{index}" for index in self._agent_links]
        self.agents: list[str] = []
        self._resources = ExitStack()
        self._seeds: np.random.Generator | None = None
        self._begin(self._config.seed, None)  # only the backend knows the channel plan
        info = self._episodes[self.possible_agents[0]].info
        self.close()
        names, self._channel_count = self.possible_agents, info.channel_count
        self.observation_spaces = {name: spaces.observation_space(info) for name in names}
        self.action_spaces = {name: spaces.action_space(info, actions) for name in names}

    def observation_space(self, agent: str) -> gymnasium.Space[Any]:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> gymnasium.Space[Any]:
        return self.action_spaces[agent]

    def reset(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[dict[str, Features], dict[str, Info]]:
        """Seeds are as for `HoppingEnv.reset`. `options={"out": FOLDER}` saves the episode."""
        if seed is None and self._seeds is None and "seed" in self._config.places:
            seed = self._config.seed
        if seed is not None or self._seeds is None:
            self._seeds = np.random.default_rng(seed)
        seed = int(self._seeds.integers(2**53)) if seed is None else seed
        self._begin(seed, (options or {}).get("out"))
        observations, infos = {}, {}
        for name, episode in self._episodes.items():
            observations[name], infos[name] = spaces.observe(episode)
        return observations, self._for_pettingzoo(infos)

    def step(self, actions: Mapping[str, Any]) -> _Step:
        """Play one slot. `actions` has one for every agent, by name."""
        if not (names := self.agents):
            raise gymnasium.error.ResetNeeded("call reset() first")
        if set(actions) != set(names):
            raise InputError(f"actions must have one entry for each of {', '.join(names)}")
        weights = [spaces.weights_of(actions[name], self._channel_count) for name in names]
        for episode, own in zip(self._episodes.values(), weights, strict=True):
            episode.hop(own)
        for link in self._others:
            link.hop()
        for link in self._others:
            link.hear()
        observations, rewards, infos = {}, {}, {}
        for name, episode in self._episodes.items():
            observations[name], rewards[name], infos[name] = spaces.hear(episode)
        if is_over := episode.summary is not None:
            summary = self._conclude([link.finish() for link in self._others])
            untimed: Any = dict.fromkeys(_TIMINGS)
            summary = replace(summary, **untimed, links=[link | untimed for link in summary.links])
            infos = {name: info | {"summary": summary} for name, info in infos.items()}
            self.close()
        terminated, truncated = dict.fromkeys(names, False), dict.fromkeys(names, is_over)
        return observations, rewards, terminated, truncated, self._for_pettingzoo(infos)

    def close(self) -> None:
        """An episode that is left early is saved as an unfinished run."""
        with self._resources:
            if self.agents:
                self._conclude([link.abandon() for link in self._others])

    def _for_pettingzoo(self, infos: dict[str, Info]) -> dict[str, Info]:
        """It hands any `action_mask` to the action space, and a Box takes none."""
        for name, info in infos.items():
            info["allowed"] = info["action_mask"]
            if isinstance(self.action_spaces[name], gymnasium.spaces.Box):
                del info["action_mask"]
        return infos

    def _begin(self, seed: int, out: str | os.PathLike[str] | None) -> None:
        self.close()
        config = self._config.with_seed(seed)
        self._folder = folder = None if out is None else Path(out)
        if folder is not None:
            refuse_existing_run(folder)
        self._episodes: dict[str, Episode] = {}
        self._others: list[PlayedLink] = []
        with ExitStack() as stack:
            opened = stack.enter_context(open_links(config, self._indices, in_process=True))
            for index, ends in zip(self._indices, opened, strict=True):
                own, place = link_config(config, index), folder and link_folder(folder, index)
                if index in self._agent_links:
                    episode = Episode(own, ends, place, "a PettingZoo agent")
                    self._episodes[f"link_{index}"] = stack.enter_context(closing(episode))
                else:
                    link = PlayedLink.begin(own, Agent(own, ends[1]), ends, place)
                    stack.callback(link.recording.close)
                    self._others.append(link)
            self._record = NetworkRecord(config.to_dict(), self._indices)
            if folder is not None:
                self._record.save(folder)
            self._resources, self.agents = stack.pop_all(), list(self.possible_agents)

    def _conclude(self, others: list[Summary]) -> Summary:
        self.agents = []
        links = [*others, *(episode.close() for episode in self._episodes.values())]
        return conclude(self._record, sorted(links, key=lambda s: s.link_index or 0), self._folder)

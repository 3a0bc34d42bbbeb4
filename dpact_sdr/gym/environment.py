"""One run as one episode."""

import os
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any

import gymnasium

from dpact_sdr.config.checks import located
from dpact_sdr.config.loading import ConfigSource, Overrides, link_config, load_config
from dpact_sdr.control.connection import connect
from dpact_sdr.core.errors import InputError
from dpact_sdr.gym import spaces
from dpact_sdr.gym.episode import Episode
from dpact_sdr.gym.lease import sole_use
from dpact_sdr.gym.spaces import ActionKind, Features


class HoppingEnv(gymnasium.Env[Features, Any]):
    """A Gymnasium environment in which the agent is the hopping policy, on any backend.

    An episode is one run, and is truncated after the config's `slots`. An observation has shape
    (channels, context_size + 1): each channel's context, and then its risk from `risk.source`.
    The reward is goodput as a share of its cap, summed over the slots whose feedback arrived in
    this step. The config's policy is not used.

    Args:
        config: A YAML file's path, a mapping of the same shape, a Config, or None for the defaults.
        overrides: Changes to it, as for `load_config`.
        render_mode: Must be None. Save an episode and use `dpact report` to see it.
        actions: What `action_space` describes: a `channel`, or `probabilities`, which are a weight
            for each channel from which the hop is drawn. `step` takes either.

    Raises:
        InputError: If the config or an action cannot be used.

    Example:
        >>> environment = HoppingEnv({"slots": 100, "channels": {"count": 8}})
        >>> observation, info = environment.reset(seed=1)
        >>> observation.shape
        (8, 5)
        >>> observation, reward, terminated, truncated, info = environment.step(3)
        >>> info["channel"]
        3
        >>> environment.close()
    """

    def __init__(
        self,
        config: ConfigSource = None,
        overrides: Overrides = (),
        render_mode: None = None,
        actions: ActionKind = "channel",
    ) -> None:
        self._config = load_config(config, overrides)
        if self._config.network.links > 1:
            raise InputError("network.links is above 1; HoppingParallelEnv plays a network")
        self._config = link_config(self._config, 0) if self._config.network.each else self._config
        self._resources = ExitStack()
        self._episode: Episode | None = None
        self._is_seeded = False
        info = self._begin(self._config.seed, None).info  # only the backend knows the channel plan
        self.close()
        self._count = info.channel_count
        self.observation_space = spaces.observation_space(info)
        self.action_space = spaces.action_space(info, actions)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Features, dict[str, Any]]:
        """A seed gives the world that `dpact run` meets with it.

        Without one, the first episode has the config's seed if that names one, and a random seed
        otherwise. `options={"out": FOLDER}` saves the episode as a run.
        """
        if unknown := set(options or ()) - {"out"}:
            raise InputError(f"unknown option {min(unknown)!r}; the only one is 'out'")
        if seed is None and not self._is_seeded and "seed" in self._config.places:
            seed = self._config.seed
        super().reset(seed=seed)
        self._is_seeded = True
        seed = int(self.np_random.integers(2**53)) if seed is None else seed
        return spaces.observe(self._begin(seed, (options or {}).get("out")))

    def step(self, action: Any) -> tuple[Features, float, bool, bool, dict[str, Any]]:
        episode = self._episode
        if episode is None:
            raise gymnasium.error.ResetNeeded("call reset() first")
        episode.hop(spaces.weights_of(action, self._count))
        observation, reward, info = spaces.hear(episode)
        if is_over := episode.summary is not None:
            info["summary"] = episode.summary
            self.close()
        return observation, reward, False, is_over, info

    def close(self) -> None:
        self._episode = None
        self._resources.close()

    def _begin(self, seed: int, out: str | os.PathLike[str] | None) -> Episode:
        self.close()
        config = self._config.with_seed(seed)
        with ExitStack() as stack:
            if config.backend.endpoint is not None:
                stack.enter_context(sole_use(config.backend.endpoint))
            backend = stack.enter_context(connect(config.backend, in_process=True))
            with located(config):
                opened = backend, *backend.open(config.spec())
            episode = Episode(
                config, opened, None if out is None else Path(out), "a Gymnasium agent"
            )
            self._episode = stack.enter_context(closing(episode))
            self._resources = stack.pop_all()
        return episode

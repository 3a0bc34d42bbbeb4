"""One run as one episode."""

import os
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

import gymnasium
import numpy as np
from numpy.typing import NDArray

from dpact_sdr.config.loading import ConfigSource, Overrides, load_config
from dpact_sdr.core.errors import InputError
from dpact_sdr.core.slots import Feedback, Floats
from dpact_sdr.gym.episode import Episode
from dpact_sdr.gym.lease import sole_use
from dpact_sdr.policies.base import PastSlot

Observation = NDArray[np.float32]


class HoppingEnv(gymnasium.Env[Observation, Any]):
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
        actions: Literal["channel", "probabilities"] = "channel",
    ) -> None:
        if actions not in ("channel", "probabilities"):
            raise InputError(f"actions must be 'channel' or 'probabilities', not {actions!r}")
        self._config = load_config(config, overrides)
        self._resources = ExitStack()
        self._episode: Episode | None = None
        self._is_seeded = False
        info = self._begin(self._config.seed, None).info  # only the backend knows the channel plan
        self.close()
        self._count = count = info.channel_count
        shape = count, info.context_size + 1
        self.observation_space = gymnasium.spaces.Box(0.0, 1.0, shape, np.float32)
        self.action_space = gymnasium.spaces.Discrete(count)
        if actions == "probabilities":
            self.action_space = gymnasium.spaces.Box(0.0, 1.0, (count,), np.float32)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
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
        return self._observe(self._begin(seed, (options or {}).get("out")))

    def step(self, action: Any) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        episode = self._episode
        if episode is None:
            raise gymnasium.error.ResetNeeded("call reset() first")
        row, news = episode.step(self._weights(action))
        observation, info = self._observe(episode)
        told = [_told(*item) for item in news]
        own = next((item for item in told if item["slot"] == row.decision.sensed.slot), {})
        info |= {"sinr_db": own.get("sinr_db"), "hit": own.get("hit"), "feedback": told}
        info |= {"channel": row.decision.channel, "fault": row.feedback and row.feedback.fault}
        if is_over := episode.summary is not None:
            info["summary"] = episode.summary
            self.close()
        return observation, sum((item["reward"] or 0.0 for item in told), 0.0), False, is_over, info

    def close(self) -> None:
        self._episode = None
        self._resources.close()

    def _begin(self, seed: int, out: str | os.PathLike[str] | None) -> Episode:
        self.close()
        config = replace(self._config, seed=seed)
        config.places.update(self._config.places)
        with ExitStack() as stack:
            if config.backend.endpoint is not None:
                stack.enter_context(sole_use(config.backend.endpoint))
            episode = Episode(config, None if out is None else Path(out))
            self._episode = stack.enter_context(closing(episode))
            self._resources = stack.pop_all()
        return episode

    def _weights(self, action: Any) -> Floats:
        """As for any policy, weight on a barred channel goes to the allowed ones."""
        values = np.asarray(action)
        if values.shape == () and values.dtype.kind in "iu" and 0 <= values < self._count:
            return np.eye(1, self._count, int(values))[0]
        if values.shape != (self._count,) or values.dtype.kind not in "fiu":
            raise InputError(f"no channel {action!r}, nor a weight for each of {self._count}")
        if not (values.min() >= 0 and np.isfinite(values.sum())):
            raise InputError("an action's weights must be finite and not negative")
        return values.astype(np.float64) if values.any() else np.ones(self._count)

    def _observe(self, episode: Episode) -> tuple[Observation, dict[str, Any]]:
        seen = episode.observation
        observation = np.column_stack((seen.context, seen.risk)).astype(np.float32)
        return observation, {"action_mask": seen.allowed.astype(np.int8), "age": seen.age}


def _told(past: PastSlot, feedback: Feedback | None) -> dict[str, Any]:
    """Silence has None for all that would have been measured."""
    measured = {name: getattr(feedback, name, None) for name in ("reward", "sinr_db", "hit")}
    return {"slot": past.observation.slot, "channel": past.channel, **measured}

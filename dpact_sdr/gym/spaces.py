"""What an agent sees and does, which is the same in both environments."""

from typing import Any, Literal

import gymnasium
import numpy as np
from numpy.typing import NDArray

from dpact_sdr.core.backend import BackendInfo
from dpact_sdr.core.errors import InputError
from dpact_sdr.core.slots import Feedback, Floats
from dpact_sdr.gym.episode import Episode
from dpact_sdr.policies.base import PastSlot

ActionKind = Literal["channel", "probabilities"]
Features = NDArray[np.float32]
Info = dict[str, Any]


def observation_space(info: BackendInfo) -> gymnasium.Space[Any]:
    return gymnasium.spaces.Box(0.0, 1.0, (info.channel_count, info.context_size + 1), np.float32)


def action_space(info: BackendInfo, actions: ActionKind) -> gymnasium.Space[Any]:
    if actions == "channel":
        return gymnasium.spaces.Discrete(info.channel_count)
    if actions == "probabilities":
        return gymnasium.spaces.Box(0.0, 1.0, (info.channel_count,), np.float32)
    raise InputError(f"actions must be 'channel' or 'probabilities', not {actions!r}")


def weights_of(action: Any, count: int) -> Floats:
    """As for any policy, weight on a barred channel goes to the allowed ones."""
    values = np.asarray(action)
    if values.shape == () and values.dtype.kind in "iu" and 0 <= values < count:
        return np.eye(1, count, int(values))[0]
    if values.shape != (count,) or values.dtype.kind not in "fiu":
        raise InputError(f"no channel {action!r}, nor a weight for each of {count}")
    if not (values.min() >= 0 and np.isfinite(values.sum())):
        raise InputError("an action's weights must be finite and not negative")
    return values.astype(np.float64) if values.any() else np.ones(count)


def observe(episode: Episode) -> tuple[Features, Info]:
    seen = episode.observation
    features = np.column_stack((seen.context, seen.risk)).astype(np.float32)
    return features, {"action_mask": seen.allowed.astype(np.int8), "age": seen.age}


def hear(episode: Episode) -> tuple[Features, float, Info]:
    """End the slot that `Episode.hop` began. The reward is of all feedback that has arrived."""
    row, news = episode.hear()
    features, info = observe(episode)
    told = [_told(*item) for item in news]
    own = next((item for item in told if item["slot"] == row.decision.sensed.slot), {})
    info |= {"sinr_db": own.get("sinr_db"), "hit": own.get("hit"), "feedback": told}
    info |= {"channel": row.decision.channel, "fault": row.feedback and row.feedback.fault}
    return features, sum((item["reward"] or 0.0 for item in told), 0.0), info


def _told(past: PastSlot, feedback: Feedback | None) -> Info:
    """Silence has None for all that would have been measured."""
    measured = {name: getattr(feedback, name, None) for name in ("reward", "sinr_db", "hit")}
    return {"slot": past.observation.slot, "channel": past.channel, **measured}

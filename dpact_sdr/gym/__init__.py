"""Environments for reinforcement learning. Importing this registers `dpact_sdr/Hopping-v0`.

`HoppingEnv` is for Gymnasium, on any backend. `HoppingParallelEnv` is for PettingZoo, on a network,
and `parallel_env` is PettingZoo's usual name for it.
"""

from typing import TYPE_CHECKING, Any

import gymnasium

from dpact_sdr.gym.environment import HoppingEnv

if TYPE_CHECKING:
    from dpact_sdr.gym.parallel import HoppingParallelEnv

    parallel_env = HoppingParallelEnv

__all__ = ["HoppingEnv", "HoppingParallelEnv", "parallel_env"]

gymnasium.register("dpact_sdr/Hopping-v0", entry_point="dpact_sdr.gym:HoppingEnv")


def __getattr__(name: str) -> Any:
    """PettingZoo is imported only by those who use it."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from dpact_sdr.gym.parallel import HoppingParallelEnv

    return HoppingParallelEnv

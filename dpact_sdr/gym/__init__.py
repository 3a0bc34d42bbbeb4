"""A Gymnasium environment over any backend. Importing this registers `dpact_sdr/Hopping-v0`."""

import gymnasium

from dpact_sdr.gym.environment import HoppingEnv

__all__ = ["HoppingEnv"]

gymnasium.register("dpact_sdr/Hopping-v0", entry_point="dpact_sdr.gym:HoppingEnv")

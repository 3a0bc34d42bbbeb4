"""Plays the Gymnasium environment with a rule of thumb: python gym_agent.py"""

import gymnasium

import dpact_sdr.gym  # noqa: F401  (registers the environment)

with gymnasium.make("dpact_sdr/Hopping-v0", config={"slots": 2000}) as env:
    observation, info = env.reset(seed=1)
    rewards, truncated = [], False
    while not truncated:
        _, quality, _, free, risk = observation.T
        channel = (quality * free * (1 - risk) * info["action_mask"]).argmax()
        observation, reward, _, truncated, info = env.step(channel)
        rewards.append(float(reward))
print(f"mean reward {sum(rewards) / len(rewards):.3f}")

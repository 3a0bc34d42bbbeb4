"""`policy.type: planner`."""

from dataclasses import dataclass

from dpact_sdr.core.settings import setting
from dpact_sdr.policies.max_hit import BoundedSettings


@dataclass(frozen=True)
class PlannerSettings(BoundedSettings):
    temperature: float = setting(0.005, "Of the softmax that exploits", ge=1e-9, le=1e6)
    hit_cost: float = setting(1.5, "Extra cost of a hit, in best rewards", ge=0, le=1e6)
    optimism: float = setting(0.1, "Weight of a context's uncertainty", ge=0, le=1e6)
    forgetting: float = setting(0.9998, "Share of quality data kept per slot", gt=0, le=1)
    switch_probability: float = setting(
        0.001, "Chance per slot that the jammer changes its kind", ge=1e-12, le=1
    )
    revision: int = setting(
        3,
        "1 and 2 are earlier planners, which stored runs replay with",
        ge=1,
        le=3,
        structural=True,
        unrecorded=1,
    )

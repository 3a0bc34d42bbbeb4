"""The `risk` section. It is apart from the sources so that loading a config needs no Numba."""

from dataclasses import dataclass
from typing import Literal

from dpact_sdr.core.settings import Settings, setting


@dataclass(frozen=True)
class RiskSettings(Settings):
    source: Literal["oracle", "learned", "none"] = setting(
        "oracle", "The jammer's own marginals, an estimate from detected hits, or nothing"
    )
    revision: int = setting(
        2,
        "Of the learned estimate. 1 has no long periods, transitions or risky contexts",
        ge=1,
        le=2,
        unrecorded=1,
    )

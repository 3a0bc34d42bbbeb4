"""All that a planner of revision 1 or 2 has learned."""

from typing import Any, NamedTuple

import numpy as np

from dpact_sdr.core.slots import Floats
from dpact_sdr.policies.kernels.compiled import Constants
from dpact_sdr.policies.planner.beliefs import Beliefs, new_beliefs
from dpact_sdr.policies.planner.damage import new_damage
from dpact_sdr.policies.planner.legacy.floor import new_legacy_ledger
from dpact_sdr.policies.planner.legacy.quality import LegacyQuality, new_legacy_quality
from dpact_sdr.policies.planner.silence import new_tally
from dpact_sdr.policies.planner.switching import Persistence, new_persistence


class LegacyState(NamedTuple):
    constants: Constants
    """The settings, and `jammer_budget`. Like the ledger and the tally, an array of one record."""
    quality: LegacyQuality
    damage: Floats
    persistence: Persistence
    beliefs: Beliefs
    ledger: Any
    silence_tally: Any
    recent_hit_share: Floats
    """In an array of one."""


def new_legacy_state(constants: Constants, channel_count: int, context_size: int) -> LegacyState:
    return LegacyState(
        constants=constants,
        quality=new_legacy_quality(channel_count, context_size, int(constants[0]["revision"])),
        damage=new_damage(),
        persistence=new_persistence(channel_count),
        beliefs=new_beliefs(channel_count),
        ledger=new_legacy_ledger(),
        silence_tally=new_tally(),
        recent_hit_share=np.zeros(1),
    )

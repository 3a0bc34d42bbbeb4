"""All that the planner has learned."""

from typing import Any, NamedTuple

import numpy as np

from dpact_sdr.core.slots import Floats
from dpact_sdr.policies.kernels.compiled import Constants
from dpact_sdr.policies.planner.beliefs import Beliefs, new_beliefs
from dpact_sdr.policies.planner.collisions import Collisions, new_collisions
from dpact_sdr.policies.planner.damage import new_damage
from dpact_sdr.policies.planner.doubt import new_doubt
from dpact_sdr.policies.planner.floor import new_ledger
from dpact_sdr.policies.planner.quality import QualityModel, new_quality
from dpact_sdr.policies.planner.silence import new_tally
from dpact_sdr.policies.planner.steady_hits import SteadyHits, new_steady_hits
from dpact_sdr.policies.planner.switching import Persistence, new_persistence


class PlannerState(NamedTuple):
    constants: Constants
    """The settings and some of the setup. Like the ledger and the tally, an array of one record."""
    quality: QualityModel
    damage: Floats
    doubt: Floats
    collisions: Collisions
    steady: SteadyHits
    persistence: Persistence
    beliefs: Beliefs
    ledger: Any
    silence_tally: Any
    hit_share: Floats
    """Of the recent slots that were heard of, in an array of one."""


def new_state(constants: Constants, channel_count: int, context_size: int) -> PlannerState:
    return PlannerState(
        constants=constants,
        quality=new_quality(channel_count, context_size),
        damage=new_damage(),
        doubt=new_doubt(),
        collisions=new_collisions(channel_count),
        steady=new_steady_hits(channel_count),
        persistence=new_persistence(channel_count),
        beliefs=new_beliefs(channel_count),
        ledger=new_ledger(),
        silence_tally=new_tally(),
        hit_share=np.zeros(1),
    )

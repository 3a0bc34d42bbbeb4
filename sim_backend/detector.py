"""The simulator's receiver: exact but for the scenario's mistakes in detecting a hit."""

from dpact_sdr.core.seeds import Stream, generator, link_branch, uniforms
from dpact_sdr.core.slots import Feedback, Truth
from sim_backend.world import ChannelState


class HitDetector:
    def __init__(self, seed: int, link_index: int = 0) -> None:
        self._draws = uniforms(generator(seed, Stream.DETECTOR, *link_branch(link_index)))

    def feedback(self, state: ChannelState, channel: int, truth: Truth) -> Feedback:
        """Another link on the channel looks like jamming."""
        errors, hit = state.scenario.detector, truth.hit or bool(truth.collided)
        chance = errors.miss_probability if hit else errors.false_alarm_probability
        return Feedback(channel, truth.reward, truth.sinr_db, hit != (next(self._draws) < chance))

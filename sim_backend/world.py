"""The scenario model. It feeds the simulator and GNU Radio's simulated channel alike."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import count, repeat

import numpy as np

from dpact_sdr.core.backend import RunSpec
from dpact_sdr.core.reward import LinkBudget, signal_quality
from dpact_sdr.core.scenario import Scenario
from dpact_sdr.core.seeds import Stream, generator, link_branch
from dpact_sdr.core.slots import Floats, Ints, Mask
from sim_backend.fading import BlockFading, Complexes
from sim_backend.regimes import RANKED_REGIMES, Draws, Regimes, availability_step, ranked

_BLOCK_SLOTS = 256


@dataclass(slots=True)
class ChannelState:
    """Every channel in one slot, before any jamming. Powers are linear, one per channel."""

    slot: int
    scenario: Scenario
    signal: Floats
    """Received power P·H."""
    noise: Floats
    """N: the noise floor with all interference, visible or not."""
    visible: Floats
    """V: the part of the interference that shows in the context."""
    free: Mask
    context: Floats
    fade: Complexes | None = None
    """The complex gains behind H, where the model gives them phases."""

    def reward_lost(self, link: LinkBudget) -> Floats:
        """What each channel would lose if it were jammed for the whole slot."""
        jammed = self.signal / (self.noise + self.scenario.jammer.power)
        return link.rewards(self.signal / self.noise, self.free) - link.rewards(jammed, self.free)

    def measured_context(self, snr: Floats, free: Mask) -> Floats:
        """The context with a receiver's own P·H / (floor + V) and availability put in."""
        context = self.context.copy()
        quality = signal_quality(np.maximum(snr, 0.0))
        context[:, 1] = ranked(quality) if self.scenario.regime in RANKED_REGIMES else quality
        context[:, 3] += availability_step(self.scenario) * (free.astype(np.float64) - self.free)
        return context


class _LastingOccupancy:
    """Each channel keeps its last draw with probability ρ, so its occupancy has correlation ρ."""

    def __init__(self, rng: np.random.Generator) -> None:
        self._rng = rng
        self._last: Floats | None = None

    def draws(self, independent: Floats, correlation: float) -> Floats:
        draws = independent
        if correlation > 0.0:
            rows = np.arange(1, len(independent) + 1)[:, None]
            is_new = self._rng.random(independent.shape) >= correlation
            before = independent[0] if self._last is None else self._last
            newest = np.maximum.accumulate(rows * is_new, axis=0)
            draws = np.take_along_axis(np.vstack((before, independent)), newest, axis=0)
        self._last = draws[-1]
        return draws


def channel_states(
    spec: RunSpec,
    channel_count: int,
    link_index: int = 0,
    frequencies_hz: tuple[float, ...] | None = None,
    fades: Callable[[Scenario, Ints], Complexes] | None = None,
) -> Iterator[ChannelState]:
    """Slot after slot from 0, without end. Fades and occupancy depend on the seed alone.

    The links of a network differ in their fades and in nothing else. `frequencies_hz` are the
    channels if they are not the spec's. `fades` gives a block of slots' gains in place of ours.
    """
    channel_rng = generator(spec.seed, Stream.CHANNEL, *link_branch(link_index))
    occupancy_rng = generator(spec.seed, Stream.OCCUPANCY)
    regime_rng = generator(spec.seed, Stream.REGIME)
    regimes = Regimes(spec.link, channel_count, regime_rng)
    phase_rng = generator(spec.seed, Stream.CHANNEL, 0, *link_branch(link_index))
    fading = BlockFading(frequencies_hz or spec.channels.centres_hz(), phase_rng)
    occupants = _LastingOccupancy(generator(spec.seed, Stream.OCCUPANCY, 0))
    shape = (_BLOCK_SLOTS, channel_count)
    ends = [phase.from_slot for phase in spec.phases[1:]] + [np.iinfo(np.int64).max]
    for first in count(0, _BLOCK_SLOTS):
        block = Draws(
            slots=np.arange(first, first + _BLOCK_SLOTS),
            gain=channel_rng.standard_exponential(shape),
            occupancy=occupancy_rng.random(shape),
            normal=regime_rng.standard_normal(shape),
            uniform=regime_rng.random(shape),
            transition=regime_rng.random((_BLOCK_SLOTS, 2)),
        )
        for phase, end in zip(spec.phases, ends, strict=True):
            start, stop = max(phase.from_slot - first, 0), min(end - first, _BLOCK_SLOTS)
            if start >= stop:
                continue
            draws = block.rows(start, stop)
            if fades is None:
                gains = fading.fades(phase.scenario, draws.gain)
            else:
                gains = fades(phase.scenario, draws.slots).astype(np.complex128)
            if gains is not None:
                draws.gain = np.abs(gains) ** 2
            draws.occupancy = occupants.draws(draws.occupancy, phase.scenario.occupancy_correlation)
            now = regimes.conditions(phase.scenario, draws)
            yield from map(
                ChannelState,
                draws.slots.tolist(),
                [phase.scenario] * (stop - start),
                spec.link.tx_power * draws.gain,
                spec.link.noise_power + now.visible + now.hidden,
                now.visible,
                now.free,
                now.context,
                repeat(None) if gains is None else gains,
            )

"""Recordings as measurements of every channel, and measurements as slots."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import count, islice

import numpy as np

from dpact_sdr.core.backend import RunSpec
from dpact_sdr.core.channels import ChannelPlan
from dpact_sdr.core.errors import BackendError, SettingError
from dpact_sdr.core.reward import signal_quality
from dpact_sdr.core.seeds import Stream, generator
from dpact_sdr.core.slots import CONTEXT_SIZE, Floats
from sim_backend.world import ChannelState

_MEMORY_MEASUREMENTS = 20
_MAX_CACHED_VALUES = 2**16


@dataclass(slots=True)
class ChannelSnapshot:
    """Every channel during one sweep or round, in the link budget's unit of power."""

    signal: Floats
    noise: Floats
    delivery: Floats
    """The chance that a slot on the channel is free."""
    seen_snr: Floats
    """What a receiver would make of it afterwards, knowing nothing of later measurements.
    NaN for a channel that has not been measured yet."""
    seen_availability: Floats


@dataclass
class Playback:
    frequencies_hz: tuple[float, ...]
    measurements: Callable[[], Iterator[ChannelSnapshot]]
    """One pass over the recording."""
    length: int
    """Measurements in a pass, counted only as far as the run needs."""
    slots_per_measurement: int
    notes: list[str]


def measurements_needed(spec: RunSpec, slots_per_measurement: int) -> int:
    """With one for the sensing that follows the last slot."""
    return spec.slots // slots_per_measurement + 1


def choose_channels(
    recorded_hz: list[float], plan: ChannelPlan
) -> tuple[tuple[float, ...], list[int]]:
    """Of a recording that has channels of its own: the plan's frequencies, and their columns."""
    if plan.names_frequencies:
        step_hz = recorded_hz[1] - recorded_hz[0]
        wanted_hz = plan.centres_hz(len(recorded_hz), recorded_hz[0], step_hz)
    elif (plan.count or 0) > len(recorded_hz):
        raise SettingError("channels.count", f"the trace has only {len(recorded_hz)} channels")
    else:
        wanted_hz = tuple(recorded_hz[: plan.count])
    for hz in wanted_hz:
        if hz not in recorded_hz:
            span = f"{recorded_hz[0] / 1e6:g} to {recorded_hz[-1] / 1e6:g} MHz"
            raise SettingError("channels", f"{hz / 1e6:g} MHz is not one of the trace's, {span}")
    return wanted_hz, [recorded_hz.index(hz) for hz in wanted_hz]


def channel_states(playback: Playback, spec: RunSpec) -> Iterator[ChannelState]:
    """Slot after slot, looping. The context is [1, last quality, mean worth, last availability],
    from earlier measurements only; before the first, every channel looks alike."""
    channels = len(playback.frequencies_hz)
    rng, slots = generator(spec.seed, Stream.OCCUPANCY), count()
    scenarios = {phase.from_slot: phase.scenario for phase in spec.phases}
    scenario, seen = scenarios[0], 0
    context = np.full((channels, CONTEXT_SIZE), 0.5)
    context[:, 0] = 1.0
    one_pass = playback.measurements
    if playback.length * (channels + 20) <= _MAX_CACHED_VALUES:  # short ones loop many times
        one_pass = list(one_pass()).__iter__
    while True:
        seen_before = seen
        for now in one_pass():
            visible = np.maximum(now.noise - spec.link.noise_power, 0.0)
            for slot in islice(slots, playback.slots_per_measurement):
                scenario = scenarios.get(slot, scenario)
                free = rng.random(channels) < now.delivery
                yield ChannelState(slot, scenario, now.signal, now.noise, visible, free, context)
            seen += 1
            worth = (
                spec.link.rewards(now.seen_snr, now.seen_availability > 0) * now.seen_availability
            )
            before, context = context, context.copy()
            context[:, 1], context[:, 3] = signal_quality(now.seen_snr), now.seen_availability
            context[:, 2] += (worth - context[:, 2]) / min(seen, _MEMORY_MEASUREMENTS)
            np.clip(context, 0.0, 1.0, out=context)
            np.copyto(context, before, where=np.isnan(now.seen_snr)[:, None])
        if seen == seen_before:
            raise BackendError("the recording was emptied during the run")

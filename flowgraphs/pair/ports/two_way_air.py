"""The air between the nodes, a slot at a time: the scenario both ways, and B's own clock."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from dpact_sdr.core.backend import RunSpec
from dpact_sdr.core.emitter import Signal
from dpact_sdr.core.seeds import Stream, generator
from dpact_sdr.core.slots import Floats, Truth
from flowgraphs.air.medium import Medium
from flowgraphs.modem.slot_format import PEAK, SlotFormat
from flowgraphs.pair.link.hop_agreement import HopCommand
from flowgraphs.pair.ports.air_format import air_format, shares
from flowgraphs.pair.ports.clock_drift import DriftingClock
from flowgraphs.pair.ports.simulated_radio import Stay, TransmitBuffer, Tuner
from flowgraphs.pair.settings import PairImpairments
from flowgraphs.phy.samples import Samples

_START_BRANCH = 10
_NOTHING = np.zeros(0, np.complex64)


class TwoWayAir:
    """A node that has not joined is silent, and hears nothing."""

    def __init__(self, layout: SlotFormat, spec: RunSpec, impairments: PairImpairments) -> None:
        self._layout, self._impairments = layout, impairments
        shared = replace(impairments, carrier_offset_hz=0.0)  # that belongs to B's oscillator
        self._medium = Medium(air_format(layout), spec, shared, spec.first_slot)
        self.traits: dict[str, Any] = self._medium.traits
        self._rng = generator(spec.seed, Stream.RADIO, _START_BRANCH)
        self._clock: DriftingClock | None = None
        self._buffers = {"a": TransmitBuffer(), "b": TransmitBuffer()}
        self._tuners = {"a": Tuner(None, 0), "b": Tuner(None, 0)}

    def join(self, node: str) -> None:
        """A node starts, or starts again."""
        layout, late_samples = self._layout, 0
        if node == "b":
            start_s = self._impairments.start_offset_s
            start_s = self._rng.random() * layout.slot_s if start_s is None else start_s
            late_samples = round(start_s * layout.sample_rate_hz)
            self._clock = DriftingClock(self._impairments.clock_ppm, late_samples)
        self._buffers[node] = TransmitBuffer(late_samples)
        settle_samples = round(layout.settle_s * layout.sample_rate_hz)
        self._tuners[node] = Tuner(layout.band_centre_hz, settle_samples)

    def add(self, node: str, samples: Samples, retunes: Sequence[HopCommand] = ()) -> None:
        clock = self._clock if node == "b" else None
        for centre_hz, position, _ in retunes:  # one oscillator serves both directions
            assert position is not None
            position = position if clock is None else clock.air_position(position)
            self._tuners[node].retune(position, centre_hz)
        self._buffers[node].add(samples if clock is None else clock.to_air(samples))

    def has_slot_of(self, node: str) -> bool:
        return self._buffers[node].count >= self._layout.samples

    def carry(self, probabilities: Floats | None = None) -> tuple[Samples, Samples, Truth | None]:
        """One slot: what A hears, what B hears, and the truth of A's burst if there was one."""
        layout, impairments = self._layout, self._impairments
        at_a, at_b = (self._tuners[node].next_stays(layout.samples) for node in "ab")
        at_b = [Stay(part, hz - impairments.offset_hz(hz)) for part, hz in at_b]
        sent = [self._signals("a", at_a), self._signals("b", at_b) if layout.reports_on_air else []]
        dark_s = self._medium.start_s + layout.slot_s / 2 - impairments.blackout_from_s
        is_dark = 0 <= dark_s < impairments.blackout_s
        slot = self._medium.advance(([], []) if is_dark else sent, probabilities)
        heard_by_a = self._render(0, at_a) if layout.reports_on_air else _NOTHING
        heard_by_b = _NOTHING if self._clock is None else self._clock.to_node(self._render(1, at_b))
        if slot.heard is None:
            return heard_by_a, heard_by_b, None
        return heard_by_a, heard_by_b, slot.truth(slot.heard, burst=self._burst_of(sent[0][-1]))

    def _signals(self, node: str, stays: list[Stay]) -> list[Signal]:
        layout, signals = self._layout, []
        samples = self._buffers[node].take(layout.samples)
        for part, centre_hz in stays:
            # A burst then has unit power, and so the scenario's SINR as its Es/N0.
            played = np.zeros_like(samples)
            played[part] = samples[part] * np.float32(PEAK)
            if played.view(np.float32).any():
                signals.append(
                    Signal(played, layout.sample_rate_hz, centre_hz, self._medium.start_s)
                )
        return signals

    def _render(self, node: int, stays: list[Stay]) -> Samples:
        layout = self._layout
        heard = np.zeros(layout.samples, np.complex64)
        for part, centre_hz in stays:
            heard[part] = self._medium.render(node, centre_hz, layout.sample_rate_hz)[part]
        return heard

    def _burst_of(self, signal: Signal) -> tuple[float, float]:
        """A's part of the slot, which the air can only tell from where A fell silent."""
        layout = self._layout
        places = [a for a, _ in layout.splits]
        for place in places[:-1]:
            end = round(place.stop * layout.samples_per_symbol)
            if np.abs(signal.samples[end - end // 50 : end]).max() > 0.3:
                return shares(layout, place)
        return shares(layout, places[-1])

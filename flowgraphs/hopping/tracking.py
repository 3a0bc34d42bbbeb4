"""Follows the transmitter's slots, clock and carrier from marker to marker."""

import math
from typing import NamedTuple

from dpact_sdr.core.slots import Floats
from flowgraphs.hopping.layout import HopSlotLayout

_FIRST_TIME_SYMBOLS, _FIRST_DRIFT, _FIRST_CARRIER_BINS = 0.2, 60e-6, 3.0
"""The deviations of what acquisition hands over."""
_TIME_STEP_SYMBOLS, _DRIFT_STEP, _CARRIER_STEP_HZ_PER_S = 0.001, 2e-8, 30.0
"""The deviations of how far each may wander in a slot."""
_SURE_CYCLES = 0.12
"""With a deviation under this, the whole cycles between the markers are counted right."""
_OUTLIER_DEVIATIONS = 4.0
_MEMORY = 0.95
_TIME, _DRIFT, _CARRIER = range(3)


class NoisyValue(NamedTuple):
    value: float
    variance: float


class MarkerErrors(NamedTuple):
    """How far one slot's markers were from where they were expected."""

    late_samples: NoisyValue
    coarse_bins: NoisyValue
    """The frequency's error, from the phase's slope within each marker."""
    fine_bins: NoisyValue
    """The same from the head's phase to the tail's, which is exact but for whole cycles."""
    late_at_slots: float
    """Where `late_samples` holds, from the slot's middle: nearer to the clearer marker."""


class MarkerTracker:
    """A Kalman filter of three states. A bin is one cycle a slot.

    A difference of sample clocks also moves each channel in proportion to its distance from the
    stream's centre, so frequency and time both inform the drift. At this size, lists are several
    times quicker than arrays.
    """

    def __init__(
        self, layout: HopSlotLayout, slot: int, middle: float, carrier_bins: float
    ) -> None:
        self._layout, self.slot = layout, slot
        symbol = layout.symbol_samples
        self._state = [float(middle), 0.0, float(carrier_bins)]
        first = _FIRST_TIME_SYMBOLS * symbol, _FIRST_DRIFT, _FIRST_CARRIER_BINS
        self._covariance = [[first[i] ** 2 * (i == j) for j in range(3)] for i in range(3)]
        carrier_step = _CARRIER_STEP_HZ_PER_S * layout.grid.slot_s**2
        self._steps = _TIME_STEP_SYMBOLS * symbol, _DRIFT_STEP, carrier_step
        self._wander = 0.0
        """The variance of single slots' frequencies beyond what noise explains, as from Doppler."""
        self._coarse_sum = self._coarse_weight = 0.0

    @property
    def middle(self) -> float:
        """The sample of the received stream at the middle of this slot."""
        return self._state[_TIME]

    @property
    def drift(self) -> float:
        """By what share a slot is longer here than the grid says."""
        return self._state[_DRIFT]

    @property
    def carrier_bins(self) -> float:
        return self._state[_CARRIER]

    @property
    def is_settled(self) -> bool:
        centres = self._layout.centre_bins
        return all(self._is_sure(edge) for edge in (centres.min(), centres.max()))

    def frequencies_bins(self) -> Floats:
        """Where each channel arrives."""
        return self._layout.centre_bins * (1.0 - self.drift) + self.carrier_bins

    def frequency_bins(self, centre_bins: float) -> float:
        return centre_bins * (1.0 - self._state[_DRIFT]) + self._state[_CARRIER]

    def advance(self, slots: int = 1) -> None:
        """Go to another slot, which may be an earlier one."""
        samples, covariance = slots * self._layout.grid.slot_samples, self._covariance
        self.slot += slots
        self._state[_TIME] += samples * (1.0 + self.drift)
        for index in range(3):
            covariance[_TIME][index] += samples * covariance[_DRIFT][index]
        for index, row in enumerate(covariance):
            row[_TIME] += samples * row[_DRIFT]
            row[index] += abs(slots) * self._steps[index] ** 2
        covariance[_CARRIER][_CARRIER] += (1 - _MEMORY) * self._wander

    def update(self, channel: int, errors: MarkerErrors) -> float:
        """Take this slot's markers. Returns this slot's own error of frequency, in bins."""
        (late, coarse, fine, late_at_slots), centre = errors, self._layout.centre_bins.item(channel)
        stretch = self.drift * late_at_slots * self._layout.grid.slot_samples
        late = NoisyValue(late.value - stretch, late.variance)
        expected, cycle = self.frequency_bins(centre), 1.0 / self._layout.marker_spacing
        times = self._covariance[_TIME]
        if late.value**2 > _OUTLIER_DEVIATIONS**2 * (times[_TIME] + late.variance):
            times[_TIME] += late.value**2  # samples were dropped, or the path changed
        self._observe(times.copy(), late.value, times[_TIME] + late.variance)
        self._check_cycles(coarse)
        if not (is_sure := self._is_sure(centre)):
            error = expected + coarse.value - self.frequency_bins(centre)
            self._observe(self._spread(centre), error, self._variance(centre) + coarse.variance)
        moved, doubt = self.frequency_bins(centre) - expected, self._variance(centre)
        error = math.remainder(fine.value - moved, cycle)
        if is_sure and fine.variance < (_SURE_CYCLES * cycle) ** 2:
            excess = error**2 - 2 * (fine.variance + doubt)
            self._wander = max(self._wander + (1 - _MEMORY) * (excess - self._wander), 0.0)
            self._observe(self._spread(centre), error, doubt + fine.variance + self._wander)
        return moved + error * (doubt + self._wander) / (doubt + self._wander + fine.variance)

    def _spread(self, centre_bins: float) -> list[float]:
        """The covariance of each state with the frequency of the channel that has this centre."""
        return [row[_CARRIER] - centre_bins * row[_DRIFT] for row in self._covariance]

    def _variance(self, centre_bins: float) -> float:
        spread = self._spread(centre_bins)
        return spread[_CARRIER] - centre_bins * spread[_DRIFT]

    def _is_sure(self, centre_bins: float) -> bool:
        return self._variance(centre_bins) * self._layout.marker_spacing**2 < _SURE_CYCLES**2

    def _observe(self, spread: list[float], error: float, variance: float) -> None:
        """From a reading's covariance with each state, and the whole variance of its error."""
        for index, row in enumerate(self._covariance):
            gain = spread[index] / variance
            self._state[index] += gain * error
            row[:] = row[0] - gain * spread[0], row[1] - gain * spread[1], row[2] - gain * spread[2]

    def _check_cycles(self, coarse: NoisyValue) -> None:
        """A carrier that is whole cycles out looks right to the fine measure, and not to this."""
        cycle = 1.0 / self._layout.marker_spacing
        weight = 1.0 / (coarse.variance + (_SURE_CYCLES * cycle) ** 2)
        self._coarse_sum = _MEMORY * self._coarse_sum + weight * coarse.value
        self._coarse_weight = _MEMORY * self._coarse_weight + weight
        mean = self._coarse_sum / self._coarse_weight
        for error, trust in ((coarse.value, weight), (mean, self._coarse_weight)):
            if abs(error) > cycle / 2 and error**2 * trust > _OUTLIER_DEVIATIONS**2:
                self._covariance[_CARRIER][_CARRIER] += error**2 + cycle**2
                self._coarse_sum = self._coarse_weight = self._wander = 0.0
                return

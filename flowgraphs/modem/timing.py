"""Loops that follow another radio's slot clock and carrier."""

import math

_TIMING_MEMORY = 24
"""The timing is a line fitted to about this many readings, or to all since it was set."""
MAX_CLOCK_ERROR = 300e-6
_TUNING_GAIN, _SLOPE_GAIN = 0.3, 0.1


class SlotClock:
    """Where the other radio's slots fall in a stream of samples.

    Args:
        slot_samples: A slot's nominal length.
    """

    def __init__(self, slot_samples: int) -> None:
        self._nominal = slot_samples
        self.slot, self.start = 0, 0.0
        """The next slot's number, and its first sample."""
        self.period = float(slot_samples)
        self.is_set = False
        self._readings = self._corrected_in = 0

    def set(self, slot: int, start: float) -> None:
        """Start again from one slot. What is known of the period is kept."""
        self.slot, self.start, self.is_set = slot, start, True
        self._readings, self._corrected_in = 0, slot - 1

    def start_of(self, slot: int) -> float:
        return self.start + (slot - self.slot) * self.period

    def first_slot_from(self, position: float) -> int:
        """The first that starts at this sample or after it."""
        return self.slot + math.ceil((position - self.start) / self.period)

    def correct(self, late_samples: float) -> None:
        """Take a reading of the next slot, before `advance`."""
        self._readings = n = min(self._readings + 1, _TIMING_MEMORY)
        self.start += late_samples * 2 * (2 * n - 1) / (n * (n + 1))
        if n > 2:  # the first two say too little of the period
            slots = max(self.slot - self._corrected_in, 1)
            drift = self.period - self._nominal + late_samples * 6 / (n * (n + 1) * slots)
            limit = MAX_CLOCK_ERROR * self._nominal
            self.period = self._nominal + min(max(drift, -limit), limit)
        self._corrected_in = self.slot

    def advance(self) -> None:
        self.slot, self.start = self.slot + 1, self.start + self.period


class CarrierTracker:
    """The other radio's carrier offset, as a line over the frequencies that are tuned to.

    An oscillator's error grows with the frequency, so the line starts through the origin.

    Args:
        span_hz: From the lowest tuning to the highest; 0 for a radio that never retunes.
    """

    def __init__(self, span_hz: float) -> None:
        self._span_hz = span_hz
        self._offset_hz = self._slope = self._at_hz = 0.0

    def set(self, offset_hz: float, tuned_hz: float) -> None:
        self._offset_hz, self._at_hz = offset_hz, tuned_hz
        self._slope = offset_hz / tuned_hz if self._span_hz and tuned_hz > 0 else 0.0

    def offset_hz(self, tuned_hz: float) -> float:
        return self._offset_hz + self._slope * (tuned_hz - self._at_hz)

    def correct(self, offset_hz: float, tuned_hz: float) -> None:
        error_hz = offset_hz - self.offset_hz(tuned_hz)
        if self._span_hz:
            self._slope += _SLOPE_GAIN * error_hz * (tuned_hz - self._at_hz) / self._span_hz**2
        self._offset_hz += _TUNING_GAIN * error_hz

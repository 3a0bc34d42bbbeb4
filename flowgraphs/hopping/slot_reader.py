"""Reads the markers and the modem's samples out of one received slot."""

import cmath
import math

import numpy as np

from dpact_sdr.core.slots import Floats
from flowgraphs.hopping.history import SampleHistory
from flowgraphs.hopping.layout import HopSlotLayout
from flowgraphs.hopping.marker_fit import MarkerFit, MarkerFitter
from flowgraphs.hopping.markers import MarkerShaper
from flowgraphs.hopping.tracking import MarkerTracker
from flowgraphs.phy.fftw import FftPlan
from flowgraphs.phy.samples import Samples, mean_power, phasor

_EARLY = 2.0
"""A slot's window opens this many channel samples early, so that it never needs the next slot's."""
_SAMPLED_BINS = 128
_NEGLIGIBLE = 0.1
"""A correction is skipped if the error that it mends is under this share of the noise's power."""
_MARKER_RINGING = 4e-4
"""Of the signal's power."""
_MOST_ORDERS = 32
_TINY = 1e-30


def coherences(received: Samples, sent: Samples) -> np.ndarray:
    """The share of the received power that lies along the sent symbols, over the last axis."""
    matches = np.einsum("...i,...i->...", received, sent.conj()) / received.shape[-1]
    return np.abs(matches) ** 2 / (mean_power(received) + np.float32(_TINY))


class SlotReader:
    """`load` a slot, and then ask about it. Frequencies are in bins, which are cycles a slot."""

    def __init__(self, layout: HopSlotLayout, history: SampleHistory) -> None:
        self._layout, self._history = layout, history
        self._fitter, self._shaper = MarkerFitter(layout), MarkerShaper(layout)
        pulse, samples, length = layout.pulse, layout.grid.slot_samples, layout.squeezed_length
        self._before_middle = samples * (0.5 + _EARLY / layout.width_bins)
        self._wide = FftPlan((samples,))
        self._symbols = FftPlan((2 * pulse.symbols,), is_inverse=True)
        self._narrow = FftPlan((length,), is_inverse=True)
        self._marker_bins = pulse.bins % (2 * pulse.symbols)
        self._marker_places = 2 * layout.marker_symbols
        self._response = (pulse.response / samples).astype(np.complex64)
        self._radians = (2 * np.pi * layout.bins).astype(np.float32)
        self._turns = (2 * layout.bins[layout.payload_part] / layout.width_bins).astype(np.float32)
        self._times = (np.arange(length) / length - 0.5).astype(np.float32)
        spread = np.linspace(-0.45, 0.45, _SAMPLED_BINS) * layout.width_bins
        self._sampled = np.rint(layout.centre_bins[:, None] + spread).astype(np.int64)

    def window_start(self, middle: float) -> int:
        return round(middle - self._before_middle)

    def window_stop(self, middle: float) -> int:
        return self.window_start(middle) + self._layout.grid.slot_samples

    def load(self, middle: float) -> None:
        """Take the slot whose middle is at this sample of the stream."""
        samples, start = self._layout.grid.slot_samples, self.window_start(middle)
        self._wide.given[:] = self._history.window(start, samples)
        self._spectrum, self._middle = self._wide.run(), middle
        self._advance = phasor(self._radians * np.float32((middle - start) / samples - 0.5))

    def channel_powers(self, carrier_bins: float) -> np.ndarray:
        """Each channel's power, roughly."""
        bins = self._spectrum.take(self._sampled + round(carrier_bins), mode="wrap")
        return mean_power(bins) * (self._layout.width_bins / len(self._spectrum) ** 2)

    def markers(self, frequencies_bins: Floats) -> Samples:
        """Shape (frequencies, 2, length): what arrived where the markers belong."""
        layout, pulse = self._layout, self._layout.pulse
        nearest = np.rint(frequencies_bins).astype(np.int64)
        rows = self._spectrum.take(nearest[:, None] + pulse.bins, mode="wrap")
        rows *= self._advance[layout.marker_part] * self._response
        return pulse.sample(rows).take(layout.marker_symbols, axis=1)

    def fit(self, frequency_bins: float, sent: Samples) -> MarkerFit:
        """Tune to one channel, and compare its markers with these."""
        layout = self._layout
        bins = self._spectrum.take(layout.bins + round(frequency_bins), mode="wrap")
        self._channel = bins = bins * self._advance
        self._symbols.given.put(self._marker_bins, bins[layout.marker_part] * self._response)
        return self._fitter.fit(self._symbols.run().take(self._marker_places), sent, frequency_bins)

    def payload(self, fit: MarkerFit, error_bins: float, clock: MarkerTracker) -> Samples:
        """The last fit's samples as they were sent, from the overlap on, with faded edges."""
        layout, samples = self._layout, self._layout.grid.slot_samples
        (head, tail), (head_noise, tail_noise) = fit.gains, fit.residuals
        # Each marker's gain, carried to the slot's middle, counts by how clear that marker was.
        half_turn = cmath.exp(1j * math.pi * layout.marker_spacing * error_bins)
        head_share = tail_noise / (head_noise + tail_noise)
        gain = head_share * head * half_turn + (1 - head_share) * tail / half_turn
        negligible = _NEGLIGIBLE * min(fit.residuals) / (abs(gain) ** 2 + _TINY)
        offset = fit.frequency_bins - round(fit.frequency_bins)
        bins, late = self._channel, (clock.middle - self._middle) / samples
        if (late * layout.width_bins) ** 2 > negligible:
            bins *= phasor(self._radians * np.float32(late))
        if negligible < _MARKER_RINGING:  # cut to the modem's band, they would ring into it
            turned = fit.sent * phasor(np.float32(2 * np.pi * offset) * layout.marker_times)
            gains = samples * np.array(fit.gains, np.complex64)[:, None]
            bins[layout.marker_part] -= self._shaper.spectrum(gains * turned)
        bins = bins[layout.payload_part] * layout.passband
        first = layout.payload_start
        part = slice(first, first + layout.overlap + layout.samples_in(clock.slot))
        times = self._times[part]
        tuning = phasor(np.float32(-2 * np.pi * (offset + error_bins)) * times)
        tuning *= np.complex64(1 / (samples * gain + _TINY))
        block = self._unsqueeze(bins)[part].copy()
        # A Taylor series undoes the stretch that the clocks' difference gives within the slot.
        radians = 0.5 * math.pi * clock.drift * layout.width_bins
        order, size, factors = 1, radians, np.complex64(1)
        while (size / (2 * order + 1)) ** 2 > negligible and order <= _MOST_ORDERS:
            bins = bins * self._turns
            factors = factors * times * np.complex64(2j * radians / order)
            block += self._unsqueeze(bins)[part] * factors
            order += 1
            size *= radians / order
        block *= tuning
        layout.fade_edges(block)
        return block

    def _unsqueeze(self, bins: Samples) -> Samples:
        self._narrow.given.put(self._layout.payload_bins, bins)
        return self._narrow.run()

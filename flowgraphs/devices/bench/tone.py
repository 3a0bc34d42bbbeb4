"""The check's signal processing: the quiet spectrum, and a tone that rises out of it."""

import math
import time
from collections import Counter
from typing import Any, NamedTuple

import numpy as np
from scipy import fft

from flowgraphs.devices.bench.ends import HeardTone, MeasuredNoise
from flowgraphs.devices.tuning import Tuning
from flowgraphs.phy.estimation import peak
from flowgraphs.phy.samples import Samples

TONE_S = 0.25
_RAMP_S = 0.002
"""Keeps the tone's start and end within its channel."""
_BLOCK_S = 0.008
_QUIET_S = 0.4
_BUSY_RATIO = 3.0
_TONE_RATIO = 25.0
"""Over the quiet spectrum. Noise reaches it in one bin of 10¹¹."""
_LOBE = np.arange(-3, 4)


class _ToneDetection(NamedTuple):
    bin: int
    at_s: float
    power: float
    hz: float
    clipped: bool


def decibels(power: float) -> float:
    return 10 * math.log10(max(power, 1e-20))


def tone(offset_hz: float, sample_rate_hz: float, length_s: float = TONE_S) -> Samples:
    time_s = np.arange(round(length_s * sample_rate_hz)) / sample_rate_hz
    ramp = np.clip(np.minimum(time_s, length_s - time_s) / _RAMP_S, 0, 1)
    envelope = np.sin(0.5 * np.pi * ramp) ** 2
    return (envelope * np.exp(2j * np.pi * offset_hz * time_s)).astype(np.complex64)


class SpectrumAnalyser:
    def __init__(self, radio: Any, tuning: Tuning) -> None:
        self._radio, self._tuning = radio, tuning
        self._size = size = fft.next_fast_len(round(_BLOCK_S * tuning.sample_rate_hz))
        window = np.hanning(size)
        self._window = (window / math.sqrt(size * (window @ window))).astype(np.float32)
        self._bins_hz = tuning.centre_hz + fft.fftfreq(size, 1 / tuning.sample_rate_hz)
        self._bin_hz = tuning.sample_rate_hz / size

    def measure_quiet(self, symbol_rate_hz: float) -> MeasuredNoise:
        blocks = round(_QUIET_S / _BLOCK_S)
        self._radio.listen()
        spectrum = sum(self._spectrum().astype(np.float64) for _ in range(blocks)) / np.float64(
            blocks
        )
        faults = Counter(fault.name for fault in self._radio.faults())
        frequencies_hz = np.array(self._tuning.frequencies_hz)
        inside = np.abs(self._bins_hz - frequencies_hz[:, None]) < symbol_rate_hz / 2
        densities = inside @ spectrum / inside.sum(axis=1)
        floor = float(np.quantile(densities, 0.5, method="lower"))
        self._quiet = np.maximum(spectrum, max(floor, 1e-24))
        return MeasuredNoise(
            decibels(floor * symbol_rate_hz / self._bin_hz),
            tuple(frequencies_hz[densities > _BUSY_RATIO * floor].tolist()),
            decibels(abs(self._radio.dc) ** 2),
            faults["clipping"] > 0,
            faults["overflow"],
        )

    def await_tone(
        self, sent_hz: float, patience_s: float, own_hz: float | None
    ) -> HeardTone | None:
        """A line that stays in one place for most of a tone's length, and is not at `own_hz`."""
        quiet = self._quiet.copy()
        if own_hz is not None:
            quiet[np.abs(self._bins_hz - own_hz) < self._tuning.width_hz / 8] = np.inf
        seen: list[_ToneDetection] = []
        for _ in range(round(patience_s / _BLOCK_S)):
            if (detection := self._detect(quiet)) is None:
                continue
            seen.append(detection)
            same = [other for other in seen if abs(other.bin - detection.bin) <= 2]
            if len(same) > 0.7 * TONE_S / _BLOCK_S:
                power, hz = np.median([(each.power, each.hz) for each in same], axis=0).tolist()
                is_clipped = any(each.clipped for each in same)
                return HeardTone(decibels(power), hz - sent_hz, is_clipped, same[0].at_s)
        return None

    def _spectrum(self) -> np.ndarray:
        """Its bins sum to the mean power."""
        return np.abs(fft.fft(self._radio.read(self._size) * self._window)) ** 2

    def _detect(self, quiet: np.ndarray) -> _ToneDetection | None:
        spectrum = self._spectrum()
        is_clipped = any(fault.name == "clipping" for fault in self._radio.faults())
        if not (risen := spectrum > _TONE_RATIO * quiet).any():
            return None
        index = int((spectrum * risen).argmax())
        lobe = spectrum.take(index + _LOBE, mode="wrap")
        hz = self._bins_hz[index] + (peak(lobe)[0] + _LOBE[0]) * self._bin_hz
        arrived_at_s = time.monotonic() - self._radio.unread_samples / self._tuning.sample_rate_hz
        return _ToneDetection(index, arrived_at_s, float(lobe.sum()), hz, is_clipped)

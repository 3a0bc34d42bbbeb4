"""Frames through a radio.

Nothing that the radio claims is taken on trust: a frame counts only if it comes back whole.
"""

import numpy as np
from scipy import fft

from dpact_sdr.core.errors import SettingError
from flowgraphs.devices.configure import tuning_tolerance_hz
from flowgraphs.devices.radio import CLIPPED_SHARE, Radio
from flowgraphs.lockstep.environment import Environment, Scene
from flowgraphs.lockstep.frame import MAX_DELAY_SYMBOLS, Frame
from flowgraphs.lockstep.frame_search import STRIDE, FrameDetection, acquire, find_frame
from flowgraphs.lockstep.front_end import FrameOutcome, FrontEnd
from flowgraphs.lockstep.measurement import Reception, is_continuous, measure
from flowgraphs.lockstep.modulator import modulate, peak_amplitude
from flowgraphs.lockstep.radio_plan import tuning_of
from flowgraphs.lockstep.synchroniser import ACQUISITION_SHIFTS_BINS, Synchroniser
from flowgraphs.phy.band import PULSE, SYMBOLS, Band
from flowgraphs.phy.samples import Samples, clipped, mean_power
from flowgraphs.settings import DeviceSettings

_MAX_LISTEN_SAMPLES = 2**27
_MISSES_BEFORE_REACQUIRING = 3
_RECEIVER_FAULTS = ("overflow", "clipping")


class RadioFrontEnd(FrontEnd):
    def __init__(self, settings: DeviceSettings, bands: list[Band]) -> None:
        self.bands, self.sensed_bands, self._settings = bands, settings.sensed_bands, settings
        self._size, self._rate_hz = bands[0].frame_samples, bands[0].sample_rate_hz
        longest_s = settings.max_latency_s + settings.command_lead_s + settings.settle_s
        if longest_s * self._rate_hz > _MAX_LISTEN_SAMPLES:
            raise SettingError("backend.device.max_latency_s", "is too long at this sample rate")
        self._gain = 1 / max(map(peak_amplitude, bands))
        self._tolerance_hz = tuning_tolerance_hz(tuning_of(bands[0]))
        self._tuned: Band | None = None
        self._synchroniser: Synchroniser | None = None
        self._misses = self._heard_count = 0
        self._radio = Radio(settings, [tuning_of(band) for band in bands], bursts=True)
        capacity = int((longest_s + self._radio.buffered_s) * self._rate_hz) + 3 * self._size
        self._heard = np.zeros(capacity, np.complex64)

    def start_run(self, world: Environment) -> list[str]:
        return list(self._radio.notes)

    def exchange(self, frame: Frame, scene: Scene | None = None) -> FrameOutcome:
        radio, band, retuned = self._radio, frame.band, frame.band is not self._tuned
        if retuned:
            radio.tune(band.centre_hz)
        self._tuned = None  # after any fault, tune again
        tx_hz, rx_hz = radio.tuned_hz()
        if max(abs(tx_hz - band.centre_hz), abs(rx_hz - band.centre_hz)) > self._tolerance_hz:
            return FrameOutcome(None, "retune_not_applied", tx_hz)  # and nothing is sent there
        radio.listen()
        self._heard_count = 0
        self._window(0, self._size // 4)  # so that the start of the frame is among what is kept
        lead_s = radio.send_burst(fft.ifft(self._gain * modulate(frame), norm="forward"))
        wait_s = lead_s + self._settings.max_latency_s + radio.buffered_s
        passage = self._judge(frame, self._await(frame, wait_s), retuned)
        if passage.fault is None:
            self._tuned = band
        return passage

    def close(self) -> None:
        self._radio.close()

    def _window(self, start: int, count: int) -> Samples:
        """Takes in all that is waiting too, as a search can be slower than the radio."""
        have = self._heard_count
        wanted = min(max(start + count, have + self._radio.unread_samples), len(self._heard))
        if wanted > have:
            self._heard[have:wanted] = self._radio.read(wanted - have)
            self._heard_count = wanted
        return self._heard[start : start + count]

    def _await(self, frame: Frame, wait_s: float) -> int | None:
        """Where the window to measure starts, if the frame comes back."""
        last = min(int(wait_s * self._rate_hz), len(self._heard) - 2 * self._size)
        for position in range(0, last + 1, int(STRIDE * self._size)):
            if found := self._find(frame, self._window(position, self._size)):
                if self._synchroniser is None or self._misses >= _MISSES_BEFORE_REACQUIRING:
                    self._synchroniser = Synchroniser(found.shift_bins)
                self._misses = 0
                return position + found.start - MAX_DELAY_SYMBOLS * self._size // (2 * SYMBOLS)
        self._misses = self._misses % _MISSES_BEFORE_REACQUIRING + 1
        return None

    def _find(self, frame: Frame, window: Samples) -> FrameDetection | None:
        if self._synchroniser is None:
            return acquire(frame, window)
        shifts = ACQUISITION_SHIFTS_BINS if self._misses >= _MISSES_BEFORE_REACQUIRING else [0]
        usual = round(self._synchroniser.offset_bins)
        return find_frame(frame, window, [usual + shift for shift in shifts])

    def _judge(self, frame: Frame, start: int | None, retuned: bool) -> FrameOutcome:
        if start is not None and start < 0:
            return FrameOutcome(None, "lost_samples")
        window = self._window(
            self._heard_count - self._size if start is None else start, self._size
        )
        origin = self._radio.samples_read - self._heard_count
        for name, position in self._radio.faults():
            in_frame = start is None or 0 <= position - origin - start < self._size
            if name not in _RECEIVER_FAULTS or (name == "overflow" and in_frame):
                return FrameOutcome(None, name)  # it says nothing of the band, so sensing stands
        if len(clipped(window + np.complex64(self._radio.dc))) > CLIPPED_SHARE * self._size:
            return FrameOutcome(None, "clipping")
        if start is None or self._synchroniser is None:
            # Unheard channels must not keep looking good, and a busy one should look busy.
            symbols = PULSE.sample(frame.band.channelise(fft.fft(window)))
            quiet = mean_power(symbols).astype(np.float64)
            return FrameOutcome(Reception(np.zeros(len(quiet)), quiet, symbols), "frame_not_heard")
        reception = measure(frame, fft.fft(window), self._synchroniser)
        if frame.row is not None and not is_continuous(frame, reception.symbols):
            return FrameOutcome(None, "late_retune_or_lost_samples" if retuned else "lost_samples")
        if not self._synchroniser.has_found(frame, reception.symbols):
            return FrameOutcome(None, "lost_sync")
        return FrameOutcome(reception, None, frame.band.centre_hz)

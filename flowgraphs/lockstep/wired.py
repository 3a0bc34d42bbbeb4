"""Frames through a user's flowgraph, whose delay, carrier offset and sample clock are unknown."""

from typing import NoReturn

import numpy as np
from scipy import fft

from dpact_sdr.core.errors import BackendError
from flowgraphs.lockstep.channel_block import SimulatedChannel
from flowgraphs.lockstep.environment import Environment, Scene, SimulatedEnvironment
from flowgraphs.lockstep.frame import MAX_DELAY_SYMBOLS, Frame
from flowgraphs.lockstep.frame_search import STRIDE, WIDEST_OFFSET_BINS, acquire
from flowgraphs.lockstep.front_end import FrameOutcome, FrontEnd
from flowgraphs.lockstep.measurement import Reception, burst_is_whole, measure
from flowgraphs.lockstep.modulator import modulate
from flowgraphs.lockstep.receiver_block import Receiver
from flowgraphs.lockstep.synchroniser import MAX_OFFSET_BINS, Synchroniser
from flowgraphs.lockstep.transmitter_block import Transmitter
from flowgraphs.lockstep.user_path import MOST_HELD_FRAMES, UserPath
from flowgraphs.phy.band import SYMBOLS
from flowgraphs.phy.clock_error import stretched_fft
from flowgraphs.phy.samples import Samples

_MIDDLE_SYMBOLS = MAX_DELAY_SYMBOLS / 2
"""Where in its window a frame is kept, so that it may drift either way."""
_PROBES = 12
_PROBE_STEP = 7
"""Slots count up by one, so no frames left over from an earlier run can pass for the probes."""
_LEAST_DRIFT = 1e-5
"""A smaller error of the sample clock distorts less than the hit detector allows for."""
_GUARD_SYMBOLS = 4
"""Between the parts of a frame: how far it may be out of step with the simulated channel."""
_SEARCHES = 3


class WiredFrontEnd(FrontEnd):
    def __init__(
        self, transmitter: Transmitter, channel: SimulatedChannel | None, receiver: Receiver
    ) -> None:
        self._band, self._channel = transmitter.band, channel
        self.bands, self.impairments = [self._band], channel.impairments if channel else None
        if any(block is not None and block.band != self._band for block in (channel, receiver)):
            raise BackendError("the flowgraph's D-PACT blocks must all be given the same band")
        self._conduit = UserPath(transmitter, channel, receiver)
        self._per_symbol = self._band.frame_samples / SYMBOLS
        self._failed_searches = 0
        self._is_lost = False

    def start_run(self, world: Environment) -> list[str]:
        if self._channel is not None and isinstance(world, SimulatedEnvironment):
            self._channel.world = world
        if not self._search():
            self._give_up()
        if self._lag == 0 and self._conduit.held_frames == 0:
            return []
        return [
            f"The flowgraph delays or holds back samples, and its clock is "
            f"{(self._conduit.ratio - 1) * 1e6:+.0f} ppm off, so silence follows each frame."
        ]

    def exchange(self, frame: Frame, scene: Scene | None) -> FrameOutcome:
        if self._is_lost:
            self._is_lost = not self._search()
            self._failed_searches = self._failed_searches + 1 if self._is_lost else 0
            if self._failed_searches >= _SEARCHES:
                self._give_up()
        if not self._is_lost and self._conduit.samples_sent >= self._check_channel_at:
            self._check_channel()
        sent_at = self._conduit.send(frame)
        if self._channel is not None and scene is not None:
            self._channel.play(scene)
        if self._is_lost or (reception := self._follow(frame, sent_at)) is None:
            self._is_lost = True
            return FrameOutcome(None, "lost_sync")
        if frame.row is not None and not burst_is_whole(frame, reception.symbols):
            return FrameOutcome(None, "lost_samples")
        return FrameOutcome(reception, None, self._band.centre_hz)

    def _search(self) -> bool:
        conduit = self._conduit
        conduit.restart()
        for attempt in range(2):
            if not self._find(Frame(attempt, self._band)):
                return False
            if (arrivals := self._time_probes(attempt)) is not None:
                self._settle(*arrivals.T)
                return True
            for _ in range(MOST_HELD_FRAMES):  # what was found may have been left over
                conduit.probe(None)
        return False

    def _find(self, probe: Frame) -> bool:
        size, sent_at = self._band.frame_samples, self._conduit.probe(probe)
        for start in range(sent_at, sent_at + MOST_HELD_FRAMES * size, int(STRIDE * size)):
            if (found := acquire(probe, self._conduit.window(start))) is not None:
                self._place(start + found.start - sent_at)
                self._synchroniser = Synchroniser(found.shift_bins)
                return True
        return False

    def _time_probes(self, first: int) -> np.ndarray | None:
        """Where each was sent and where it arrived; None unless all are where they should be."""
        places = []
        for index in range(1, _PROBES + 1):
            probe = Frame(first + index * _PROBE_STEP, self._band)
            sent_at = self._conduit.probe(probe)
            start = self._start(sent_at)
            if (reception := self._follow(probe, sent_at)) is None:
                return None
            places.append((sent_at, start + reception.delay_symbols * self._per_symbol))
        return np.array(places)

    def _settle(self, sent_at: np.ndarray, arrived_at: np.ndarray) -> None:
        drift = np.polyfit(sent_at, arrived_at - sent_at, 1)[0]
        if abs(drift) >= _LEAST_DRIFT:
            self._conduit.ratio += drift
        self._place(arrived_at[-1] - sent_at[-1] * self._conduit.ratio)
        self._check_channel_at = 0.0

    def _place(self, delay_samples: float) -> None:
        """Set how far each window lags behind the samples sent, and where the frame is in it."""
        delay_symbols = delay_samples / self._per_symbol
        # A frame that fits in its own samples needs no silence after it.
        fits = self._conduit.ratio == 1 and -2 < delay_symbols < MAX_DELAY_SYMBOLS + 2
        self._delay_symbols = delay_symbols if fits else _MIDDLE_SYMBOLS
        self._lag = (delay_symbols - self._delay_symbols) * self._per_symbol

    def _check_channel(self) -> None:
        """The simulated channel times its jamming by counting samples, so it must be in step.

        It sends a probe of its own, which arrives where the transmitter's frames do only then.
        """
        conduit, drift = self._conduit, abs(self._conduit.ratio - 1)
        self._check_channel_at = (
            conduit.samples_sent + self._per_symbol / drift if drift else np.inf
        )
        if self._channel is None:
            return
        probe = Frame(0, self._band)
        found = acquire(probe, conduit.window(self._start(conduit.probe(None, modulate(probe)))))
        if (
            found is None
            or abs(found.start / self._per_symbol - self._delay_symbols) > _GUARD_SYMBOLS
            or abs(found.shift_bins - self._synchroniser.offset_bins) > MAX_OFFSET_BINS
        ):
            raise BackendError(
                "a block between the transmitter and the Simulated Channel delays, shifts or "
                "resamples the signal, so the jamming would miss it; put that block after the "
                "Simulated Channel"
            )

    def _start(self, sent_at: int) -> int:
        return round(sent_at * self._conduit.ratio + self._lag)

    def _follow(self, frame: Frame, sent_at: int) -> Reception | None:
        window = self._conduit.window(self._start(sent_at))
        if not np.isfinite(window.sum()):
            return None
        reception = measure(frame, self._spectrum(window), self._synchroniser)
        if not self._synchroniser.has_found(frame, reception.symbols):
            return None
        self._place(self._lag + reception.delay_symbols * self._per_symbol)
        return reception

    def _spectrum(self, window: Samples) -> Samples:
        """The FFT that the frame would have had on the transmitter's clock."""
        if (ratio := self._conduit.ratio) == 1:
            return fft.fft(window)
        return stretched_fft(len(window), ratio)(window)

    def _give_up(self) -> NoReturn:
        conduit, band = self._conduit, self._band
        raise BackendError(
            f"the receiver cannot find the transmitter's frames ({conduit.samples_sent:,} samples "
            f"were sent and {conduit.samples_received:,} arrived). The blocks between them must "
            f"end at {band.sample_rate_hz / 1e6:g} MS/s, delay by under "
            f"{MOST_HELD_FRAMES * band.frame_samples:,} samples, shift by under "
            f"{WIDEST_OFFSET_BINS * band.bin_hz / 1e3:g} kHz, and leave the signal above the noise"
        )

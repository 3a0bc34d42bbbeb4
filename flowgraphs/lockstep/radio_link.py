"""Slots over any front end: calibrate, sense, hop, and report what was measured."""

from collections import Counter
from itertools import count

import numpy as np

from dpact_sdr.core.backend import Backend, BackendInfo, RunSpec
from dpact_sdr.core.errors import BackendError
from dpact_sdr.core.reward import to_db
from dpact_sdr.core.scenario import DetectorErrors
from dpact_sdr.core.seeds import Stream, generator
from dpact_sdr.core.slots import Action, Closing, Feedback, Sensing, StepResult
from flowgraphs.lockstep.advice import ADVICE
from flowgraphs.lockstep.capture import Capture
from flowgraphs.lockstep.environment import Environment, Scene, SimulatedEnvironment
from flowgraphs.lockstep.frame import PACKET_BITS, PAYLOAD_BYTES, Frame
from flowgraphs.lockstep.front_end import FrameOutcome, FrontEnd
from flowgraphs.phy.band import Band
from flowgraphs.phy.grid import check_plan
from flowgraphs.phy.spectrum import OCCUPIED_RATIO
from flowgraphs.settings import CaptureSettings

_CALIBRATION_FRAMES = 24
_QUARTILE_OF_NOISE = 0.889
"""The lower quartile of the mean of 40 exponential powers, over their mean."""
_LEAST_FLOOR = 1e-20
_LEAKAGE = 1e-4
"""The share of a frame's strongest channel that may spill into its quiet part without any noise."""


class RadioLink(Backend):
    def __init__(self, capture: CaptureSettings, front_end: FrontEnd) -> None:
        super().__init__(capture)
        self._front_end = front_end
        self._capture: Capture | None = None
        self._numbers = count()
        self._next_frame: Frame | None = None
        self._turn = 0
        self._outcomes: Counter[str | None] = Counter()
        places = {
            channel: (band, row)
            for band in front_end.bands
            for row, channel in enumerate(band.channels)
        }
        self._places = [places[channel] for channel in range(len(places))]
        self._frequencies_hz = tuple(band.frequencies_hz[row] for band, row in self._places)
        self._floor, self._sounded, self._quiet, self._leaked = np.zeros((4, len(places)))

    def open(self, spec: RunSpec) -> tuple[BackendInfo, Sensing]:
        ours = self._frequencies_hz
        check_plan(spec.channels, ours)
        self._link = spec.link
        self._payloads = generator(spec.seed, Stream.RADIO, 2)
        self._world = Environment(spec)
        if (impairments := self._front_end.impairments) is not None:
            self._world = SimulatedEnvironment(spec, self._front_end.bands[0], impairments)
        notes = self._front_end.start_run(self._world)
        if impairments is None:
            notes.append("There is no simulated channel here, so the scenario plays no part.")
        if any(phase.scenario.detector != DetectorErrors() for phase in spec.phases):
            notes.append("scenario.detector is ignored: hits are detected from the samples.")
        if self.settings.path is not None:
            self._capture = Capture(
                self.settings, spec, self._front_end.bands[0].sample_rate_hz, ours
            )
            notes.append(f"IQ is captured to {self._capture.meta_path}.")
        for band in self._front_end.bands:
            self._calibrate(band)
        for band in self._front_end.bands:
            self._exchange(Frame(next(self._numbers), band), self._world.opening_scene)
        slot_s = self._front_end.bands[0].slot_s
        info = BackendInfo(
            "gnuradio", ours, notes=tuple(notes), slot_s=slot_s, **self._world.traits
        )
        return info, self._sensing()

    def step(self, action: Action) -> StepResult:
        band, row = self._places[action.channel]
        was_free = self._free.item(action.channel)
        frame, self._next_frame = self._make_next_frame(), None
        frame.band, frame.row = band, row
        scene, truth = self._world.advance(action, frame)
        passage = self._exchange(frame, scene)
        feedback = self._feedback(action.channel, frame, passage, was_free)
        if self._capture is not None and passage.reception is not None:
            self._capture.add(action.slot, frame, passage.reception, feedback, truth)
        self._sense_other_bands(band)
        self._outcomes[fault := feedback.fault] += 1
        notes = []
        if fault is not None and self._outcomes[fault] == 1:
            notes.append(f"Slot {action.slot} was the first with {fault}: {ADVICE[fault]}.")
        return StepResult(feedback, truth, self._sensing(), notes=notes)

    def prepare_step(self) -> None:
        _ = self._make_next_frame().burst_spectrum  # which the frame keeps

    def finish_run(self) -> Closing:
        slots, sound = self._outcomes.total(), self._outcomes.pop(None, 0)
        if 2 * sound >= slots:
            return Closing()
        fault = str(self._outcomes.most_common(1)[0][0])
        return Closing(
            failure=f"{slots - sound} of {slots} slots had a fault, mostly {fault}: {ADVICE[fault]}"
        )

    def close(self) -> None:
        try:
            if self._capture is not None:
                self._capture.close()
        finally:
            self._front_end.close()

    def _make_next_frame(self) -> Frame:
        """All of it but the hop."""
        if self._next_frame is None:
            payload = self._payloads.bytes(PAYLOAD_BYTES)
            self._next_frame = Frame(next(self._numbers), self._front_end.bands[0], None, payload)
        return self._next_frame

    def _calibrate(self, band: Band) -> None:
        """The noise floor, from a low quartile so that busy channels do not raise it."""
        powers = []
        for attempt in range(_CALIBRATION_FRAMES):
            frame = Frame(next(self._numbers), band)
            passage = self._front_end.exchange(frame, self._world.clear_scene)
            if passage.fault is None and passage.reception is not None:
                powers.append(passage.reception.quiet_power)
            if attempt >= _CALIBRATION_FRAMES // 4 and not powers:
                raise BackendError(
                    f"no frame came back whole at {band.centre_hz / 1e6:g} MHz ({passage.fault}): "
                    + ADVICE[str(passage.fault)]
                )
        floor = np.quantile(powers, 0.25) / _QUARTILE_OF_NOISE
        self._floor[list(band.channels)] = max(float(floor), _LEAST_FLOOR)

    def _exchange(self, frame: Frame, scene: Scene | None) -> FrameOutcome:
        passage = self._front_end.exchange(frame, scene)
        if passage.reception is not None:
            channels = frame.band.channel_indices
            self._sounded[channels] = sounded = passage.reception.sounded_power
            self._quiet[channels] = quiet = passage.reception.quiet_power
            self._leaked[channels] = _LEAKAGE * max(*sounded.tolist(), *quiet.tolist())
        return passage

    def _sense_other_bands(self, played: Band) -> None:
        others = [band for band in self._front_end.bands if band is not played]
        wanted = self._front_end.sensed_bands
        for _ in range(len(others) if wanted is None else min(wanted, len(others))):
            self._turn += 1
            self._exchange(Frame(next(self._numbers), others[self._turn % len(others)]), None)

    def _sensing(self) -> Sensing:
        self._free = self._quiet < np.maximum(OCCUPIED_RATIO * self._floor, self._leaked)
        return self._world.sensing(self._sounded / self._floor, self._free)

    def _feedback(
        self, channel: int, frame: Frame, passage: FrameOutcome, was_free: bool
    ) -> Feedback:
        applied = None
        if passage.applied_hz == frame.band.centre_hz:
            applied = channel
        elif passage.applied_hz is not None:
            sent_hz = self._frequencies_hz[channel] + passage.applied_hz - frame.band.centre_hz
            gaps = np.abs(np.array(self._frequencies_hz) - sent_hz)
            applied = int(gaps.argmin()) if gaps.min() < frame.band.symbol_rate_hz else None
        burst = None if passage.reception is None else passage.reception.burst
        if passage.fault is not None or burst is None:
            return Feedback(channel, 0.0, None, False, passage.fault, applied)
        return Feedback(
            channel,
            reward=self._link.reward(burst.sinr, was_free),
            sinr_db=to_db(burst.sinr),
            hit=burst.is_hit(self._floor.item(channel)),
            applied_channel=applied,
            bits=PACKET_BITS,
            bit_errors=burst.bit_errors,
            delivered=burst.delivered,
        )

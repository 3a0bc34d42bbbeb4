"""Our own flowgraph: transmitter, simulated channel and receiver, joined frame by frame."""

from gnuradio import fft, gr

from dpact_sdr.core.errors import BackendError
from flowgraphs.handoff import FrameSink, FrameSource
from flowgraphs.lockstep.channel_block import FrameAir
from flowgraphs.lockstep.environment import Scene
from flowgraphs.lockstep.frame import Frame
from flowgraphs.lockstep.front_end import FrameOutcome, FrontEnd
from flowgraphs.lockstep.measurement import Reception, measure
from flowgraphs.lockstep.modulator import modulate_parts
from flowgraphs.lockstep.synchroniser import Synchroniser
from flowgraphs.phy.band import Band
from flowgraphs.settings import Impairments


class SimulatedFrontEnd(FrontEnd):
    """Its impairments are within the receiver's reach, so a frame that is not found was faded."""

    impairments: Impairments

    def __init__(self, band: Band, impairments: Impairments, timeout_s: float) -> None:
        self.bands, self.impairments, self._timeout_s = [band], impairments, timeout_s
        self._synchroniser = Synchroniser()
        size = band.frame_samples
        # Each block is a thread to wake, so frames stay vectors.
        self._source, self._sink = FrameSource(size, outputs=2), FrameSink(size)
        self._air = FrameAir(band, impairments)
        self._graph = graph = gr.top_block("dpact", catch_exceptions=True)
        graph.connect((self._source, 1), (self._air, 1))
        graph.connect(self._source, self._air, fft.fft_vcc(size, True, [], False, 1), self._sink)
        graph.start()

    def exchange(self, frame: Frame, scene: Scene | None) -> FrameOutcome:
        self.send(frame, scene)
        return FrameOutcome(self.receive(frame), None, frame.band.centre_hz)

    def send(self, frame: Frame, scene: Scene | None) -> None:
        assert scene is not None
        self._air.scenes.put(scene)
        self._source.put(modulate_parts(frame))

    def receive(self, frame: Frame) -> Reception:
        if (spectrum := self._sink.get(self._timeout_s)) is None:
            raise BackendError(f"the flowgraph returned no frame within {self._timeout_s:g} s")
        return measure(frame, spectrum, self._synchroniser)

    def close(self) -> None:
        self._graph.stop()
        self._graph.wait()

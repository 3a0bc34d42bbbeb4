"""Under GNU Radio's interpreter: frames a second through our graph, fed without waiting.

Each frame is made, faded, jammed and measured as in a run, but several are in flight at once and
there is no controller.
"""

import sys
from collections import deque
from time import perf_counter

import numpy as np

from dpact_sdr.core.backend import RunSpec
from dpact_sdr.core.scenario import Scenario, ScenarioPhase
from dpact_sdr.core.slots import Action
from flowgraphs.lockstep.environment import SimulatedEnvironment
from flowgraphs.lockstep.frame import PAYLOAD_BYTES, Frame
from flowgraphs.lockstep.simulated import SimulatedFrontEnd
from flowgraphs.phy.band import plan_bands
from flowgraphs.phy.fftw import use_fftw
from flowgraphs.settings import Impairments
from sim_backend.jammers.predictive import PredictiveSettings

_IN_FLIGHT = 8


def frames_per_s(slots: int) -> float:
    use_fftw()
    spec = RunSpec(phases=(ScenarioPhase(0, Scenario(jammer=PredictiveSettings())),))
    band = plan_bands(spec.channels.centres_hz(), spec.link.bandwidth_hz)[0]
    graph, rng = SimulatedFrontEnd(band, Impairments(), 10.0), np.random.default_rng(1)
    world = SimulatedEnvironment(spec, band, Impairments())
    sent: deque[Frame] = deque()
    start = perf_counter()
    for slot in range(slots):
        channel = int(rng.integers(len(band.channels)))
        sent.append(Frame(slot, band, channel, rng.bytes(PAYLOAD_BYTES)))
        graph.send(sent[-1], world.advance(Action(slot, channel), sent[-1])[0])
        while len(sent) > (_IN_FLIGHT if slot < slots - 1 else 0):
            graph.receive(sent.popleft())
    rate = slots / (perf_counter() - start)
    graph.close()
    return rate


if __name__ == "__main__":
    print(frames_per_s(int(sys.argv[1])))

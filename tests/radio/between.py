"""Under GNU Radio's interpreter: lockstep with stock blocks between its two ends.

Each case is played against the object that the bridge would serve. Prints one JSON object.
"""

import json
import sys
from functools import partial

import numpy as np
from gnuradio import blocks, channels, gr
from gnuradio import filter as filters

from dpact_sdr.core.backend import RunSpec
from dpact_sdr.core.errors import DpactError
from dpact_sdr.core.scenario import JammerSettings, Scenario, ScenarioPhase
from dpact_sdr.core.slots import Action
from flowgraphs.blocks.channel import SimulatedChannel
from flowgraphs.blocks.receiver import Receiver
from flowgraphs.blocks.transmitter import Transmitter
from flowgraphs.lockstep import user_path as conduit
from flowgraphs.lockstep.radio_link import RadioLink
from flowgraphs.lockstep.wired import WiredFrontEnd
from flowgraphs.phy.band import grid_band
from flowgraphs.settings import CaptureSettings, Impairments

SLOTS = 36
BAND = grid_band(6, 2.405e9, 1e6)
RATE_HZ, ITEM = BAND.sample_rate_hz, gr.sizeof_gr_complex
SPEC = RunSpec(phases=(ScenarioPhase(0, Scenario(jammer=JammerSettings("random", 2))),))


def noise():
    """20 dB under a burst, in the band of its symbols."""
    return channels.channel_model((0.01 * RATE_HZ / BAND.symbol_rate_hz) ** 0.5, noise_seed=1)


def shift(hz):
    return blocks.rotator_cc(2 * np.pi * hz / RATE_HZ)


def low_pass():
    taps = filters.firdes.low_pass(1, RATE_HZ, 0.45 * RATE_HZ, 0.05 * RATE_HZ)
    return filters.fft_filter_ccf(1, taps)


def simulated():
    return SimulatedChannel(BAND, Impairments())


def play(ends, at_slot=lambda slot: None, slots=SLOTS):
    link = RadioLink(CaptureSettings(), WiredFrontEnd(*ends))
    try:
        link.open(SPEC)
        steps = [at_slot(slot) or link.step(Action(slot, slot % 6)) for slot in range(slots)]
    except DpactError as error:
        return {"error": str(error)}
    return {
        "faults": [step.feedback.fault for step in steps],
        "hits": [step.feedback.hit for step in steps],
        "true_hits": [bool(step.truth and step.truth.hit) for step in steps],
        "sinr_db": [step.feedback.sinr_db for step in steps],
        "true_sinr_db": [step.truth and step.truth.sinr_db for step in steps],
        "rewards": [step.feedback.reward for step in steps],
        "free": float(np.mean([step.sensing.context[:, 3] for step in steps])),
        "failure": link.finish_run().failure,
    }


def through(*chain, script=play):
    channel = next((block for block in chain if isinstance(block, SimulatedChannel)), None)
    ends, graph = (Transmitter(BAND), channel, Receiver(BAND)), gr.top_block()
    graph.connect(ends[0], *chain, ends[2])
    graph.start()
    try:
        return script(ends)
    finally:
        graph.stop()
        graph.wait()


def changing(block, change):
    return through(block, noise(), script=lambda ends: play(ends, lambda s: change(s) and None))


def delay_jumps():
    delay = blocks.delay(ITEM, 0)
    return changing(delay, lambda slot: slot == 10 and delay.set_dly(2500))


def offset_jumps():
    turn = shift(0)
    return changing(turn, lambda slot: slot == 10 and turn.set_phase_inc(2 * np.pi * 9e4 / RATE_HZ))


def goes_wrong_for_a_slot():
    gain = blocks.multiply_const_cc(1)
    return changing(gain, lambda slot: gain.set_k(np.nan if slot == 10 else 1))


def endless():
    ends, graph = (Transmitter(BAND), None, Receiver(BAND)), gr.top_block()
    graph.connect(ends[0], blocks.null_sink(ITEM))
    graph.connect(blocks.null_source(ITEM), blocks.throttle(ITEM, 4e6), ends[2])
    graph.start()
    seen = play(ends)
    graph.stop()
    graph.wait()
    return seen


def after_a_timeout():
    """The first run's frames are still in the graph when the second starts."""
    ends, graph = (Transmitter(BAND), None, Receiver(BAND)), gr.top_block()
    graph.connect(ends[0], blocks.delay(ITEM, 30_000), noise(), ends[2])
    usual_s, conduit._TIMEOUT_S = conduit._TIMEOUT_S, 0.1
    first = play(ends)
    conduit._TIMEOUT_S = usual_s
    graph.start()
    second = play(ends)
    graph.stop()
    graph.wait()
    return second | {"first": first["error"]}


CASES = {
    "noiseless": lambda: through(),
    "noiseless_filter": lambda: through(low_pass(), filters.mmse_resampler_cc(0.3, 1.0001)),
    "delay": lambda: through(blocks.delay(ITEM, 1600), noise()),
    "offset": lambda: through(shift(48e3), noise()),
    "channel_model": lambda: through(channels.channel_model(0.4, -0.02, 1.001, [1], 1)),
    "fft_filter": lambda: through(low_pass(), noise()),
    "resamplers": lambda: through(
        filters.rational_resampler_ccf(3, 2, [], 0.45),
        filters.rational_resampler_ccf(2, 3, [], 0.45),
        noise(),
    ),
    "throttle": lambda: through(blocks.throttle(ITEM, 1e6), noise()),
    "after_a_timeout": after_a_timeout,
    "delay_jumps": delay_jumps,
    "offset_jumps": offset_jumps,
    "not_a_number": goes_wrong_for_a_slot,
    "endless": endless,
    "jammed": lambda: through(low_pass(), simulated(), blocks.delay(ITEM, 1600), shift(48e3)),
    "a_channel_off": lambda: through(shift(1e6), noise(), script=partial(play, slots=4)),
    "delay_before_the_jammer": lambda: through(blocks.delay(ITEM, 1600), simulated()),
    "decimated": lambda: through(blocks.keep_one_in_n(ITEM, 2)),
    "muted": lambda: through(blocks.multiply_const_cc(0), noise()),
}

if __name__ == "__main__":
    print(json.dumps({name: CASES[name]() for name in sys.argv[1:] or CASES}))

"""Wrongly wired flowgraphs, under GNU Radio's interpreter. Prints what each said as it started."""

import contextlib
import io
import json
import time
from pathlib import Path
from unittest import mock

from gnuradio import blocks, gr, soapy

from dpact_sdr.core.errors import InputError
from flowgraphs import Air, Dehopper, HopController, Hopper, SlotGrid, SlotMeter, SpectrumSensor

CHANNELS_HZ = [915e6 + 125e3 * k for k in range(6)]
GRID, BARE = (SlotGrid(CHANNELS_HZ, 0.004, 1e6, guard_s=guard) for guard in (0.0008, 0))
SIZE = gr.sizeof_gr_complex


def controller(frequencies_hz=CHANNELS_HZ, slot_s=0.004, **options):
    return HopController("tcp://127.0.0.1:0", frequencies_hz, slot_s, **options)


def radio(alias=None):
    sink = soapy.sink("driver=dpact_loopback", "fc32", 1, "emissions=emissions.txt", "", [""], [""])
    if alias:
        sink.set_block_alias(alias)
    return sink


def source():
    return blocks.null_source(SIZE)


def sink():
    return blocks.null_sink(SIZE)


def link(hops, *chain, port="hop"):
    """A chain of streams, with the controller's port wired to each block that takes hops."""
    takers = [block for block in chain if isinstance(block, Hopper | Dehopper)]
    return [[source(), *chain]], [(hops, port, block, "hop") for block in takers]


def wired(streams, *messages):
    return streams, messages


CASES = {
    "air to radio": lambda: wired([[source(), Air(GRID), blocks.copy(SIZE), radio()]]),
    "air to radio by alias": lambda: wired([[source(), Air(GRID), radio("harmless7")]]),
    "no hops": lambda: wired([[source(), Hopper(GRID), sink()]]),
    "no rate": lambda: wired([[source(), controller()]]),
    "throttle's rate": lambda: wired(
        [[source(), blocks.throttle(SIZE, 2e6), controller(sample_rate_hz=1e6)]]
    ),
    "fractional slot": lambda: wired([[source(), controller(sample_rate_hz=1100)]]),
    "decimations": lambda: wired([[source(), Dehopper(GRID, 8, [0]), SlotMeter(GRID, 4)]]),
    "factors": lambda: wired([[source(), Hopper(GRID, 4, [0]), Dehopper(GRID, 8, [0]), sink()]]),
    "no dehopper": lambda: wired([[source(), Air(GRID), SlotMeter(GRID)]]),
    "dropped guard": lambda: wired(
        [[source(), Dehopper(GRID, 8, [0], keep_guard=False), SlotMeter(GRID, 8)]]
    ),
    "other slots": lambda: link(hops := controller(slot_s=0.008), Hopper(GRID), hops),
    "other channels": lambda: link(hops := controller(CHANNELS_HZ[:4]), Hopper(GRID), hops),
    "tune for hop": lambda: link(hops := controller(), Hopper(GRID), hops, port="tune"),
    "no stream": lambda: link(controller(), Hopper(GRID), sink()),
    "no report": lambda: link(hops := controller(), Hopper(GRID), hops),
    "hop for tune": lambda: wired([[source(), tx := radio()]], (controller(), "hop", tx, "cmd")),
    "swapped": lambda: wired(
        [[source(), sensor := SpectrumSensor(GRID)]], (sensor, "sensing", controller(), "report")
    ),
    "no guard": lambda: wired([[source(), SlotMeter(BARE, 8)]]),
    "interpolation": lambda: Hopper(GRID, 7),
    "lead": lambda: controller(lead=0),
    "channel": lambda: Hopper(GRID, 1, [6]),
    "scenario": lambda: Air(GRID, scenario={"ocupancy": 0.1}),
}


def said_by(make):
    try:
        streams, messages = make()
    except InputError as error:
        return str(error)
    graph = gr.top_block()
    for chain in streams:
        graph.connect(*chain)
    for ends in messages:
        graph.msg_connect(*ends)
    with contextlib.redirect_stderr(io.StringIO()) as said:
        graph.start()
        if any(isinstance(block, Air) for chain in streams for block in chain):
            graph.wait()
        else:
            time.sleep(0.01)
        graph.stop()
        graph.wait()
    return said.getvalue()


said = {name: said_by(make) for name, make in CASES.items()}
with mock.patch("flowgraphs.blocks.wiring.Path", lambda path: Path("nowhere" + path)):
    said["no /proc"] = said_by(lambda: wired([[source(), Air(GRID), sink()]]))
print(json.dumps(said))

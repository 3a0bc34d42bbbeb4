"""A stranger's modem round a Hop Controller, under GNU Radio's interpreter.

Arguments: the endpoint, and options as JSON. Each message that it gets is a line of heard.jsonl.
"""

import json
import signal
import sys
import time

import numpy as np
import pmt
from gnuradio import blocks, gr

from flowgraphs import HopController, Hopper, SlotGrid

CHANNELS_HZ = [900e6, 901e6, 902e6, 904e6]
RATE_HZ = 1e5


class Modem(gr.basic_block):
    """Only channel 2 delivers. Slot n is reported when the hop of slot n + `late` comes."""

    def __init__(self, options):
        super().__init__("modem", None, None)
        self.options, self.channels = options, {}
        self.heard = open("heard.jsonl", "w", buffering=1)  # noqa: PTH123, SIM115
        for port, handler in (("hop", self.on_hop), ("tune", self.on_tune)):
            self.message_port_register_in(pmt.intern(port))
            self.set_msg_handler(pmt.intern(port), handler)
        for port in ("report", "second", "sensing"):
            self.message_port_register_out(pmt.intern(port))

    def send(self, port, value):
        message = value if isinstance(value, pmt.pmt_base) else pmt.to_pmt(value)
        self.message_port_pub(pmt.intern(port), message)

    def on_tune(self, message):
        print(json.dumps({"tune": pmt.to_python(message), "at": time.time()}), file=self.heard)

    def on_hop(self, message):
        hop, options = pmt.to_python(message), self.options
        print(json.dumps({"hop": hop, "at": time.time()}), file=self.heard)
        self.channels[hop["slot"]] = hop["channel"]
        slot = hop["slot"] - options.get("late", 0)
        if slot < 0:
            return
        time.sleep(options.get("sleep_s", 0))
        if slot == 5 and options.get("nonsense"):
            self.talk_nonsense()
        if options.get("senses"):
            self.send("sensing", {"power_db": np.array([-90, -60, -90, -91], np.float32)})
        delivered = self.channels[slot] == 2
        if options.get("in_parts"):
            self.send("second", {"slot": slot, "sinr_db": float(slot)})
        if delivered or not options.get("silent_when_lost"):
            report = pmt.to_pmt({"slot": slot, "delivered": delivered, "bits": 80, "mine": "x"})
            is_pdu = slot % 2
            self.send("report", pmt.cons(report, pmt.make_u8vector(10, 0)) if is_pdu else report)

    def talk_nonsense(self):
        for message in (
            {"slot": 10**6, "delivered": True},
            {"slot": -1, "delivered": True},
            "hello",
            pmt.PMT_NIL,
            pmt.cons(pmt.intern("slot"), pmt.from_long(5)),
            pmt.cons(pmt.PMT_NIL, pmt.make_u8vector(3, 0)),
            {"delivered": True},
            {"slot": 5},
            {"slot": "five", "delivered": True},
            {"slot": 5.5, "delivered": True},
            {"slot": 5, "reward": 7},
            {"slot": 5, "sinr_db": float("nan")},
            {"slot": 5, "delivered": "yes"},
            {"slot": 5, "bits": -1},
        ):
            self.send("report", message)
        for message in ({"power_db": [1.0, 2.0]}, {"power_db": "loud"}, 3):
            self.send("sensing", message)


def main(endpoint, options):
    graph, modem, stream = gr.top_block(), Modem(options), options.get("stream")
    rate = {"sample_rate_hz": RATE_HZ} if stream and stream != "throttle" else {}
    controller = HopController(
        endpoint, CHANNELS_HZ, options.get("slot_s", 0.01), options.get("lead", 2), **rate
    )
    graph.msg_connect(controller, "hop", modem, "hop")
    graph.msg_connect(modem, "report", controller, "report")
    if options.get("tunes"):
        graph.msg_connect(controller, "tune", modem, "tune")
    if options.get("in_parts"):
        graph.msg_connect(modem, "second", controller, "report")
    if options.get("senses") or options.get("nonsense"):
        graph.msg_connect(modem, "sensing", controller, "sensing")
    size = gr.sizeof_gr_complex
    if stream == "held":  # the clock's samples are those that a Hopper has let by, four slots late
        hopper = Hopper(SlotGrid(CHANNELS_HZ, 0.01, 5e6))
        in_fours = blocks.stream_to_vector(size, 4096), blocks.vector_to_stream(size, 4096)
        graph.msg_connect(controller, "hop", hopper, "hop")
        thin = blocks.keep_one_in_n(size, 50)
        graph.connect(blocks.vector_source_c([1] * 1000, True), hopper, thin, *in_fours, controller)
    elif stream:
        between = {
            "free": [],
            "throttle": [blocks.throttle(size, RATE_HZ)],
            "finite": [blocks.head(size, 30_000)],
        }[stream]
        graph.connect(blocks.null_source(size), *between, controller)
    if options.get("spins"):
        graph.connect(blocks.null_source(size), blocks.null_sink(size))
    signal.signal(signal.SIGTERM, lambda *_: graph.stop())
    graph.run()


if __name__ == "__main__":
    main(sys.argv[1], json.loads(sys.argv[2]))

"""One end or both of a link on HopTx and HopRx. Its options are JSON in $TWO_ENDS.

The modem sends tagged bursts, and the demodulator makes a PDU of each 700 samples.
"""

import json
import os
import signal

import numpy as np
from gnuradio import blocks, gr, pdu, zeromq

from flowgraphs import Air, HopRx, HopTx, SlotGrid

GRID = SlotGrid([914.85e6 + 100e3 * k for k in range(4)], 0.01, 400e3, guard_s=0.002)
RATE_HZ, SIZE, BURST = 48e3, gr.sizeof_gr_complex, 700
options, top = json.loads(os.environ["TWO_ENDS"]), gr.top_block()
end, address = options.get("end"), options.get("address")

if end != "rx":
    tone = np.exp(0.2j * np.arange(BURST * options.get("bursts", 1))) * options.get("level", 1)
    source = blocks.vector_source_c(tone, "bursts" not in options)
    throttle, air = options.get("throttle"), Air(GRID)
    tx = HopTx(GRID, RATE_HZ, "len", endpoint=options.get("endpoint"), lead=30 if throttle else 3)
    before = [blocks.throttle(SIZE, RATE_HZ)] * (throttle == "before")
    after = [blocks.throttle(SIZE, GRID.sample_rate_hz)] * (throttle == "after")
    tagger = blocks.stream_to_tagged_stream(SIZE, 1, BURST, "len")
    top.connect(source, *before, tagger, tx, *after, air)
if end != "tx":
    rx, to_pdus = (
        HopRx(GRID, RATE_HZ, options.get("key", "dpact")),
        pdu.tagged_stream_to_pdu(gr.types.complex_t, "len"),
    )
    top.connect(rx, blocks.stream_to_tagged_stream(SIZE, 1, BURST, "len"), to_pdus)
    if options.get("pdus"):
        top.msg_connect(to_pdus, "pdus", rx, "pdus")

if end == "tx":
    top.connect(air, zeromq.pub_sink(SIZE, 1, f"{address}-samples", 100, False))
    top.msg_connect(zeromq.pull_msg_source(f"{address}-reports", 100, True), "out", tx, "report")
elif end == "rx":
    source = zeromq.sub_source(SIZE, 1, f"{address}-samples", 100, False)
    top.connect(source, blocks.delay(SIZE, 7000), blocks.rotator_cc(2 * np.pi * 45e3 / 400e3), rx)
    top.msg_connect(rx, "report", zeromq.push_msg_sink(f"{address}-reports", 100, False), "in")
    print("serving nothing", flush=True)
else:
    top.connect(air, blocks.delay(SIZE, options.get("delay", 0)), rx)
    top.msg_connect(rx, "report", tx, "report")
signal.signal(signal.SIGTERM, lambda *_: os._exit(0))
top.run()

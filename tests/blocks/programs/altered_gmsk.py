"""The GMSK example's program, with stock blocks put in after its Air.

Arguments: that program, and the blocks' names.
"""

import runpy
import signal
import sys

from gnuradio import blocks, channels, gr
from gnuradio import filter as filters

STOCK = {
    "channel_model": lambda: channels.channel_model(0, 1e-4, 1.00001),
    "fft_filter": lambda: filters.fft_filter_ccf(1, filters.firdes.low_pass(1, 2e6, 9e5, 1e4)),
    "up": lambda: filters.rational_resampler_ccc(3, 2),
    "down": lambda: filters.rational_resampler_ccc(2, 3),
    "delay": lambda: blocks.delay(gr.sizeof_gr_complex, 3000),
    "no_tags": lambda: blocks.tag_gate(gr.sizeof_gr_complex),
    "7000": lambda: blocks.delay(gr.sizeof_gr_complex, 7000),
    "32000": lambda: blocks.delay(gr.sizeof_gr_complex, 32000),
    "throttle": lambda: blocks.throttle(gr.sizeof_gr_complex, 2e6),
}

graph = runpy.run_path(sys.argv[1])["gmsk"](endpoint="tcp://127.0.0.1:0")
added = [STOCK[name]() for name in sys.argv[2:] if name != "gaps"]
if "gaps" in sys.argv:  # three slots of silence after every two packets
    gaps = blocks.multiply_cc()
    graph.disconnect(graph.modulator, graph.hopper)
    graph.connect(graph.modulator, gaps, graph.hopper)
    graph.connect(blocks.vector_source_c([1] * 1600 + [0] * 2400, True), (gaps, 1))
graph.disconnect(graph.air, graph.dehopper)
graph.connect(graph.air, *added, graph.dehopper)
signal.signal(signal.SIGTERM, lambda *_: graph.stop())
graph.run()

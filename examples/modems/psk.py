"""GNU Radio's continuous QPSK, whose Costas loop must keep its phase from hop to hop.

dpact run examples/own_modem.yaml --flowgraph examples/modems/psk.py
"""

import random

from gnuradio import blocks, digital, gr
from gnuradio import filter as filters

from flowgraphs import Air, HopRx, HopTx, SlotGrid

RATE_HZ, SAMPLES_PER_SYMBOL, ROLL_OFF = 100_000, 4, 0.35
DATA = list(random.Random(1).randbytes(1000))
QPSK = digital.constellation_qpsk().base()
GRID = SlotGrid([914.65e6 + 100e3 * k for k in range(8)], 0.01, 1e6, guard_s=0.002)
IQ, NOTHING = gr.io_signature(1, 1, gr.sizeof_gr_complex), gr.io_signature(0, 0, 0)


class Sender(gr.hier_block2):
    def __init__(self):
        super().__init__("psk_sender", NOTHING, IQ)
        modulator = digital.generic_mod(QPSK, False, SAMPLES_PER_SYMBOL, excess_bw=ROLL_OFF)
        self.connect(
            blocks.vector_source_b(DATA, True), modulator, blocks.multiply_const_cc(0.5), self
        )


class Receiver(gr.hier_block2):
    def __init__(self, symbol_sink=None):
        super().__init__("psk_receiver", IQ, NOTHING)
        taps = filters.firdes.root_raised_cosine(1, SAMPLES_PER_SYMBOL, 1, ROLL_OFF, 45)
        timing = digital.symbol_sync_cc(digital.TED_GARDNER, SAMPLES_PER_SYMBOL, 0.01, 1, 1, 0.005)
        carrier = digital.costas_loop_cc(0.02, 4)
        sink = symbol_sink or blocks.null_sink(gr.sizeof_gr_complex)
        self.connect(self, filters.fir_filter_ccf(1, taps), timing, carrier, sink)


if __name__ == "__main__":
    top = gr.top_block("Stock QPSK")
    sender, receiver = Sender(), Receiver()
    tx, air, rx = HopTx(GRID, RATE_HZ), Air(GRID), HopRx(GRID, RATE_HZ)
    top.connect(sender, tx, air, rx, receiver)
    top.msg_connect(rx, "report", tx, "report")
    top.run()

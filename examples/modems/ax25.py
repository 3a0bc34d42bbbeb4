"""gr-satellites' AX.25 at 9,600 baud. Each frame lasts several slots.

sudo apt-get install gr-satellites
dpact run examples/own_modem.yaml --flowgraph examples/modems/ax25.py
"""

import math

import pmt
import satellites
from gnuradio import blocks, digital, gr, pdu
from satellites.components.deframers import ax25_deframer
from satellites.components.demodulators import fsk_demodulator

from flowgraphs import Air, HopRx, HopTx, SlotGrid

BAUD, RATE_HZ, DEVIATION_HZ, FRAME_BYTES = 9600, 48_000, 3000, 48
GRID = SlotGrid([435.1e6 + 50e3 * k for k in range(8)], 0.02, 480e3, guard_s=0.002)
IQ, NOTHING = gr.io_signature(1, 1, gr.sizeof_gr_complex), gr.io_signature(0, 0, 0)


class Sender(gr.hier_block2):
    """Frames go back to back, `frames` of them."""

    def __init__(self, frames=2000):
        super().__init__("ax25_sender", NOTHING, IQ)
        self.framer = satellites.hdlc_framer(preamble_bytes=8, postamble_bytes=2)
        self.coder = satellites.nrzi_encode()
        to_stream = pdu.pdu_to_tagged_stream(gr.types.byte_t, "packet_len")
        scrambler = digital.scrambler_bb(0x21, 0, 16)
        radians = 2 * math.pi * DEVIATION_HZ / RATE_HZ
        modulator = digital.gfsk_mod(RATE_HZ // BAUD, radians, bt=0.5, do_unpack=False)
        self.msg_connect(self.framer, "out", to_stream, "pdus")
        self.connect(to_stream, scrambler, self.coder, modulator, blocks.tag_gate(8), self)
        for number in range(frames):
            frame = pmt.init_u8vector(FRAME_BYTES, list(b"%*d" % (FRAME_BYTES, number)))
            self.framer.to_basic_block()._post(pmt.intern("in"), pmt.cons(pmt.PMT_NIL, frame))


class Receiver(gr.hier_block2):
    def __init__(self):
        super().__init__("ax25_receiver", IQ, NOTHING)
        self.demodulator = fsk_demodulator(BAUD, RATE_HZ, iq=True, deviation=DEVIATION_HZ)
        self.deframer = ax25_deframer(g3ruh_scrambler=True)
        self.message_port_register_hier_out("pdus")
        self.connect(self, self.demodulator, self.deframer)
        self.msg_connect(self.deframer, "out", self, "pdus")


if __name__ == "__main__":
    top = gr.top_block("gr-satellites AX.25")
    sender, receiver = Sender(), Receiver()
    tx, air, rx = HopTx(GRID, RATE_HZ), Air(GRID), HopRx(GRID, RATE_HZ)
    top.connect(sender, tx, air, rx, receiver)
    top.msg_connect(rx, "report", tx, "report")
    top.msg_connect(receiver, "pdus", rx, "pdus")
    top.run()

"""GNU Radio's OFDM, sending a packet from a Message Strobe now and then.

dpact run examples/own_modem.yaml --flowgraph examples/modems/ofdm.py
"""

import pmt
from gnuradio import blocks, digital, gr, pdu

from flowgraphs import Air, HopRx, HopTx, SlotGrid

RATE_HZ, PAYLOAD_BYTES, PERIOD_MS = 100_000, 96, 30
GRID = SlotGrid([914.3e6 + 200e3 * k for k in range(8)], 0.01, 1.6e6, guard_s=0.002)
IQ, NOTHING = gr.io_signature(1, 1, gr.sizeof_gr_complex), gr.io_signature(0, 0, 0)


class Sender(gr.hier_block2):
    def __init__(self, period_ms=PERIOD_MS):
        super().__init__("ofdm_sender", NOTHING, IQ)
        packet = pmt.cons(pmt.PMT_NIL, pmt.init_u8vector(PAYLOAD_BYTES, range(PAYLOAD_BYTES)))
        strobe = blocks.message_strobe(packet, period_ms)
        to_stream = pdu.pdu_to_tagged_stream(gr.types.byte_t, "packet_len")
        modulator = digital.ofdm_tx(packet_length_tag_key="packet_len", scramble_bits=True)
        self.msg_connect(strobe, "strobe", to_stream, "pdus")
        self.connect(to_stream, modulator, blocks.multiply_const_cc(52**-0.5), self)


class Receiver(gr.hier_block2):
    def __init__(self):
        super().__init__("ofdm_receiver", IQ, NOTHING)
        demodulator = digital.ofdm_rx(packet_length_tag_key="packet_len", scramble_bits=True)
        to_pdus = pdu.tagged_stream_to_pdu(gr.types.byte_t, "packet_len")
        self.message_port_register_hier_out("pdus")
        self.connect(self, demodulator, to_pdus)
        self.msg_connect(to_pdus, "pdus", self, "pdus")


if __name__ == "__main__":
    top = gr.top_block("Stock OFDM")
    sender, receiver = Sender(), Receiver()
    tx, air, rx = HopTx(GRID, RATE_HZ, "packet_len"), Air(GRID), HopRx(GRID, RATE_HZ)
    top.connect(sender, tx, air, rx, receiver)
    top.msg_connect(rx, "report", tx, "report")
    top.msg_connect(receiver, "pdus", rx, "pdus")
    top.run()

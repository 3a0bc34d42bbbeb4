"""GNU Radio's narrowband FM, carrying a tone.

dpact run examples/own_modem.yaml --flowgraph examples/modems/nbfm.py
"""

from gnuradio import analog, blocks, gr
from gnuradio import filter as filters

from flowgraphs import Air, HopRx, HopTx, SlotGrid

AUDIO_HZ, RATE_HZ, TONE_HZ = 16_000, 48_000, 1000
GRID = SlotGrid([433.1e6 + 50e3 * k for k in range(8)], 0.02, 480e3, guard_s=0.002)
IQ, NOTHING = gr.io_signature(1, 1, gr.sizeof_gr_complex), gr.io_signature(0, 0, 0)


class Sender(gr.hier_block2):
    def __init__(self):
        super().__init__("nbfm_sender", NOTHING, IQ)
        tone = analog.sig_source_f(AUDIO_HZ, analog.GR_SIN_WAVE, TONE_HZ, 0.5)
        self.connect(tone, analog.nbfm_tx(AUDIO_HZ, RATE_HZ), self)


class Receiver(gr.hier_block2):
    def __init__(self, speaker=None):
        super().__init__("nbfm_receiver", IQ, NOTHING)
        channel = filters.fir_filter_ccf(1, filters.firdes.low_pass(1, RATE_HZ, 8e3, 2e3))
        speaker = speaker or blocks.null_sink(gr.sizeof_float)
        self.connect(self, channel, analog.nbfm_rx(AUDIO_HZ, RATE_HZ), speaker)


if __name__ == "__main__":
    top = gr.top_block("Stock NBFM")
    sender, receiver = Sender(), Receiver()
    tx, air, rx = HopTx(GRID, RATE_HZ), Air(GRID), HopRx(GRID, RATE_HZ)
    top.connect(sender, tx, air, rx, receiver)
    top.msg_connect(rx, "report", tx, "report")
    top.run()

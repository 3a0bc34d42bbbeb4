#!/usr/bin/env python3
# -*- coding: utf-8 -*-

#
# SPDX-License-Identifier: GPL-3.0
#
# GNU Radio Python Flow Graph
# Title: Stock GMSK packets, hopped
# Description: One packet of 50 bytes in each slot
# GNU Radio version: 3.10.5.1

from flowgraphs import Air
from flowgraphs import Dehopper
from flowgraphs import HopController
from flowgraphs import Hopper
from flowgraphs import SlotGrid
from flowgraphs import SlotMeter
from flowgraphs import SpectrumSensor
from gnuradio import analog
from gnuradio import blocks
from gnuradio import channels
from gnuradio.filter import firdes
from gnuradio import digital
from gnuradio import filter
from gnuradio import gr
from gnuradio.fft import window
import sys
import signal
from argparse import ArgumentParser
from gnuradio.eng_arg import eng_float, intx
from gnuradio import eng_notation
from gnuradio import gr, pdu




class gmsk(gr.top_block):

    def __init__(self, endpoint='tcp://127.0.0.1:5555'):
        gr.top_block.__init__(self, "Stock GMSK packets, hopped", catch_exceptions=True)

        ##################################################
        # Parameters
        ##################################################
        self.endpoint = endpoint

        ##################################################
        # Variables
        ##################################################
        self.payload_bytes = payload_bytes = 30
        self.header_format = header_format = digital.header_format_default('10101100110111011010010011100010',0, 1)
        self.grid = grid = SlotGrid([914.3125e6 + 125e3 * k for k in range(12)], 0.008, 2e6, None, 0.0016, None)

        ##################################################
        # Blocks
        ##################################################

        self.training = blocks.vector_insert_b([0x33] * 8, (payload_bytes + 20), 0)
        self.to_pdus = pdu.tagged_stream_to_pdu(gr.types.byte_t, 'packet_len')
        self.source = analog.random_uniform_source_b(0, 256, 1)
        self.sensor = SpectrumSensor(grid, 0)
        self.packets = blocks.stream_to_tagged_stream(gr.sizeof_char, 1, payload_bytes, "packet_len")
        self.pack = blocks.repack_bits_bb(1, 8, "packet_len", False, gr.GR_MSB_FIRST)
        self.offsets = channels.channel_model(
            noise_voltage=0,
            frequency_offset=(500 / grid.width_hz),
            epsilon=1.00005,
            taps=[1],
            noise_seed=1,
            block_tags=False)
        self.no_tags = blocks.tag_gate(gr.sizeof_char * 1, False)
        self.no_tags.set_single_key("")
        self.narrow = filter.fir_filter_ccf(
            1,
            firdes.low_pass(
                1,
                grid.width_hz,
                32e3,
                20e3,
                window.WIN_HAMMING,
                6.76))
        self.modulator = digital.gmsk_mod(
            samples_per_symbol=2,
            bt=0.5,
            verbose=False,
            log=False,
            do_unpack=True)
        self.meter = SlotMeter(grid, 16, 1, 0)
        self.join = blocks.tagged_stream_mux(gr.sizeof_char*1, 'packet_len', 0)
        self.hopper = Hopper(grid, 16, None)
        self.header = digital.protocol_formatter_bb(header_format, "packet_len")
        self.find = digital.correlate_access_code_bb_ts('10101100110111011010010011100010',
          2, 'packet_len')
        self.early = blocks.skiphead(gr.sizeof_char*1, 2)
        self.demodulator = digital.gmsk_demod(
            samples_per_symbol=2,
            gain_mu=0.175,
            mu=0.5,
            omega_relative_limit=0.005,
            freq_error=0.0,
            verbose=False,log=False)
        self.dehopper = Dehopper(grid, 16, None, 0, True)
        self.controller = HopController(
            endpoint,
            grid.frequencies_hz,
            grid.slot_s,
            lead=3,
            sample_rate_hz=None,
            bit_rate_bps=8 * payload_bytes / grid.slot_s,
            centre_hz=None,
            report_timeout_slots=None,
            fallback_key='dpact',
            realtime=None,
            keys='')
        self.check_crc = digital.crc32_bb(True, "packet_len", True)
        self.air = Air(grid, 'noise', 1.0, 1, {})
        self.add_crc = digital.crc32_bb(False, "packet_len", True)


        ##################################################
        # Connections
        ##################################################
        self.msg_connect((self.controller, 'hop'), (self.dehopper, 'hop'))
        self.msg_connect((self.controller, 'hop'), (self.hopper, 'hop'))
        self.msg_connect((self.meter, 'report'), (self.controller, 'report'))
        self.msg_connect((self.sensor, 'sensing'), (self.controller, 'sensing'))
        self.msg_connect((self.to_pdus, 'pdus'), (self.meter, 'pdus'))
        self.connect((self.add_crc, 0), (self.header, 0))
        self.connect((self.add_crc, 0), (self.join, 1))
        self.connect((self.air, 0), (self.dehopper, 0))
        self.connect((self.air, 0), (self.sensor, 0))
        self.connect((self.check_crc, 0), (self.to_pdus, 0))
        self.connect((self.dehopper, 0), (self.controller, 0))
        self.connect((self.dehopper, 0), (self.meter, 0))
        self.connect((self.demodulator, 0), (self.find, 0))
        self.connect((self.early, 0), (self.modulator, 0))
        self.connect((self.find, 0), (self.pack, 0))
        self.connect((self.header, 0), (self.join, 0))
        self.connect((self.hopper, 0), (self.air, 0))
        self.connect((self.join, 0), (self.no_tags, 0))
        self.connect((self.meter, 0), (self.offsets, 0))
        self.connect((self.modulator, 0), (self.hopper, 0))
        self.connect((self.narrow, 0), (self.demodulator, 0))
        self.connect((self.no_tags, 0), (self.training, 0))
        self.connect((self.offsets, 0), (self.narrow, 0))
        self.connect((self.pack, 0), (self.check_crc, 0))
        self.connect((self.packets, 0), (self.add_crc, 0))
        self.connect((self.source, 0), (self.packets, 0))
        self.connect((self.training, 0), (self.early, 0))


    def get_endpoint(self):
        return self.endpoint

    def set_endpoint(self, endpoint):
        self.endpoint = endpoint

    def get_payload_bytes(self):
        return self.payload_bytes

    def set_payload_bytes(self, payload_bytes):
        self.payload_bytes = payload_bytes
        self.packets.set_packet_len(self.payload_bytes)
        self.packets.set_packet_len_pmt(self.payload_bytes)

    def get_header_format(self):
        return self.header_format

    def set_header_format(self, header_format):
        self.header_format = header_format

    def get_grid(self):
        return self.grid

    def set_grid(self, grid):
        self.grid = grid



def argument_parser():
    description = 'One packet of 50 bytes in each slot'
    parser = ArgumentParser(description=description)
    parser.add_argument(
        "--endpoint", dest="endpoint", type=str, default='tcp://127.0.0.1:5555',
        help="Set ZeroMQ address [default=%(default)r]")
    return parser


def main(top_block_cls=gmsk, options=None):
    if options is None:
        options = argument_parser().parse_args()
    tb = top_block_cls(endpoint=options.endpoint)

    def sig_handler(sig=None, frame=None):
        tb.stop()
        tb.wait()

        sys.exit(0)

    signal.signal(signal.SIGINT, sig_handler)
    signal.signal(signal.SIGTERM, sig_handler)

    tb.start()

    tb.wait()


if __name__ == '__main__':
    main()

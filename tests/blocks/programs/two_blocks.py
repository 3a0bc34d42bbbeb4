"""HopTx and HopRx with no controller. Prints what came out of each case, as JSON."""

import contextlib
import gc
import io
import json
import time
from pathlib import Path

import numpy as np
import pmt
from gnuradio import blocks, gr, pdu

from dpact_sdr.core.errors import InputError
from flowgraphs import HopRx, HopTx, SlotGrid

GRID = SlotGrid([914.9e6, 915e6, 915.1e6], 0.01, 400e3, guard_s=0.002)
RATE_HZ, SIZE = 48e3, gr.sizeof_gr_complex
LENGTHS = [100, 1500, 480, 37]


def tone(count):
    return np.exp(0.2j * np.arange(count)).astype(np.complex64)


class Link:
    def __init__(self, source, before=(), after=(), rx_options=None, **options):
        self.top, self.sink, self.reports = (
            gr.top_block(),
            blocks.vector_sink_c(),
            blocks.message_debug(),
        )
        self.tx = HopTx(GRID, RATE_HZ, **options)
        self.rx = HopRx(GRID, **{"modem_rate_hz": RATE_HZ} | (rx_options or {}))
        self.top.connect(source, *before, self.tx, *after, self.rx, self.sink)
        self.top.msg_connect(self.rx, "report", self.tx, "report")
        self.top.msg_connect(self.rx, "report", self.reports, "store")

    def run(self):
        self.top.run()
        return self

    def samples(self):
        return np.array(self.sink.data())

    def bursts(self):
        edges = np.diff((abs(self.samples()) > 0.5).astype(int), prepend=0, append=0)
        return (np.flatnonzero(edges < 0) - np.flatnonzero(edges > 0)).tolist()

    def channels(self):
        count = self.reports.num_messages()
        return [pmt.to_python(self.reports.get_message(n))["channel"] for n in range(count)]


def bursts_one_by_one(length_tag, after=()):
    """Each burst is sent only once the one before has come out."""
    source = pdu.pdu_to_tagged_stream(gr.types.complex_t, "len")
    link = Link(source, after=after, length_tag=length_tag)
    link.top.start()
    for sent, length in enumerate(LENGTHS, 1):
        burst = pmt.cons(pmt.PMT_NIL, pmt.init_c32vector(length, tone(length).tolist()))
        source.to_basic_block()._post(pmt.intern("pdus"), burst)
        deadline_s = time.monotonic() + 30
        while time.monotonic() < deadline_s:
            time.sleep(0.03)
            if sum(link.bursts()) >= sum(LENGTHS[:sent]) and abs(link.samples()[-1]) < 0.5:
                break
    link.top.stop()
    link.top.wait()
    return link.bursts()


def error_of_stream(count, *before):
    received = Link(blocks.vector_source_c(tone(count)), before).run().samples()
    return float(abs(received[20 : count - 20] - tone(count)[20:-20]).max())


def without_names():
    top, sink = gr.top_block(), blocks.vector_sink_c()
    top.connect(blocks.vector_source_c(tone(480)), HopTx(GRID, RATE_HZ), HopRx(GRID, RATE_HZ), sink)
    gc.collect()
    top.run()
    return float(abs(sink.data()[20:460] - tone(480)[20:460]).max())


def hops(**options):
    return Link(blocks.vector_source_c(tone(2400)), **options).run().channels()[:8]


def said(case):
    with contextlib.redirect_stderr(io.StringIO()) as text:
        try:
            case()
        except InputError as error:
            return str(error)
    return text.getvalue()


def says(samples, before=(), **options):
    return said(lambda: Link(blocks.vector_source_c(samples), before, **options).run())


Path("hops.yaml").write_text(
    "policy: {type: sequence, channels: [915.1 MHz, 914.9 MHz], dwell: 20 ms}"
)
Path("planner.yaml").write_text("policy: planner")
short_tags = blocks.stream_to_tagged_stream(SIZE, 1, 100, "len"), blocks.repeat(SIZE, 2)
results = {
    "tagged": bursts_one_by_one("len"),
    "untagged": bursts_one_by_one(None),
    "tagged to a throttle": bursts_one_by_one("len", [blocks.throttle(SIZE, 400e3)]),
    "short stream": error_of_stream(100),
    "throttled stream": error_of_stream(30_000, blocks.throttle(SIZE, RATE_HZ)),
    "blocks with no name": without_names(),
    "list": hops(channels=[2, 0, 0]),
    "yaml": hops(channels="hops.yaml"),
    "keyed": hops(key="caf\u00e9", rx_options={"key": "cafe\u0301"}),
    "said": {
        "nothing wrong": says(tone(4800)),
        "keys": says(tone(480), key="other"),
        "rates": says(tone(480), rx_options={"modem_rate_hz": 50e3}),
        "throttle": says(tone(480), [blocks.throttle(SIZE, 96e3)]),
        "tags": says(tone(480), short_tags, length_tag="len"),
        "power": says(30 * tone(4800)),
        "nan": says(np.append(tone(480), np.nan)),
        "channel": says(tone(480), channels=[3]),
        "no list": says(tone(480), channels=[]),
        "policy": says(tone(480), channels="planner.yaml"),
    },
}
print(json.dumps(results))

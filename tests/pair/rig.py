"""Both nodes and the air in one process, stepped by hand. It needs GNU Radio's interpreter."""

from functools import partial
from pathlib import Path

import numpy as np
import tomllib

from dpact_sdr.core import plugins
from dpact_sdr.core.backend import RunSpec
from dpact_sdr.core.settings import from_plain
from flowgraphs.pair.link import keys
from flowgraphs.pair.link.hop_agreement import HopCommand
from flowgraphs.pair.nodes.answer_stream import AnswerStream
from flowgraphs.pair.nodes.node_a import NodeA
from flowgraphs.pair.nodes.node_b import NodeB
from flowgraphs.pair.plan import plan_link
from flowgraphs.pair.ports.clock_drift import HELD_SAMPLES
from flowgraphs.pair.ports.two_way_air import TwoWayAir
from flowgraphs.pair.settings import PairSettings
from flowgraphs.pair.traffic.open_traffic import open_sink, open_source
from flowgraphs.phy.fftw import use_fftw

_PROJECT = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text())["project"]
plugins.adopt(_PROJECT["entry-points"])  # which this interpreter has not installed
use_fftw()
SLOW = {"fading_correlation": 0.99, "occupancy_correlation": 0.99, "jammer": {"type": "none"}}
WIDE_PLAN = {"channels": {"count": 50, "first_hz": 902.25e6, "spacing_hz": 520e3}}
NARROW = {"tuning": "channel", "width_hz": 125e3}


class Rig:
    """`tamper_a` and `tamper_b` may replace what each node hears."""

    def __init__(self, seed=1, scenario=None, spec=None, **backend):
        self.settings = from_plain(PairSettings, backend)
        phases = [{"scenario": SLOW | (scenario or {})}]
        self.spec = from_plain(RunSpec, {"seed": seed, "phases": phases} | (spec or {}))
        self.plan = plan_link(self.settings, self.spec)
        self.layout = self.plan.layout
        self.key = keys.shared_key(self.settings, self.spec)
        self.air = TwoWayAir(self.layout, self.spec, self.settings.impairments)
        self.rng = np.random.default_rng(seed)
        self.feedback, self.truth, self.slot = {}, {}, 0
        self.tamper_a = self.tamper_b = lambda samples: samples
        self.sources, self.fault_at_b = {}, None
        self.start_a()
        self.start_b()

    def hop(self):
        """At random among the best quarter of the free channels, as A sees them."""
        context = self.a.sensing(0).context
        merits = context[:, 1] + context[:, 3] + 1e-6 * self.rng.random(len(context))
        return int(np.argsort(-merits)[self.rng.integers(max(len(merits) // 4, 1))])

    def start_a(self):
        self.a = NodeA(self.plan, self.key, self.rng.bytes, *self._traffic("a"))
        self.a_began, self._tuned = self.slot, None
        self.air.join("a")
        for _ in range(self.plan.announcing.horizon):
            self.a.choose(self.hop())
        for _ in range(self.settings.written_ahead_slots):
            self._send()

    def start_b(self, key=None, may_hear_itself=False):
        self.b = NodeB(self.plan, key or self.key, self.rng.bytes, *self._traffic("b"), 200)
        self.stream = AnswerStream(self.b, may_hear_itself=may_hear_itself)
        self.air.join("b")
        lead = self.settings.written_ahead_slots * self.layout.samples + HELD_SAMPLES
        self._answer(np.zeros(0, np.complex64), lead)

    def run(self, slots, until=lambda: False):
        """The number of slots that it took."""
        for count in range(slots):
            if until():
                return count
            at_a, at_b, self.truth[self.slot] = self.air.carry()
            self.slot += 1
            heard = self.tamper_b(at_b)
            self.b.listen(heard, self.fault_at_b)
            self._answer(heard, len(heard))
            if self.layout.reports_on_air:
                self.a.hear(self.tamper_a(at_a))
            while self.b.posts:
                self.a.post(self.b.posts.pop(0))
            self.a.read_post(2 * self.settings.written_ahead_slots + 1)
            self._send()
            self.feedback |= {self.a_began + slot: news for slot, news in self.a.take_outcomes()}
        return slots

    def kbps(self):
        return 8e-3 * self.a.delivered_bytes / (self.slot * self.layout.slot_s)

    def _traffic(self, node):
        if node in self.sources:
            self.sources[node].close()
        source = self.sources[node] = open_source(self.settings, node)
        return source, partial(open_sink, self.settings, source)

    def _send(self):
        self.a.choose(self.hop())
        position, layout = self.a.slot * self.layout.samples, self.layout
        samples, channel = self.a.send()
        self.sent_by_a = np.zeros(layout.samples, np.complex64) if samples is None else samples
        tuned, self._tuned = self._tuned, layout.tuning_hz(channel)
        retunes = [HopCommand(self._tuned, position, None)] * (tuned != self._tuned)
        retunes *= not layout.hears_band
        self.air.add("a", self.sent_by_a, retunes)

    def _answer(self, heard, count):
        self.sent_by_b, retunes = self.stream.advance(heard, count)
        self.air.add("b", self.sent_by_b, retunes)

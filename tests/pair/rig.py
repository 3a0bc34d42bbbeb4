"""Both nodes and the air in one process, stepped by hand. It needs GNU Radio's interpreter."""

from functools import partial

import numpy as np

from dpact_sdr.core import plugins
from dpact_sdr.core.backend import RunSpec
from dpact_sdr.core.settings import from_plain
from flowgraphs.pair.link import keys
from flowgraphs.pair.nodes.node_a import NodeA
from flowgraphs.pair.nodes.node_b import NodeB
from flowgraphs.pair.nodes.reporter import Reporter
from flowgraphs.pair.plan import plan_slots
from flowgraphs.pair.ports.clock_drift import HELD_SAMPLES
from flowgraphs.pair.ports.two_way_air import TwoWayAir
from flowgraphs.pair.settings import PairSettings
from flowgraphs.pair.traffic.sinks import open_sink
from flowgraphs.pair.traffic.sources import open_source
from flowgraphs.phy.fftw import use_fftw

_JAMMERS = {"none": "NoJammer", "random": "RandomJammer", "sweep": "SweepJammer"}
plugins.adopt(
    {plugins.JAMMERS: {k: f"sim_backend.jammers.oblivious:{v}" for k, v in _JAMMERS.items()}}
)
use_fftw()
SLOW = {"fading_correlation": 0.99, "occupancy_correlation": 0.99, "jammer": {"type": "none"}}


class Rig:
    """`tamper_a` and `tamper_b` may replace what each node hears."""

    def __init__(self, seed=1, scenario=None, spec=None, **backend):
        self.settings = from_plain(PairSettings, backend)
        phases = [{"scenario": SLOW | (scenario or {})}]
        self.spec = from_plain(RunSpec, {"seed": seed, "phases": phases} | (spec or {}))
        self.layout = plan_slots(self.settings, self.spec)
        self.key = keys.shared_key(self.settings, self.spec)
        self.air = TwoWayAir(self.layout, self.spec, self.settings.impairments)
        self.rng = np.random.default_rng(seed)
        self.feedback, self.truth, self.slot = {}, {}, 0
        self.tamper_a = self.tamper_b = lambda samples: samples
        self.source = None
        self.start_a()
        self.start_b()

    def hop(self):
        """At random among the three best free channels, as A sees them."""
        context = self.a.sensing(0).context
        merits = context[:, 1] + context[:, 3] + 1e-6 * self.rng.random(len(context))
        return int(np.argsort(-merits)[self.rng.integers(min(3, len(merits)))])

    def start_a(self):
        if self.source is not None:
            self.source.close()
        self.source, patience = open_source(self.settings), self.settings.patience_slots
        self.a = NodeA(self.layout, self.key, self.rng.bytes, self.source, patience)
        self.a_began = self.slot
        self.air.join("a")
        for _ in range(self.settings.buffer_slots):
            self._send()

    def start_b(self, key=None, may_hear_itself=False):
        sinks = partial(open_sink, self.settings)
        self.b = NodeB(self.layout, key or self.key, self.rng.bytes, sinks, patience_slots=200)
        self.reporter = Reporter(self.layout, self.b, may_hear_itself=may_hear_itself)
        self.air.join("b")
        lead = self.settings.buffer_slots * self.layout.samples + 2 * HELD_SAMPLES
        self._answer(np.zeros(0, np.complex64), [], lead)

    def run(self, slots, until=lambda: False):
        """The number of slots that it took."""
        for count in range(slots):
            if until():
                return count
            at_a, at_b, self.truth[self.slot] = self.air.carry()
            self.slot += 1
            heard = self.tamper_b(at_b)
            self._answer(heard, self.b.hear(heard), len(heard))
            self.a.hear(self.tamper_a(at_a))
            self._send()
            self.feedback |= {self.a_began + slot: news for slot, news in self.a.outcomes}
            self.a.outcomes.clear()
        return slots

    def _send(self):
        self.sent_by_a = self.a.transmit(self.hop())
        self.air.add("a", self.sent_by_a)

    def _answer(self, heard, reports, count):
        self.sent_by_b = self.reporter.answer(heard, reports, count)
        self.air.add("b", self.sent_by_b)

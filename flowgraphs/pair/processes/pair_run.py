"""One run of the pair, as its controller sees it: opened, stepped, and summed up."""

from collections.abc import Iterator
from contextlib import ExitStack, closing
from dataclasses import replace
from functools import partial
from pathlib import Path

import zmq

from dpact_sdr.core.backend import Backend, BackendInfo, RunSpec
from dpact_sdr.core.errors import SettingError
from dpact_sdr.core.scenario import DetectorErrors
from dpact_sdr.core.slots import Action, Closing, Report, Sensing, StepResult
from flowgraphs.endpoint.hops import HopQueue
from flowgraphs.modem.slot_format import SOUNDING, span
from flowgraphs.pair.link import keys
from flowgraphs.pair.link.hop_agreement import KEYED_EVERY
from flowgraphs.pair.nodes.flow_meter import total_traffic
from flowgraphs.pair.nodes.node_a import NodeA
from flowgraphs.pair.nodes.outcomes import EXTRA_NAMES
from flowgraphs.pair.plan import plan_link
from flowgraphs.pair.ports.base import RECEIVING_FAULTS, describe_fault
from flowgraphs.pair.ports.bench import check_consents
from flowgraphs.pair.ports.open_port import open_port
from flowgraphs.pair.ports.sockets import BoundSocket
from flowgraphs.pair.processes.launching import ChildProcesses
from flowgraphs.pair.processes.node_a_thread import News, NodeAThread
from flowgraphs.pair.settings import DEFAULT_WIRE_ENDPOINT, PairSettings
from flowgraphs.pair.traffic.manifest import TrafficKind
from flowgraphs.pair.traffic.open_traffic import open_sink, open_source
from flowgraphs.pair.traffic.sinks import check_destination
from flowgraphs.phy.fftw import use_fftw

_TOLERABLE_MISSES = 0.01
_WORRYING_SILENCE_S, _WORRYING_ROUNDS = 3.0, 6
"""The second is of the keyed schedule, where the nodes have to scan for each other."""
_WORRYING_DELAY_S = 1.0


def _check_both_ends(settings: PairSettings, spec: RunSpec) -> None:
    """What only a run that starts both nodes can know."""
    if settings.tun is not None:
        cause = "needs a network of its own for each node: use `dpact node a` and `dpact node b`"
        raise SettingError("backend.tun", f"{cause}, or `dpact ip-demo` to try it on one machine")
    for one, other in (("send", "receive"), ("send_udp_port", "receive_udp_port")):
        if (getattr(settings, one) is None) != (getattr(settings, other) is None):
            given, absent = (other, one) if getattr(settings, one) is None else (one, other)
            raise SettingError(f"backend.{absent}", f"is needed with backend.{given}")
    if settings.receive is not None:
        check_destination(Path(settings.receive), may_exist=spec.first_slot > 0)


class PairRun(Backend):
    settings: PairSettings

    def __init__(self, settings: PairSettings) -> None:
        super().__init__(settings)
        self._held = ExitStack()
        self._station: NodeAThread | None = None
        self._told: set[str] = set()

    def open(self, spec: RunSpec) -> tuple[BackendInfo, Sensing]:
        use_fftw()
        plan = plan_link(self.settings, spec)
        self._layout = layout = plan.layout
        self._first_slot, key = spec.first_slot, keys.shared_key(self.settings, spec)
        check_consents(self.settings, layout)
        if not self.settings.alone:
            _check_both_ends(self.settings, spec)
        self._source = self._held.enter_context(closing(open_source(self.settings, "a")))
        self._others = self._held.enter_context(closing(ChildProcesses(self.settings)))
        settings, wire = self._others.settings, None
        if not layout.reports_on_air:
            endpoint = settings.wire_endpoint or DEFAULT_WIRE_ENDPOINT
            listener = BoundSocket(zmq.PULL, endpoint, settings.link_keys, "backend.wire_endpoint")
            wire = self._held.enter_context(closing(listener)).socket
        self._others.start(spec)
        patience, entropy = settings.patience_slots, keys.entropy(settings, spec, "a")
        sinks = partial(open_sink, settings, self._source)
        self._node = NodeA(plan, key, entropy, self._source, sinks)
        self._others.wait_until_ready()
        port = self._held.enter_context(closing(open_port(settings, layout, "a", self._check)))
        hops = HopQueue(plan.keyed_channels, key)
        self._station = NodeAThread(settings, layout, self._node, port, wire, hops)
        self._held.callback(self._station.stop)
        lead_slots = settings.chosen_ahead_slots + plan.announcing.horizon
        info = BackendInfo(
            "pair",
            layout.frequencies_hz,
            notes=(*self._notes(spec), *port.notes),
            lead_slots=lead_slots + settings.written_ahead_slots,
            report_timeout_slots=lead_slots + patience + 2,
            slot_s=layout.slot_s,
            bit_rate_bps=8 * plan.most_bytes / layout.slot_s,
            gives_context_age=True,
            extra_names=EXTRA_NAMES,
            flow_names=self._node.flows.names,
            imposed_every=KEYED_EVERY * plan.announcing.has_keyed_slots,
            reserved_dwell_slots=plan.reserved_dwell_slots,
            **port.traits,
        )
        return info, replace(self._node.sensing(0), slot=spec.first_slot)

    def step(self, action: Action) -> StepResult:
        assert self._station is not None
        slot = action.slot - self._first_slot
        fallback = self._station.offer(action, slot)
        if slot + 1 < self.settings.chosen_ahead_slots:  # the node has not started
            news = News(self._node.sensing(slot + 1))
        else:
            news = self._station.next_news(self._others.raise_if_dead)
        if self._node.acquired_in is not None:
            self._others.forget_sockets()
        news.notes += self._troubles()
        sensing, reports = replace(news.sensing, slot=action.slot + 1), self._reports(news)
        return StepResult(fallback, None, sensing, reports, news.notes, news.is_done, news.traffic)

    def finish_run(self) -> Closing:
        station, node, slot_s = self._station, self._node, self._layout.slot_s
        assert station is not None
        remaining = station.finish(self._others.raise_if_dead)
        missed = min(station.missed_slots, station.sent_slots)  # two processes may miss one slot
        figures = {"missed_slots": missed, **self._source.figures()}
        if self._first_slot == 0:  # otherwise only the log knows the whole run
            signal_s = max(station.sent_slots, 1) * slot_s
            figures["delivered_kbps"] = 8e-3 * node.delivered_bytes / signal_s
            figures["delivered_bytes"] = node.delivered_bytes
        if node.acquired_in is not None:
            figures["acquired_s"] = node.acquired_in * slot_s
        if (wall_s := station.ended_at - station.began_at) > 0:
            figures["realtime_factor"] = station.timed_slots * slot_s / wall_s
        notes = [*(note for news in remaining for note in news.notes), self._source.losses()]
        if missed > _TOLERABLE_MISSES * station.sent_slots:
            notes.append(
                "Some process was often late: free this machine, or raise backend.buffer_slots, "
                "backend.lead_slots or backend.slot_s."
            )
        if self._first_slot:
            notes.append(
                f"Node A started again in slot {self._first_slot:,}: first lock, missed slots, "
                "datagrams and the real-time factor count from there."
            )
        if node.resumed_bytes:
            notes.append(f"Node B had the file's first {node.resumed_bytes:,} bytes already.")
        if node.is_done:
            notes.append(f"All {node.received_bytes:,} bytes of {self.settings.send} arrived.")
        reports = [report for news in remaining for report in self._reports(news)]
        flows = zip(*(news.traffic for news in remaining if news.traffic), strict=True)
        traffic = [total_traffic(flow) for flow in flows]
        return Closing(reports, figures, [note for note in notes if note], self._failure(), traffic)

    def close(self) -> None:
        self._held.close()

    def _notes(self, spec: RunSpec) -> Iterator[str]:
        yield self._layout.describe_airtime()
        if self.settings.alone and not self.settings.uses_devices:
            yield "The seed's world, the scenario and its timeline are those of `dpact air`."
        if spec.dwell_limit is not None and self._layout.hears_band:
            share = span(SOUNDING) / self._layout.symbols
            yield (
                f"dwell_limit holds both nodes' bursts, but not A's sounding, which is on every "
                f"allowed channel for {share:.0%} of each slot. With tuning: channel there is none."
            )
        if any(phase.scenario.detector != DetectorErrors() for phase in spec.phases):
            yield "scenario.detector is ignored: hits are detected from the samples."

    def _troubles(self) -> list[str]:
        """Each once, and as it begins, for a run may be long."""
        node = self._node
        faults = sorted(node.far_faults.copy().intersection(RECEIVING_FAULTS))
        found = [describe_fault("b", fault) for fault in faults]
        layout = self._layout
        scans_s = _WORRYING_ROUNDS * len(layout.allowed) * layout.slot_s * (not layout.hears_band)
        limit_s = max(_WORRYING_SILENCE_S, scans_s)
        if (node.slot - (node.heard_in or 0)) * layout.slot_s > limit_s:
            advice = "; try `dpact bench-check` on this config" * self.settings.uses_devices
            found.append(f"Node B did not answer for {limit_s:g} s or more{advice}.")
        if self._source.losses() is not None:
            found.append("Node A dropped packets; the summary counts them.")
        is_bounded = self.settings.queue_s is not None or self.settings.tun is not None
        if node.flows.worst_delay_s > _WORRYING_DELAY_S and not is_bounded:
            found.append(
                f"Packets are taking over {_WORRYING_DELAY_S:g} s, for more is offered than the "
                "link carries. Offer less, or bound the wait with backend.queue_s."
            )
        new = [trouble for trouble in found if trouble not in self._told]
        self._told.update(new)
        return new

    def _check(self) -> None:
        if self._station is None:
            self._others.raise_if_dead()
        else:
            self._station.raise_if_stopping()

    def _reports(self, news: News) -> list[Report]:
        for report in news.reports:
            report.slot += self._first_slot
        return news.reports

    def _failure(self) -> str | None:
        node, manifest, causes = self._node, self._source.manifest, []
        if manifest.stream == TrafficKind.FILE and not node.is_done:
            missing = manifest.size - node.received_bytes
            causes.append(
                f"{self.settings.send}: {missing:,} of {manifest.size:,} bytes are missing; "
                "run again, or with more slots, to go on from there"
            )
        if node.acquired_in is None and (causes or node.slot > 2 * self.settings.patience_slots):
            causes.append(
                "node B never answered: check that it runs, with the same config and key_file, "
                "and that some hops are 5 dB over the noise and the jamming"
            )
        return "; ".join(causes) or None

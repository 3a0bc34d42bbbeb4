"""Node B's process: samples in, data and reports out."""

import contextlib
import threading
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import zmq

from dpact_sdr.core.backend import RunSpec
from dpact_sdr.core.errors import BackendError
from dpact_sdr.wire.sockets import close_socket
from flowgraphs.pair.link import keys
from flowgraphs.pair.nodes.answer_stream import AnswerStream
from flowgraphs.pair.nodes.link_plan import LinkPlan
from flowgraphs.pair.nodes.node_b import NodeB
from flowgraphs.pair.ports import sockets
from flowgraphs.pair.ports.base import SamplePort
from flowgraphs.pair.ports.clock_drift import HELD_SAMPLES
from flowgraphs.pair.ports.open_port import open_port
from flowgraphs.pair.settings import DEFAULT_WIRE_ENDPOINT, PairSettings
from flowgraphs.pair.traffic.open_traffic import open_sink, open_source
from flowgraphs.pair.traffic.sinks import check_destination

_NOTHING = np.zeros(0, np.complex64)


class _Stopped(Exception):
    pass


class NodeBProcess:
    def __init__(
        self, settings: PairSettings, spec: RunSpec, plan: LinkPlan, say: Callable[[str], None]
    ) -> None:
        self._settings, self._spec, self._plan, self._say = settings, spec, plan, say
        self._was_linked = self._was_whole = False
        self._verdict: str | None = None

    def run(self, ready: Callable[[], None], stopping: threading.Event) -> None:
        """Until stopped, or until a file has arrived and A has gone."""

        def check() -> None:
            if stopping.is_set():
                raise _Stopped

        settings, layout = self._settings, self._plan.layout
        with contextlib.suppress(_Stopped), contextlib.ExitStack() as stack:
            node, wire = self._open_node(stack), None
            if not layout.reports_on_air:
                endpoint = settings.wire_endpoint or DEFAULT_WIRE_ENDPOINT
                wire = sockets.connect(
                    zmq.PUSH, endpoint, settings.link_keys, "backend.wire_endpoint"
                )
                stack.callback(close_socket, wire)
            port = stack.enter_context(contextlib.closing(open_port(settings, layout, "b", check)))
            for line in (*port.notes, "node B is listening"):
                self._say(line)
            ready()
            self._listen(node, port, wire, check)
        if (sink := self._node.sink) is not None and sink.missing_bytes:
            raise BackendError(
                f"{settings.receive}: {sink.missing_bytes:,} of {sink.manifest.size:,} bytes are "
                "missing; send it again to go on from there"
            )

    def _open_node(self, stack: contextlib.ExitStack) -> NodeB:
        settings, spec = self._settings, self._spec
        if settings.receive is not None:
            check_destination(Path(settings.receive), may_exist=True)
        key, entropy = keys.shared_key(settings, spec), keys.entropy(settings, spec, "b")
        source = stack.enter_context(contextlib.closing(open_source(settings, "b")))
        silence_slots = round(settings.node_b.controller_timeout_s / settings.slot_s)
        sinks = partial(open_sink, settings, source)
        self._node = NodeB(self._plan, key, entropy, source, sinks, silence_slots)
        stack.callback(self._node.close)
        return self._node

    def _listen(
        self,
        node: NodeB,
        port: SamplePort,
        wire: "zmq.Socket[bytes] | None",
        check: Callable[[], None],
    ) -> None:
        stream = AnswerStream(node, may_hear_itself=self._settings.uses_devices)
        port.write(*stream.advance(_NOTHING, port.lead_samples + HELD_SAMPLES))
        while not (self._was_whole and not node.is_following and self._settings.alone):
            check()
            block = port.read()
            heard, behind = block.samples, block.backlog_slots
            node.listen(heard, block.receiving_fault, behind)
            while wire is not None and node.posts:
                with contextlib.suppress(zmq.Again):  # A is away, and later reports repeat it
                    wire.send(node.posts.pop(0), zmq.DONTWAIT)
            is_late = behind >= self._plan.buffer_slots
            ahead = 0 if port.heard_samples is None else port.heard_samples + port.lead_samples
            port.write(*stream.advance(heard, len(heard), is_late=is_late, tune_until=ahead))
            self._tell_changes(node, port)

    def _tell_changes(self, node: NodeB, port: SamplePort) -> None:
        for warning in port.warnings():
            self._say(f"warning: {warning}")
        if node.is_linked and not self._was_linked:
            offset_hz = node.tracker.carrier.offset_hz(node.layout.tuning_hz(0))
            self._say(f"found node A, {offset_hz / 1e3:+.1f} kHz out of tune")
            self._was_linked, self._verdict = True, None
        elif self._was_linked and not node.is_following:
            self._say("node A is silent")
            self._was_linked = False
        if (verdict := node.diagnosis.verdict) not in (None, self._verdict):
            self._say(f"no link: node B {verdict}")
            self._verdict = verdict
        is_whole = node.sink is not None and node.sink.missing_bytes == 0
        if is_whole and not self._was_whole:
            assert node.sink is not None
            self._say(f"received {self._settings.receive}: {node.sink.manifest.size:,} bytes")
        self._was_whole = is_whole

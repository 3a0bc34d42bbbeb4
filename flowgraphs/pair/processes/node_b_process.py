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
from flowgraphs.modem.slot_format import SlotFormat
from flowgraphs.pair.link import keys
from flowgraphs.pair.nodes.node_b import NodeB
from flowgraphs.pair.nodes.reporter import Reporter
from flowgraphs.pair.ports import sockets
from flowgraphs.pair.ports.base import SamplePort
from flowgraphs.pair.ports.clock_drift import HELD_SAMPLES
from flowgraphs.pair.ports.open_port import open_port
from flowgraphs.pair.settings import DEFAULT_WIRE_ENDPOINT, PairSettings
from flowgraphs.pair.traffic.sinks import check_destination, open_sink

_NOTHING = np.zeros(0, np.complex64)


class _Stopped(Exception):
    pass


class NodeBProcess:
    def __init__(
        self, settings: PairSettings, spec: RunSpec, layout: SlotFormat, say: Callable[[str], None]
    ) -> None:
        self._settings, self._layout, self._say = settings, layout, say
        if settings.receive is not None:
            check_destination(Path(settings.receive), may_exist=True)
        self._node = NodeB(
            layout,
            keys.shared_key(settings, spec),
            keys.entropy(settings, spec, "b"),
            partial(open_sink, settings),
            patience_slots=round(settings.node_b.controller_timeout_s / layout.slot_s),
        )
        self._was_following = self._was_whole = False

    def run(self, ready: Callable[[], None], stopping: threading.Event) -> None:
        """Until stopped, or until a file has arrived and A has gone."""

        def check() -> None:
            if stopping.is_set():
                raise _Stopped

        settings = self._settings
        with contextlib.suppress(_Stopped), contextlib.ExitStack() as stack:
            stack.callback(self._node.close)
            wire = None
            if not self._layout.reports_on_air:
                endpoint = settings.wire_endpoint or DEFAULT_WIRE_ENDPOINT
                wire = sockets.connect(
                    zmq.PUSH, endpoint, settings.link_keys, "backend.wire_endpoint"
                )
                stack.callback(close_socket, wire)
            port = stack.enter_context(
                contextlib.closing(open_port(settings, self._layout, "b", check))
            )
            for line in (*port.notes, "node B is listening"):
                self._say(line)
            ready()
            self._listen(port, wire, check)
        if (sink := self._node.sink) is not None and sink.missing_bytes:
            raise BackendError(
                f"{settings.receive}: {sink.missing_bytes:,} of {sink.manifest.size:,} bytes are "
                "missing; send it again to go on from there"
            )

    def _listen(
        self, port: SamplePort, wire: "zmq.Socket[bytes] | None", check: Callable[[], None]
    ) -> None:
        node, reporter = self._node, None
        if wire is None:
            reporter = Reporter(self._layout, node, may_hear_itself=self._settings.uses_devices)
            port.write(reporter.answer(_NOTHING, [], port.lead_samples + 2 * HELD_SAMPLES))
        else:
            port.write(_NOTHING)
        while not (self._was_whole and not node.is_following and self._settings.alone):
            check()
            block = port.read()
            heard, reports = block.samples, node.hear(block.samples, block.receiving_fault)
            for report in reports if wire is not None else ():
                with contextlib.suppress(zmq.Again):  # A is away, and later reports repeat it
                    assert wire is not None
                    wire.send(report)
            port.write(
                _NOTHING if reporter is None else reporter.answer(heard, reports, len(heard))
            )
            self._tell_changes(port)

    def _tell_changes(self, port: SamplePort) -> None:
        node, layout = self._node, self._layout
        for warning in port.warnings():
            self._say(f"warning: {warning}")
        if node.is_following != self._was_following:
            self._was_following = node.is_following
            offset_hz = node.receiver.offset_bins / layout.slot_s
            found = f"found node A, {offset_hz / 1e3:+.1f} kHz out of tune"
            self._say(found if node.is_following else "node A is silent")
        is_whole = node.sink is not None and node.sink.missing_bytes == 0
        if is_whole and not self._was_whole:
            assert node.sink is not None
            self._say(f"received {self._settings.receive}: {node.sink.manifest.size:,} bytes")
        self._was_whole = is_whole

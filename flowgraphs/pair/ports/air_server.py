"""The air's process: both nodes' IQ streams over ZeroMQ, and the pace at which slots pass.

A node sends a JSON header and complex64 samples, and gets the same back in every slot. What the
headers carry is for the simulated jammer and the log. None of it passes from node to node.
"""

import json
import math
import threading
import time
from collections import deque
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import zmq

from dpact_sdr.core.backend import RunSpec
from dpact_sdr.core.slots import Floats
from flowgraphs.modem.slot_format import SlotFormat
from flowgraphs.pair.link.hop_agreement import HopCommand
from flowgraphs.pair.ports.sockets import BoundSocket
from flowgraphs.pair.ports.two_way_air import TwoWayAir
from flowgraphs.pair.settings import PairSettings
from flowgraphs.phy.samples import Samples

_PROBE_S = 0.1
"""While slots stand still, nodes are told so this often, which shows whether they still exist."""
_MOST_AHEAD_SLOTS = 100
_WAITING = json.dumps({"waiting": True}).encode()
_NOTHING = np.zeros(0, np.complex64)


def terms(settings: PairSettings, layout: SlotFormat) -> dict[str, Any]:
    """What the three processes must agree on."""
    return {
        "channels": [list(layout.frequencies_hz), list(layout.allowed), layout.width_hz],
        "backend.sample_rate_hz": layout.sample_rate_hz,
        "backend.tuning": settings.tuning,
        "backend.settle_s": layout.settle_s,
        "backend.slot_s": layout.slot_s,
        "backend.return_link": settings.return_link,
        "backend.realtime": settings.realtime,
        "backend.buffer_slots": settings.written_ahead_slots,
    }


@dataclass
class _Peer:
    identity: bytes
    is_streaming: bool = False
    ahead: int = 0
    """Its messages less the slots carried since its first."""
    policies: deque[Floats | None] = field(default_factory=deque)


class AirServer:
    def __init__(
        self, settings: PairSettings, spec: RunSpec, layout: SlotFormat, endpoint: str
    ) -> None:
        self._settings, self._layout = settings, layout
        self._air = TwoWayAir(layout, spec, settings.impairments)
        self._listener = BoundSocket(
            zmq.ROUTER, endpoint, settings.link_keys, "backend.air_endpoint"
        )
        self._socket = self._listener.socket
        self._socket.router_mandatory = True
        # A node that wakes from a long pause has probes to read before there is room for a slot.
        self._socket.sndtimeo = round(1e3 * (1.0 if settings.realtime else settings.timeout_s / 2))
        self._peers: dict[str, _Peer] = {}
        self._due = self._probed = time.monotonic()
        self._sent_at: deque[float] = deque(maxlen=settings.written_ahead_slots)
        self._lost_slots = 0

    def serve(self, stopping: threading.Event) -> None:
        try:
            while not stopping.is_set():
                wait_s = self._wait_s()
                if wait_s > 0 and self._socket.poll(math.ceil(1e3 * min(wait_s, _PROBE_S))):
                    self._receive()
                elif wait_s <= 0:
                    self._carry()
                if time.monotonic() - self._probed > _PROBE_S:
                    self._probed = time.monotonic()
                    self._probe()
        finally:
            self._listener.close()

    def _probe(self) -> None:
        for node, peer in list(self._peers.items()):
            try:
                self._socket.send_multipart((peer.identity, _WAITING, b""), zmq.DONTWAIT)
            except zmq.Again:  # it reads nothing while its controller starts or pauses
                pass
            except zmq.ZMQError:
                del self._peers[node]

    def _has_slot_of(self, node: str) -> bool:
        if node == "b" and not self._layout.reports_on_air:  # it only says that it has read
            return self._peers[node].ahead > 1 - self._settings.written_ahead_slots
        return self._air.has_slot_of(node)

    def _wait_s(self) -> float:
        """Until the next slot is carried, unless a message comes first."""
        now, slot_s, settings = time.monotonic(), self._layout.slot_s, self._settings
        present = [node for node, peer in self._peers.items() if peer.is_streaming]
        if len(present) < (1 if settings.alone else 2):
            self._due = now
            return _PROBE_S
        if all(map(self._has_slot_of, present)):
            # Without one node, time goes by the wall, lest the other run through all its slots.
            return self._due - now if settings.realtime or len(present) < 2 else 0.0
        if not settings.realtime:
            return _PROBE_S
        # A node has its full time from when it got its samples, even if the air was late.
        fair = self._sent_at[0] + settings.written_ahead_slots * slot_s if self._sent_at else now
        wait_s = max(self._due, fair) - now
        return wait_s if wait_s > 0 or not self._socket.poll(0) else _PROBE_S

    def _carry(self) -> None:
        now, slot_s = time.monotonic(), self._layout.slot_s
        if (late_slots := int((now - self._due) / slot_s)) > self._settings.written_ahead_slots:
            self._lost_slots += late_slots * self._settings.realtime
            self._due = now
        self._due = min(self._due, now) + slot_s
        present = {node: peer for node, peer in self._peers.items() if peer.is_streaming}
        late = [node for node in present if not self._has_slot_of(node)]
        policies = present["a"].policies if "a" in present else None
        at_a, at_b, truth = self._air.carry(policies.popleft() if policies else None)
        header: dict[str, Any] = {"late": late, "lost_slots": self._lost_slots}
        if truth is not None:
            header["truth"] = truth.reward, truth.sinr_db, truth.hit, truth.attacked
        for node, peer in present.items():
            peer.ahead -= 1
            self._send(node, *((header, at_a) if node == "a" else ({}, at_b)))
        self._lost_slots = 0
        self._probed = time.monotonic()
        self._sent_at.append(now)

    def _send(self, node: str, header: dict[str, Any], samples: Samples) -> None:
        if not self._tell(self._peers[node].identity, header, samples):
            del self._peers[node]

    def _tell(self, identity: bytes, header: dict[str, Any], samples: Samples = _NOTHING) -> bool:
        try:
            self._socket.send_multipart((identity, json.dumps(header).encode(), samples.data))
        except zmq.ZMQError:  # it has gone, or has read nothing for seconds
            return False
        return True

    def _receive(self) -> None:
        identity, *frames = self._socket.recv_multipart(copy=False)
        try:
            header, samples = (
                json.loads(frames[0].bytes),
                np.frombuffer(frames[1].buffer, np.complex64),
            )
            if "join" in header:
                self._join(identity.bytes, header["join"], header["terms"])
            else:
                self._take(identity.bytes, header, samples)
        except (ValueError, TypeError, LookupError, AttributeError):
            self._tell(identity.bytes, {"error": "the air cannot read this node's messages"})

    def _join(self, identity: bytes, node: str, theirs: dict[str, Any]) -> None:
        ours = terms(self._settings, self._layout)
        if differing := [key for key in ours if theirs.get(key) != ours[key]]:
            cause = "differs from the air's; give all three processes the same config"
            self._tell(identity, {"error": cause, "key": differing[0]})
            return
        if node in self._peers:
            self._tell(self._peers[node].identity, {"error": f"another node {node.upper()} came"})
        self._peers[{"a": "a", "b": "b"}[node]] = _Peer(identity)
        self._send(node, {"traits": self._air.traits}, _NOTHING)

    def _take(self, identity: bytes, header: dict[str, Any], samples: Samples) -> None:
        node = next((name for name, peer in self._peers.items() if peer.identity == identity), None)
        if node is None or self._peers[node].ahead > _MOST_AHEAD_SLOTS:
            self._tell(identity, {"error": "the air has dropped this node, or was restarted"})
            return
        peer = self._peers[node]
        if not peer.is_streaming:  # its stream starts now, not when it asked to join
            peer.is_streaming = True
            self._air.join(node)
        peer.ahead += 1
        if node == "a" and peer.ahead > 0:
            policy = header.get("policy")
            peer.policies.append(None if policy is None else np.array(policy, np.float64))
        retunes = [HopCommand(float(hz), int(at), None) for hz, at, _ in header.get("retunes", ())]
        self._air.add(node, samples, retunes)

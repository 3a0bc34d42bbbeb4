"""A node's port on the air's process."""

import json
import time
from collections import deque
from collections.abc import Sequence
from typing import Any

import numpy as np
import zmq

from dpact_sdr.core.errors import BackendError, SettingError
from dpact_sdr.core.slots import Floats, Truth
from dpact_sdr.wire.sockets import close_socket
from flowgraphs.modem.slot_format import SlotFormat
from flowgraphs.pair.link.hop_agreement import HopCommand
from flowgraphs.pair.ports import sockets
from flowgraphs.pair.ports.air_server import terms
from flowgraphs.pair.ports.base import Check, ReceivedBlock, SamplePort
from flowgraphs.pair.settings import DEFAULT_AIR_ENDPOINT, PairSettings
from flowgraphs.phy.samples import Samples

_CHECK_MS = 100
_MOST_WAITING = 100


class AirPort(SamplePort):
    def __init__(self, settings: PairSettings, layout: SlotFormat, node: str, check: Check) -> None:
        self._settings, self._check, self._slot = settings, check, 0
        self._endpoint = settings.air_endpoint or DEFAULT_AIR_ENDPOINT
        self.lead_samples = settings.written_ahead_slots * layout.samples
        self._socket = sockets.connect(
            zmq.DEALER, self._endpoint, settings.link_keys, "backend.air_endpoint"
        )
        self._socket.rcvtimeo = _CHECK_MS
        self._waiting: deque[list[zmq.Frame]] = deque()
        try:
            joining = {"join": node, "terms": terms(settings, layout)}
            self._socket.send_multipart((json.dumps(joining).encode(), b""))
            self.traits = self._receive(0.8 * settings.startup_timeout_s)[0]["traits"]
        except BaseException:
            self.close()
            raise

    def write(
        self, samples: Samples, retunes: Sequence[HopCommand], probabilities: Floats | None = None
    ) -> None:
        header: dict[str, Any] = {"retunes": retunes} if retunes else {}
        if probabilities is not None:
            header["policy"] = probabilities.tolist()
        try:
            self._socket.send_multipart((json.dumps(header).encode(), samples.data))
        except zmq.Again:
            raise BackendError(f"the air at {self._endpoint} has stopped reading") from None

    def read(self) -> ReceivedBlock:
        header, samples = self._receive(0.8 * self._settings.timeout_s)
        block = ReceivedBlock(samples, missed_slots=header.get("lost_slots", 0))
        if self._settings.realtime:
            while self._socket.poll(0) and len(self._waiting) < _MOST_WAITING:
                self._waiting.append(self._socket.recv_multipart(copy=False))
            block.backlog_slots = len(self._waiting)
        if (truth := header.get("truth")) is not None:
            block.truths.append((self._slot, Truth(truth[0], truth[1], truth[2], tuple(truth[3]))))
        if "a" in (late := header.get("late", ())):
            block.faults.append((self._slot, "late_burst"))
        else:
            block.missed_slots += len(late)
        self._slot += 1
        return block

    def close(self) -> None:
        close_socket(self._socket)

    def _next_frames(self) -> list[zmq.Frame]:
        return self._waiting.popleft() if self._waiting else self._socket.recv_multipart(copy=False)

    def _receive(self, timeout_s: float) -> tuple[dict[str, Any], Samples]:
        heard_at = time.monotonic()
        while time.monotonic() - heard_at < timeout_s:
            try:
                frames = self._next_frames()
            except zmq.Again:
                self._check()
                continue
            try:
                header = dict(json.loads(frames[0].bytes))
                samples = np.frombuffer(frames[1].buffer, np.complex64)
            except (ValueError, TypeError, IndexError):
                raise BackendError(f"what answers at {self._endpoint} is not the air") from None
            if "key" in header:
                raise SettingError(header["key"], header["error"])
            if "error" in header:
                raise BackendError(header["error"])
            if "waiting" not in header:
                return header, samples
            heard_at = time.monotonic()
            self._check()
        raise BackendError(
            f"no air at {self._endpoint} for {timeout_s:g} s; is `dpact air` running?"
        )

"""A backend in another process, reached over ZeroMQ."""

import contextlib
import time
import uuid
from collections.abc import Callable
from dataclasses import replace

import zmq

from dpact_sdr.core.backend import Backend, BackendInfo, BackendSettings, RunSpec
from dpact_sdr.core.errors import (
    BackendError,
    DpactError,
    InputError,
    ProtocolError,
    RunLostError,
    SettingError,
)
from dpact_sdr.core.slots import Action, Closing, Sensing, StepResult
from dpact_sdr.wire import codec, results
from dpact_sdr.wire.fields import Message
from dpact_sdr.wire.sockets import close_socket, connected_dealer, send_frame

_FIRST_RESEND_MS = 20
_LAST_RESEND_MS = 250
_BYE_TIMEOUT_S = 2.0
_MORE = int(zmq.SNDMORE)  # an enum costs a microsecond on every call


class RemoteBackend(Backend):
    """Sends each request again until it is answered, and drops answers to earlier ones."""

    settings: BackendSettings

    def __init__(
        self,
        settings: BackendSettings,
        endpoint: str,
        *,
        hello_timeout_s: float | None = None,
        while_waiting: Callable[[], None] = lambda: None,
    ) -> None:
        """`while_waiting` runs whenever an answer is overdue, and may raise to give up."""
        super().__init__(settings)
        self.name = f"the backend at {endpoint}"
        self._hello_timeout_s = hello_timeout_s or settings.timeout_s
        self._while_waiting = while_waiting
        self._run_id = ""
        self._info: BackendInfo | None = None
        self._begun: Action | None = None
        self.responsive = False
        self._endpoint = endpoint
        self._connect()

    def open(self, spec: RunSpec) -> tuple[BackendInfo, Sensing]:
        self._run_id, self._begun = uuid.uuid4().hex[:16], None
        self._send(request := codec.pack(codec.hello(self._run_id, spec)))
        try:
            message, tail = self._await(request, "ready", None, self._hello_timeout_s)
            info, sensing = codec.read_ready(message, tail)
            if sensing.slot not in (0, spec.first_slot):
                raise ProtocolError(f"first_slot {sensing.slot}, not 0 or {spec.first_slot}")
        except ProtocolError as error:
            raise ProtocolError(f"{self.name} sent {error}") from None
        self._protocol, self._last_slot = message["protocol"], sensing.slot - 1
        if self._protocol == 1 and any(p.scenario.occupancy_correlation for p in spec.phases):
            note = "A backend of protocol 1 may ignore scenario.occupancy_correlation."
            info = replace(info, notes=(*info.notes, note))
        self._info = info
        return info, sensing

    def begin_step(self, action: Action) -> None:
        self._begun, self._request = action, codec.pack_action(self._run_id, action)
        self._send(self._request)

    def step(self, action: Action) -> StepResult:
        assert self._info is not None, "step before open"
        if self._begun is not action:
            self.begin_step(action)
        self._begun, self._last_slot = None, action.slot
        try:
            answer = self._await(self._request, "result", action.slot, self.settings.timeout_s)
            return results.read_result(*answer, action, self._info, self._protocol)
        except ProtocolError as error:
            cause = f"in slot {action.slot} {self.name} sent {error}"
            raise ProtocolError(cause) from None

    def finish_run(self) -> Closing:
        assert self._info is not None, "finish before open"
        if self._protocol == 1:
            return Closing()
        self._send(request := codec.pack({"type": "finish", "run": self._run_id}))
        try:
            message, _ = self._await(request, "finished", None, self.settings.timeout_s)
            return results.read_finished(message, self._last_slot, self._info)
        except ProtocolError as error:
            raise ProtocolError(f"{self.name} sent {error}") from None

    def close(self) -> None:
        if self._socket.closed:
            return
        try:
            if self.responsive:
                self._send(bye := codec.pack({"type": "bye", "run": self._run_id}))
                with contextlib.suppress(DpactError):  # the run's results are already ours
                    self._await(bye, "bye", None, min(self.settings.timeout_s, _BYE_TIMEOUT_S))
        finally:
            close_socket(self._socket)

    def _await(
        self, request: bytes, kind: str, slot: int | None, timeout_s: float
    ) -> tuple[Message, bytes]:
        answer = self._receive()
        if answer is None or not self._answers(answer[0], kind, slot):
            answer = self._keep_asking(request, kind, slot, timeout_s, answer)
        self.responsive = True
        return answer

    def _keep_asking(
        self,
        request: bytes,
        kind: str,
        slot: int | None,
        timeout_s: float,
        answer: tuple[Message, bytes] | None,
    ) -> tuple[Message, bytes]:
        wait_ms, waited_s, busy = _FIRST_RESEND_MS, _FIRST_RESEND_MS / 1000, False
        try:
            while answer is None or not self._answers(answer[0], kind, slot):
                started = time.monotonic()
                if answer is not None:
                    busy = self._raise_if_refused(answer[0], slot) or busy
                    if answer[0].get("waiting") is True and self._answers(answer[0], "error", slot):
                        waited_s, busy = 0.0, False  # a network bounds this wait itself
                if waited_s >= timeout_s:
                    raise self._timed_out(kind, slot, timeout_s, busy)
                if answer is None:
                    self._while_waiting()
                    self._send(request)
                    left_ms = 1 + int(1000 * (timeout_s - waited_s))
                    self._socket.rcvtimeo = wait_ms = min(2 * wait_ms, _LAST_RESEND_MS, left_ms)
                answer = self._receive()
                # Time that this process spent suspended is not the backend's delay.
                waited_s += min(time.monotonic() - started, 2 * _LAST_RESEND_MS / 1000)
            return answer
        finally:
            self._socket.rcvtimeo = _FIRST_RESEND_MS

    def _connect(self) -> None:
        self._socket = connected_dealer(self._endpoint, self.settings.keys)
        self._socket.rcvtimeo = _FIRST_RESEND_MS

    def _reconnect(self) -> None:
        """ZeroMQ gives up for good after a failed handshake, as with a server that lacks keys."""
        close_socket(self._socket)
        self._connect()

    def _send(self, request: bytes) -> None:
        self.responsive = False
        try:
            send_frame(self._socket, b"", _MORE)
            send_frame(self._socket, request)
        except zmq.Again:  # there is no connection, or its queue is full of unanswered copies
            self._reconnect()

    def _receive(self) -> tuple[Message, bytes] | None:
        try:
            return codec.unpack(self._socket.recv() or self._socket.recv())
        except zmq.Again:
            return None

    def _answers(self, message: Message, kind: str, slot: int | None) -> bool:
        return (
            message.get("slot") == slot
            and message.get("run") == self._run_id
            and message.get("type") == kind
        )

    def _raise_if_refused(self, message: Message, slot: int | None) -> bool:
        """Raise the error that answers this request. True if the backend is merely busy."""
        if message.get("type") != "error" or message.get("run") not in (self._run_id, None):
            return False
        if message.get("run") is not None and message.get("slot") != slot:
            return False
        code, cause = message.get("code"), str(message.get("message"))[:2000]
        if code == "busy":
            return True
        if code == "bad_input":
            key = message.get("key")
            raise SettingError(key, cause) if isinstance(key, str) else InputError(cause)
        when = "" if slot is None else f" in slot {slot}"
        if code == "unknown_run":
            raise RunLostError(f"{self.name} lost the run{when}")
        raise BackendError(f"{self.name} failed{when}: {cause}")

    def _timed_out(self, kind: str, slot: int | None, timeout_s: float, busy: bool) -> BackendError:
        where = self.name
        if busy:
            return BackendError(f"{where} is serving another controller (waited {timeout_s:g} s)")
        if kind != "ready":
            what = "finish" if slot is None else f"answer slot {slot}"
            return BackendError(
                f"{where} did not {what} within {timeout_s:g} s (backend.timeout_s)"
            )
        return BackendError(
            f"no answer from {where} within {timeout_s:g} s: "
            "is it running, and do both sides have the same keys?"
        )

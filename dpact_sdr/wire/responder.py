"""The backend's side of the protocol, apart from any socket: one answer for each request."""

import contextlib
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

from dpact_sdr.core.backend import Backend, BackendInfo
from dpact_sdr.core.errors import DpactError, InputError, ProtocolError, SettingError
from dpact_sdr.core.user_code import describe
from dpact_sdr.wire import codec, results
from dpact_sdr.wire.fields import Message

LEASE_S = 3.0
"""How long a controller must be silent before another may take the backend."""


@dataclass
class _Run:
    id: str
    backend: Backend
    info: BackendInfo
    next_slot: int
    ready: bytes
    heard_at: float
    protocol: int
    last_result: bytes | None = None
    finished: bytes | None = None


class _TooOld(DpactError):
    """The controller's protocol cannot carry what this backend has to say."""


class Responder:
    """Plays each slot once, however often and in whatever order its request arrives."""

    def __init__(self, make_backend: Callable[[], Backend]) -> None:
        self._make_backend = make_backend
        self._run: _Run | None = None
        self._ended: deque[tuple[str, bytes | None]] = deque(maxlen=64)
        """Ended runs, with the error that ended each, so a late request cannot revive one."""

    def answer(self, frame: bytes) -> bytes:
        request: Message = {}
        try:
            request = codec.unpack_request(frame)
            kind, run_id = request.get("type"), codec.read_run_id(request)
            if kind == "step":
                return self._step(run_id, request)
            if kind == "hello":
                return self._hello(run_id, request)
            if kind == "finish":
                return self._finish(run_id, request)
            if kind == "bye":
                return self._bye(run_id)
            raise ProtocolError("a message of unknown type")
        except ProtocolError as error:
            return error_frame(request, "malformed", str(error))

    @property
    def is_playing(self) -> bool:
        return self._run is not None and self._run.finished is None

    def begin_step(self, request: Message, *, is_repeat: bool) -> bool:
        """Whether this asks for the next slot. The backend hears of it, unless it has already."""
        run, slot = self._run, request.get("slot")
        if run is None or run.finished is not None or request.get("type") != "step":
            return False
        if (is_next := type(slot) is int and slot == run.next_slot) and not is_repeat:
            run.backend.begin_step(codec.read_action(request, run.info))
        return is_next

    def prepare(self) -> None:
        """Use the time until the next request."""
        if (run := self._run) is not None and run.finished is None:
            try:
                run.backend.prepare_step()
            except Exception as error:
                self._fail({"run": run.id, "slot": run.next_slot}, error)

    def close(self, failure: bytes | None = None) -> None:
        """End the current run, if there is one."""
        run, self._run = self._run, None
        if run is not None:
            self._ended.append((run.id, failure))
            run.backend.close()

    def _hello(self, run_id: str, request: Message) -> bytes:
        if (protocol := codec.agreed_protocol(request)) is None:
            theirs = repr(request.get("protocol"))[:20]
            cause = f"the backend speaks protocols 1 and 2, the controller {theirs}"
            return error_frame(request, "version", cause)
        if self._run is not None and self._run.id == run_id:
            return self._run.ready
        if run_id in dict(self._ended):
            return self._unknown_run(run_id, request)
        if self._run is not None and time.monotonic() - self._run.heard_at < LEASE_S:
            return error_frame(request, "busy", "the backend is serving another controller")
        backend = None
        try:
            self.close()
            spec = codec.read_spec(request)
            backend = self._make_backend()
            info, sensing = backend.open(spec)
            if protocol == 1 and info.report_timeout_slots:
                raise _TooOld("this backend reports late, which takes a controller of protocol 2")
            info = codec.info_in(protocol, info)
            ready = codec.pack_ready(run_id, protocol, info, sensing)
        except Exception as error:
            if backend is not None:
                with contextlib.suppress(Exception):  # the first error is the one to report
                    backend.close()
            failure = failure_frame(request, error)
            self._ended.append((run_id, failure))
            return failure
        self._run = _Run(run_id, backend, info, sensing.slot, ready, time.monotonic(), protocol)
        return ready

    def _step(self, run_id: str, request: Message) -> bytes:
        run, slot = self._run, request.get("slot")
        if run is None or run.id != run_id:
            return self._unknown_run(run_id, request)
        if type(slot) is not int:
            raise ProtocolError("a step without a slot number")
        if slot != run.next_slot:
            if slot == run.next_slot - 1 and run.last_result is not None:
                return run.last_result
            return error_frame(request, "out_of_order", f"the next slot is {run.next_slot}")
        if run.finished is not None:
            return error_frame(request, "out_of_order", "the run has finished")
        action = codec.read_action(request, run.info)
        try:
            result = run.backend.step(action)
            run.last_result = results.pack_result(run_id, slot, result, run.info, run.protocol)
        except Exception as error:
            return self._fail(request, error)
        run.next_slot += 1
        run.heard_at = time.monotonic()
        return run.last_result

    def _finish(self, run_id: str, request: Message) -> bytes:
        run = self._run
        if run is None or run.id != run_id:
            return self._unknown_run(run_id, request)
        if run.finished is None:
            try:
                run.finished = results.pack_finished(run_id, run.backend.finish_run(), run.info)
            except Exception as error:
                return self._fail(request, error)
            run.heard_at = time.monotonic()
        return run.finished

    def _fail(self, request: Message, error: Exception) -> bytes:
        """The slot may have been sent, so the run ends rather than try it again."""
        failure = failure_frame(request, error)
        with contextlib.suppress(Exception):
            self.close(failure)
        return failure

    def _bye(self, run_id: str) -> bytes:
        if self._run is not None and self._run.id == run_id:
            try:
                self.close()
            except Exception as error:
                return failure_frame({"run": run_id, "type": "bye"}, error)
        return codec.pack({"type": "bye", "run": run_id})

    def _unknown_run(self, run_id: str, request: Message) -> bytes:
        failure = dict(self._ended).get(run_id)
        return failure or error_frame(request, "unknown_run", "the backend does not know this run")


def failure_frame(request: Message, error: Exception) -> bytes:
    if isinstance(error, SettingError):
        return error_frame(request, "bad_input", error.cause, key=error.key)
    if isinstance(error, InputError):
        return error_frame(request, "bad_input", str(error))
    code = "version" if isinstance(error, _TooOld) else "failed"
    return error_frame(request, code, describe(error))


def error_frame(
    request: Message, code: str, cause: str, key: str | None = None, **more: bool
) -> bytes:
    run_id, slot = request.get("run"), request.get("slot")
    return codec.pack(
        {
            "type": "error",
            "run": run_id[: codec.MAX_RUN_ID_LENGTH] if type(run_id) is str else None,
            "slot": slot if type(slot) is int else None,
            "code": code,
            "message": cause,
            "key": key,
            **more,
        }
    )

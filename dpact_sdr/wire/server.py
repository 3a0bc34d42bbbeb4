"""A backend behind a ZeroMQ socket."""

import socket as unix
from collections.abc import Callable
from pathlib import Path
from typing import Any

import zmq

from dpact_sdr.core.backend import Backend
from dpact_sdr.core.errors import BackendError
from dpact_sdr.wire import security
from dpact_sdr.wire.network_responder import Answers, NetworkPlan, NetworkResponder
from dpact_sdr.wire.responder import Responder
from dpact_sdr.wire.sockets import close_socket, numeric_loopback, open_socket, send_frame

_STOP_CHECK_MS = 50


class _BoundSocket:
    def __init__(self, kind: int, endpoint: str, keys: str | None) -> None:
        security.check_endpoint(endpoint, keys)
        _refuse_live_ipc(endpoint)
        self._stopping = False
        self._authenticator: Any = None
        self._socket = open_socket(kind, endpoint)
        self._socket.rcvtimeo = _STOP_CHECK_MS
        try:
            if keys is not None:
                self._authenticator = security.secure_server(self._socket, keys)
            self._socket.bind(numeric_loopback(endpoint))
        except BaseException as error:
            self._release()
            if isinstance(error, zmq.ZMQError):
                cause = zmq.strerror(error.errno or 0)
                raise BackendError(f"cannot serve on {endpoint}: {cause}") from None
            raise
        self.endpoint = self._socket.getsockopt_string(zmq.LAST_ENDPOINT)
        """The bound address, with the real port if port 0 was asked for."""

    def stop(self) -> None:
        """Make `serve` return. Safe from another thread or a signal handler."""
        self._stopping = True

    def _release(self) -> None:
        if self._authenticator is not None:
            self._authenticator.stop()
        close_socket(self._socket, linger_ms=200)


class Server(_BoundSocket):
    """Serves one controller at a time, with a fresh backend from `make_backend` for each run."""

    def __init__(
        self, make_backend: Callable[[], Backend], endpoint: str, keys: str | None = None
    ) -> None:
        self._responder = Responder(make_backend)
        super().__init__(zmq.REP, endpoint, keys)

    def serve(self) -> None:
        """Answer requests until `stop`, then close."""
        socket, responder = self._socket, self._responder
        try:
            while not self._stopping:
                try:
                    answer = responder.answer(socket.recv())
                except zmq.Again:
                    continue
                try:
                    send_frame(socket, answer)
                except zmq.ZMQError:  # the request had more frames, which we do not read
                    while socket.getsockopt(zmq.RCVMORE):
                        socket.recv()
                    socket.send(answer)
                responder.prepare()
        finally:
            self._release()

    def _release(self) -> None:
        try:
            self._responder.close()
        finally:
            super()._release()


class NetworkServer(_BoundSocket):
    """Serves a controller for each link of a network. To each it looks like a `Server`."""

    def __init__(
        self, backend: Backend, plan: NetworkPlan, endpoint: str, keys: str | None = None
    ) -> None:
        self._responder = NetworkResponder(backend, plan)
        super().__init__(zmq.ROUTER, endpoint, keys)

    def serve(self) -> None:
        """Answer requests until `stop`, then close."""
        try:
            while not self._stopping:
                for address, answer in self._next_answers():
                    self._socket.send_multipart([*address, answer])
        finally:
            self._release()

    def _next_answers(self) -> Answers:
        try:
            frames = self._socket.recv_multipart()
        except zmq.Again:
            frames = []
        if b"" not in frames[:-1]:  # a REP socket ignores a request without this frame, too
            return self._responder.close_slot_if_due()
        body = frames.index(b"") + 1
        return self._responder.answer(frames[:body], frames[body])


def _refuse_live_ipc(endpoint: str) -> None:
    """ZeroMQ would silently replace whatever is at an ipc path, even a live socket."""
    path = Path(endpoint.removeprefix("ipc://"))
    if not endpoint.startswith("ipc://") or not path.exists():
        return
    if not path.is_socket():
        raise BackendError(f"cannot serve on {endpoint}: a file is in the way")
    with unix.socket(unix.AF_UNIX) as probe:
        probe.settimeout(1.0)
        if probe.connect_ex(str(path)) == 0:
            raise BackendError(f"cannot serve on {endpoint}: Address already in use")

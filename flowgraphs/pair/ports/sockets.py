"""The pair's own ZeroMQ sockets, in the clear on this machine and under CURVE beyond it."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import zmq

from dpact_sdr.core.errors import BackendError, InputError, SettingError
from dpact_sdr.wire import security
from dpact_sdr.wire.sockets import close_socket, numeric_loopback, open_socket

_QUEUED_MESSAGES = 500


@contextmanager
def _opening(kind: int, endpoint: str, keys: str | None, key: str) -> Iterator["zmq.Socket[bytes]"]:
    try:
        security.check_endpoint(endpoint, keys)
    except InputError as error:
        raise SettingError(key, str(error).replace("backend.keys", "backend.link_keys")) from None
    socket = open_socket(kind, endpoint)
    socket.hwm = _QUEUED_MESSAGES
    try:
        yield socket
    except BaseException as error:
        close_socket(socket)
        if isinstance(error, zmq.ZMQError):
            raise BackendError(f"{key}: {endpoint}: {zmq.strerror(error.errno or 0)}") from None
        raise


class BoundSocket:
    def __init__(self, kind: int, endpoint: str, keys: str | None, key: str) -> None:
        """`key` is the setting that holds the endpoint."""
        self._authenticator: Any = None
        with _opening(kind, endpoint, keys, key) as self.socket:
            if keys is not None:
                self._authenticator = security.secure_server(self.socket, keys)
            try:
                self.socket.bind(numeric_loopback(endpoint))
            except zmq.ZMQError:
                self._stop_authenticating()
                raise

    def close(self) -> None:
        self._stop_authenticating()
        close_socket(self.socket)

    def _stop_authenticating(self) -> None:
        if self._authenticator is not None:
            self._authenticator.stop()


def connect(kind: int, endpoint: str, keys: str | None, key: str) -> "zmq.Socket[bytes]":
    """The listener need not be there yet."""
    with _opening(kind, endpoint, keys, key) as socket:
        if keys is not None:
            security.secure_client(socket, keys)
        socket.connect(numeric_loopback(endpoint))
    return socket

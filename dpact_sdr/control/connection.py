"""The three ways to reach a backend: at an endpoint, in a child process, or in this one."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

from dpact_sdr.core import plugins
from dpact_sdr.core.backend import Backend, BackendInfo, BackendSettings, RunSpec
from dpact_sdr.core.slots import Sensing
from dpact_sdr.hosting.launcher import BackendProcess, Launch, backend_launch, has_unix_sockets
from dpact_sdr.wire.client import RemoteBackend


class _ChildBackend(RemoteBackend):
    def __init__(
        self, settings: BackendSettings, while_waiting: Callable[[], None], launch: Launch
    ) -> None:
        self._process = BackendProcess(launch)

        def check_process() -> None:
            while_waiting()
            self._process.raise_if_dead()

        with ExitStack() as undo:
            undo.callback(self._process.stop, patient=False)
            super().__init__(
                BackendSettings(timeout_s=settings.timeout_s),
                self._process.endpoint,
                hello_timeout_s=settings.startup_timeout_s,
                while_waiting=check_process,
            )
            undo.pop_all()
        self.name = f"the {settings.type} backend"

    def open(self, spec: RunSpec) -> tuple[BackendInfo, Sensing]:
        info, sensing = super().open(spec)
        self._process.forget_socket()
        return info, sensing

    def _reconnect(self) -> None:
        """Our own process needs no handshake, and its socket's path is gone."""

    def close(self) -> None:
        patient = self.responsive
        try:
            super().close()
        finally:
            self._process.stop(patient=patient)


@contextmanager
def connect(
    settings: BackendSettings,
    *,
    in_process: bool = False,
    while_waiting: Callable[[], None] = lambda: None,
    launch: Launch | None = None,
) -> Iterator[Backend]:
    """A backend that is not yet open.

    One that needs its own interpreter is never in process. Any other always is where there are no
    Unix sockets, which gives the same results and opens no port.
    """
    backend_class = plugins.load(plugins.BACKENDS, settings.type)
    backend: Backend
    if launch is not None:
        backend = _ChildBackend(settings, while_waiting, launch)
    elif settings.endpoint is not None:
        backend = RemoteBackend(settings, settings.endpoint, while_waiting=while_waiting)
    elif (in_process or not has_unix_sockets()) and backend_class.interpreter() is None:
        backend = backend_class(settings)
    else:
        backend = _ChildBackend(settings, while_waiting, backend_launch(settings))
    try:
        yield backend
    finally:
        backend.close()

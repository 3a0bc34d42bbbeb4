"""The three ways to reach a backend: at an endpoint, in a child process, or in this one."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace

from dpact_sdr.config.checks import located
from dpact_sdr.config.model import Config
from dpact_sdr.core import plugins
from dpact_sdr.core.backend import Backend, BackendInfo, BackendSettings, RunSpec
from dpact_sdr.core.errors import SettingError
from dpact_sdr.core.link_ends import LinkEnds
from dpact_sdr.core.slots import Sensing
from dpact_sdr.hosting.launcher import BackendProcess, Launch, backend_launch, has_unix_sockets
from dpact_sdr.wire.client import RemoteBackend

Opened = tuple[Backend, BackendInfo, Sensing]
"""A backend, and what its `open` returned."""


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


def needs_this_process(config: Config) -> bool:
    """Whether the backend or a jammer is a class that no other process could import."""
    others = (named for named in config.plugin_types if named[0] != plugins.POLICIES)
    return any(plugins.lives_here(*named) for named in others)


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


@contextmanager
def open_links(
    config: Config,
    indices: Sequence[int],
    *,
    in_process: bool = False,
    while_waiting: Callable[[], None] = lambda: None,
) -> Iterator[list[Opened]]:
    """These links of a network, each open at slot 0. They are reached as `connect` would."""
    settings, spec = config.backend, config.spec()
    in_process = in_process or needs_this_process(config) or not has_unix_sockets()
    with ExitStack() as stack, located(config):
        backends: list[Backend]
        process = None
        if settings.endpoint is None and in_process:
            whole = plugins.load(plugins.BACKENDS, settings.type)(settings)
            ends = LinkEnds(stack.enter_context(closing(whole)), spec).ends
            backends = [ends[index] for index in indices]
        else:
            if settings.endpoint is None:
                part = {"name": f"the {settings.type} backend process", "is_network": True}
                process = BackendProcess(settings, part)
                stack.callback(process.stop, patient=False)
            backends = [
                stack.enter_context(closing(_remote_link(settings, process, while_waiting)))
                for _ in indices
            ]
        links = []
        for index, backend in zip(indices, backends, strict=True):
            info, sensing = backend.open(replace(spec, link_index=index))
            if (info.link_index, info.link_count) != (index, spec.network.links):
                cause = "the backend serves a single link; give `dpact serve` this config too"
                raise SettingError("network.links", cause)
            links.append((backend, info, sensing))
        if process is not None:
            process.forget_socket()
        yield links


def _remote_link(
    settings: BackendSettings, process: BackendProcess | None, while_waiting: Callable[[], None]
) -> RemoteBackend:
    if process is None:
        return RemoteBackend(settings, str(settings.endpoint), while_waiting=while_waiting)

    def check_process() -> None:
        while_waiting()
        process.raise_if_dead()

    backend = RemoteBackend(
        BackendSettings(timeout_s=settings.timeout_s),
        process.endpoint,
        hello_timeout_s=settings.startup_timeout_s,
        while_waiting=check_process,
    )
    backend.name = f"the {settings.type} backend"
    return backend

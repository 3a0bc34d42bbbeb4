"""The pair's other two processes, the air and node B: how A starts them, and what they run."""

import contextlib
import json
import shutil
import tempfile
import threading
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from dpact_sdr.core.backend import RunSpec
from dpact_sdr.core.errors import BackendError, SettingError
from dpact_sdr.core.settings import from_plain, to_plain
from dpact_sdr.hosting.launcher import BackendProcess
from flowgraphs.pair.plan import plan_link
from flowgraphs.pair.settings import DEFAULT_AIR_ENDPOINT, PairSettings
from flowgraphs.phy.fftw import use_fftw

AIR, NODE_B = "the air", "node B"
_POLL_S = 0.01
_MAX_SOCKET_FOLDER_LENGTH = 60


def run_part(settings: PairSettings, part: dict[str, Any], stopping: threading.Event) -> None:
    """If the part names a file, that tells node A that it is ready, or which setting is wrong."""

    def tell(*wrong: str) -> None:
        if (name := part.pop("ready", None)) is not None:
            Path(f"{name}.part").write_text(json.dumps(wrong))
            Path(f"{name}.part").replace(name)

    use_fftw()
    try:
        spec = from_plain(RunSpec, part["spec"])
        (_be_node_b if part["name"] == NODE_B else _be_air)(settings, spec, tell, stopping)
    except SettingError as error:
        tell(error.key, error.cause)
        raise


def _say(line: str) -> None:
    with contextlib.suppress(OSError):  # a reader that has gone is no reason to stop
        print(line, flush=True)


def _be_node_b(
    settings: PairSettings, spec: RunSpec, ready: Callable[[], None], stopping: threading.Event
) -> None:
    from flowgraphs.pair.processes.node_b_process import NodeBProcess

    NodeBProcess(settings, spec, plan_link(settings, spec), _say).run(ready, stopping)


def _be_air(
    settings: PairSettings, spec: RunSpec, ready: Callable[[], None], stopping: threading.Event
) -> None:
    from flowgraphs.pair.ports.air_server import AirServer

    if settings.uses_devices:
        raise SettingError("backend.node_a", "the nodes have radios, so there is no air to start")
    endpoint = settings.air_endpoint or DEFAULT_AIR_ENDPOINT
    server = AirServer(settings, spec, plan_link(settings, spec).layout, endpoint)
    _say(f"the air is at {endpoint}")
    ready()
    server.serve(stopping)


class ChildProcesses:
    """The processes that A starts, on private addresses. They end with A, however that ends."""

    def __init__(self, settings: PairSettings) -> None:
        self._processes: list[BackendProcess] = []
        self._unready: dict[str, Path] = {}
        self._folder: str | None = None
        self.settings = settings
        """With the addresses filled in."""
        if not settings.alone:
            short = len(tempfile.gettempdir()) <= _MAX_SOCKET_FOLDER_LENGTH
            self._folder = tempfile.mkdtemp(prefix="dpact-", dir=None if short else "/tmp")
            self.settings = replace(
                settings,
                air_endpoint=f"ipc://{self._folder}/air",
                wire_endpoint=settings.wire_endpoint or f"ipc://{self._folder}/wire",
            )

    def start(self, spec: RunSpec) -> None:
        if self.settings.alone:
            return
        for name in [NODE_B] if self.settings.uses_devices else [AIR, NODE_B]:
            self._unready[name] = Path(str(self._folder), name)
            part = {"name": name, "spec": to_plain(spec), "ready": str(self._unready[name])}
            process = BackendProcess(self.settings, part)
            process.forget_socket()
            self._processes.append(process)

    def wait_until_ready(self) -> None:
        """So that nothing is sent before both radios have accepted their settings."""
        deadline = time.monotonic() + 0.8 * self.settings.startup_timeout_s
        for name, path in self._unready.items():
            while not path.exists():
                try:
                    self.raise_if_dead()
                except BackendError:
                    if not path.exists():
                        raise
                if time.monotonic() > deadline:
                    raise BackendError(f"{name} did not start within backend.startup_timeout_s")
                time.sleep(_POLL_S)
            if wrong := json.loads(path.read_text()):
                raise SettingError(*wrong)

    def raise_if_dead(self) -> None:
        for process in self._processes:
            process.raise_if_dead()

    def forget_sockets(self) -> None:
        """Once all are connected the paths are not needed, and a killed A could not remove them."""
        if self._folder is not None:
            shutil.rmtree(self._folder, ignore_errors=True)
            self._folder = None

    def close(self) -> None:
        while self._processes:
            self._processes.pop().stop(patient=True)
        self.forget_sockets()

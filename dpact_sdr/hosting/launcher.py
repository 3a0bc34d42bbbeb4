"""Starts a backend in a process of its own, under the interpreter that it needs."""

import importlib.util
import json
import os
import re
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple, NoReturn

import zmq

from dpact_sdr.core import plugins
from dpact_sdr.core.backend import BackendSettings
from dpact_sdr.core.errors import BackendError
from dpact_sdr.core.settings import to_plain
from dpact_sdr.hosting import loader

_EXIT_WAIT_S = 4.0
_STANDARD_ERROR = 2
_MAX_SOCKET_FOLDER_LENGTH = 60  # a Unix socket's whole path must fit in about 100 bytes
_SPARE_PACKAGES = {"cryptography", "_cffi_backend", "typing_extensions"}
"""Lent to an interpreter that lacks them, since GNU Radio is often installed without them."""


class Program(NamedTuple):
    """What to start in a child process."""

    name: str
    """What error messages call it."""
    command: list[str]
    environment: dict[str, str]
    shows_output: bool = True
    """If false, only its last line is shown, and only if it dies."""


Launch = Callable[[str], Program]
"""Gives the program that is to serve at an endpoint."""


def plugin_tables() -> dict[str, dict[str, str]]:
    """The entry points that a backend process needs."""
    return {group: plugins.targets(group) for group in plugins.GROUPS if group != plugins.POLICIES}


def backend_packages() -> dict[str, Path]:
    """Each top-level package or module that a backend process may import, and where it is."""
    targets = [target for table in plugin_tables().values() for target in table.values()]
    targets = [target for target in targets if target and ".py:" not in target]
    return _locate({"dpact_sdr", *(re.split(r"[.:]", target)[0] for target in targets)})


def _locate(names: set[str]) -> dict[str, Path]:
    packages = {}
    for name in sorted(names):
        if (spec := importlib.util.find_spec(name)) is not None:
            packages[name] = Path(
                str(next(iter(spec.submodule_search_locations or ()), spec.origin))
            )
    return packages


def _host_program(
    settings: BackendSettings, endpoint: str, part: dict[str, Any] | None, *, owned: bool
) -> Program:
    interpreter = plugins.load(plugins.BACKENDS, settings.type).interpreter()
    tables = plugin_tables()
    orders = {
        "packages": {name: str(path.parent) for name, path in backend_packages().items()},
        "spares": {name: str(path.parent) for name, path in _locate(_SPARE_PACKAGES).items()},
        "plugins": tables,
        "settings": to_plain(settings) | ({"keys": None} if owned else {}),
        "endpoint": endpoint,
        "part": part,
        "owned": owned,
        # The kernel's notice comes when the parent *thread* ends, so only the main one asks.
        "die_with_parent": owned and threading.current_thread() is threading.main_thread(),
    }
    python = [sys.executable, "-P"] if interpreter is None else [interpreter, "-I"]
    is_ours = all(plugins.is_ours(group, name) for group in tables for name in tables[group])
    return Program(
        f"the {settings.type} backend process" if part is None else part["name"],
        [*python, "-u", loader.__file__, json.dumps(orders)],
        {"OPENBLAS_NUM_THREADS": "1", **os.environ},
        shows_output=not is_ours,  # GNU Radio chatters, but the user's own code may print
    )


def backend_launch(settings: BackendSettings, part: dict[str, Any] | None = None) -> Launch:
    """Our own backend. With a `part`, it calls the backend's `run_part` and serves nothing."""
    return lambda endpoint: _host_program(settings, endpoint, part, owned=True)


def become_backend(
    settings: BackendSettings, endpoint: str = "", part: dict[str, Any] | None = None
) -> NoReturn:
    """Replace this process with a backend that serves until it is stopped, or a part of one."""
    program = _host_program(settings, endpoint, part, owned=False)
    become(program.command, program.environment)


def become(command: list[str], environment: dict[str, str]) -> NoReturn:
    """Replace this process with another program."""
    if sys.platform == "win32":  # its exec returns to the shell at once, and splits arguments
        sys.exit(subprocess.call(command, env=environment))
    os.execve(command[0], command, environment)


def has_unix_sockets() -> bool:
    """False on Windows, where `ipc://` addresses cannot be relied on."""
    return hasattr(socket, "AF_UNIX") and zmq.has("ipc")


def socket_folder() -> str:
    """A new private folder whose path is short enough for Unix sockets. The caller removes it."""
    is_short = len(tempfile.gettempdir()) <= _MAX_SOCKET_FOLDER_LENGTH
    return tempfile.mkdtemp(prefix="dpact-", dir=None if is_short else "/tmp")


def _free_loopback_endpoint() -> str:
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return f"tcp://127.0.0.1:{listener.getsockname()[1]}"


class BackendProcess:
    """A child process that serves at `endpoint`. It ends with its controller, however that ends."""

    def __init__(
        self, launch: Launch | BackendSettings, part: dict[str, Any] | None = None
    ) -> None:
        if isinstance(launch, BackendSettings):
            launch = backend_launch(launch, part)
        self._folder = socket_folder() if has_unix_sockets() else None
        self._output = tempfile.TemporaryFile()  # noqa: SIM115  (closed in `stop`)
        try:
            self.endpoint = (
                f"ipc://{self._folder}/backend" if self._folder else _free_loopback_endpoint()
            )
            program = launch(self.endpoint)
            self._name = program.name
            output = _STANDARD_ERROR if program.shows_output else self._output.fileno()
            self._process = subprocess.Popen(
                program.command,
                stdin=subprocess.PIPE,  # closing it, or dying, tells the backend to stop
                stdout=output,
                stderr=output,
                env=program.environment,
                start_new_session=True,  # Ctrl-C is for the controller to handle
            )
        except BaseException:
            self.forget_socket()
            self._output.close()
            raise

    @property
    def pid(self) -> int:
        return self._process.pid

    def forget_socket(self) -> None:
        """Once connected, the path is not needed, and a killed controller could not remove it."""
        if self._folder is not None:
            shutil.rmtree(self._folder, ignore_errors=True)

    def raise_if_dead(self) -> None:
        code = self._process.poll()
        if code is None:
            return
        how = f"was killed ({signal.strsignal(-code)})" if code < 0 else f"exited with code {code}"
        self._output.seek(max(0, self._output.seek(0, os.SEEK_END) - 2000))
        lines = self._output.read().decode(errors="replace").strip().splitlines()
        errors = [line.removeprefix("error: ") for line in lines if line.startswith("error: ")]
        last_words = (errors or lines)[-1:]
        raise BackendError(": ".join([f"{self._name} {how}", *last_words]))

    def stop(self, *, patient: bool) -> None:
        """End and reap the process; one that has stopped answering gets little time."""
        assert self._process.stdin is not None
        self._process.stdin.close()
        try:
            self._process.wait(_EXIT_WAIT_S if patient else 0.3)
        except subprocess.TimeoutExpired:
            pass
        finally:
            self._process.kill()
            self._process.wait()
            self.forget_socket()
            self._output.close()

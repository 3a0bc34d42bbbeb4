"""Two hosts on one machine, in network namespaces that only the pair's air joins.

The namespaces have no names. Each lasts as long as a process that ends with this one, so nothing is
left behind however the demonstration ends.
"""

import os
import shutil
import signal
import subprocess
import sys
import time
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import IO, Any

from dpact_sdr.core.errors import BackendError
from dpact_sdr.hosting.launcher import socket_folder

ADDRESSES = {"a": "10.99.0.1", "b": "10.99.0.2"}
_DEVICE = "dpact0"
_PROGRAMS = {
    "ip": "iproute2",
    "ping": "iputils-ping",
    "iperf3": "iperf3",
    **dict.fromkeys(("unshare", "nsenter", "setpriv"), "util-linux"),
}
_SEARCH_PATH = os.pathsep.join((os.environ.get("PATH", os.defpath), "/usr/sbin", "/sbin"))
_STOP_S = 30.0


class IpTestbed:
    """A context in which the air and both nodes run, each node with a TUN device of its own.

    Args:
        options: For `dpact air` and `dpact node`: a config, `--set` and `--plugin`.
        run_options: For node A alone, such as `--out`.
    """

    def __init__(self, options: Sequence[str], run_options: Sequence[str] = ()) -> None:
        self._options, self._run_options = options, run_options
        self._held = ExitStack()
        self._holders: dict[str, int] = {}
        self._parts: dict[str, subprocess.Popen[str]] = {}

    def __enter__(self) -> "IpTestbed":
        if sys.platform != "linux":
            raise BackendError("the demonstration needs Linux's network namespaces")
        missing = {
            _PROGRAMS[name] for name in _PROGRAMS if not shutil.which(name, path=_SEARCH_PATH)
        }
        if missing:
            raise BackendError(f"first run: sudo apt-get install {' '.join(sorted(missing))}")
        with ExitStack() as stack:
            self._held = stack
            self._folder = Path(socket_folder())
            stack.callback(shutil.rmtree, self._folder, ignore_errors=True)
            for node in ADDRESSES:
                self._make_host(node)
            for part in ("air", "b", "a"):
                self.start(part)
            self._held = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._held.close()

    def prefix(self, node: str) -> list[str]:
        """Put before a command, this runs it on a node's host."""
        as_owner = ["--user", "--preserve-credentials"] if os.geteuid() else []
        return ["nsenter", f"--target={self._holders[node]}", "--net", *as_owner]

    def spawn(self, node: str | None, *command: str, **streams: Any) -> "subprocess.Popen[str]":
        """Start a program on a node's host, or on neither. It ends with the testbed."""
        entering = [] if node is None else self.prefix(node)
        process = subprocess.Popen(
            [*entering, "setpriv", "--pdeathsig=TERM", *command],
            **{"stdin": subprocess.DEVNULL, **streams},
            env=os.environ | {"PATH": _SEARCH_PATH},
            text=True,
            start_new_session=True,  # so that Ctrl-C stops them in order
        )
        self._held.callback(_stop, process)
        return process

    def start(self, part: str) -> None:
        """Start the air or a node, killing it first if it runs."""
        if (running := self._parts.get(part)) is not None:
            running.kill()
            running.wait()
        fixed = {"backend.tun": _DEVICE, "backend.air_endpoint": f"ipc://{self._folder}/air"}
        command = [sys.executable, "-P", "-m", "dpact_sdr", *(["node"] * (part != "air")), part]
        command += [*self._options, *(f"--set={key}={value}" for key, value in fixed.items())]
        command += self._run_options if part == "a" else ()
        with self._log(part).open("w") as out, self._log(part, "errors").open("w") as errors:
            host = None if part == "air" else part
            self._parts[part] = self.spawn(host, *command, stdout=out, stderr=errors)

    def await_link(self, timeout_s: float) -> None:
        """Until a ping has come back."""
        deadline = time.monotonic() + timeout_s
        ping = "ping", "-c1", "-W1", ADDRESSES["b"]
        while self.spawn("a", *ping, stdout=subprocess.DEVNULL).wait():
            self.raise_if_ended()
            if time.monotonic() > deadline:
                heard = self._log("b").read_text().strip().rpartition("\n")[2]
                raise BackendError(
                    f"no ping crossed the link in {timeout_s:g} s. It needs about one idle "
                    f"processor core. Node B last said: {heard}"
                )

    def raise_if_ended(self) -> None:
        for part, process in self._parts.items():
            if process.poll() is not None:
                lines = self._log(part, "errors").read_text().strip().splitlines() or ["it ended"]
                name = "the air" if part == "air" else f"node {part.upper()}"
                raise BackendError(f"{name}: {lines[-1].removeprefix('error: ')}")

    def finish(self) -> None:
        """End node A's run, which saves it."""
        _stop(self._parts["a"])

    def _log(self, part: str, kind: str = "output") -> Path:
        return self._folder / f"{part}.{kind}"

    def _make_host(self, node: str) -> None:
        steps = [
            "ip link set lo up",
            f"ip tuntap add dev {_DEVICE} mode tun",
            f"ip address add {ADDRESSES[node]}/24 dev {_DEVICE}",
            f"ip link set {_DEVICE} up",
            "echo ready",
            "exec cat",
        ]
        unshare = ["unshare", "--net", *(["--map-root-user"] if os.geteuid() else [])]
        pipes = dict.fromkeys(("stdin", "stdout"), subprocess.PIPE) | {"stderr": subprocess.STDOUT}
        holder = self.spawn(None, *unshare, "sh", "-c", " && ".join(steps), **pipes)
        said: IO[str] | None = holder.stdout
        assert said is not None
        if (line := said.readline().strip()) != "ready":
            advice = "; run it with sudo" * bool(os.geteuid())
            raise BackendError(f"cannot make a network namespace with a TUN device: {line}{advice}")
        self._holders[node] = holder.pid


def _stop(process: "subprocess.Popen[str]") -> None:
    """A run that is interrupted is saved first."""
    process.send_signal(signal.SIGTERM)
    try:
        process.communicate(timeout=_STOP_S)
    except (subprocess.TimeoutExpired, ValueError):  # the second, if its pipes were read out
        process.kill()
        process.wait()

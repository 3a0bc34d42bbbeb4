"""The main program of a backend process."""

import ctypes
import os
import signal
import sys
import threading
import time
from collections.abc import Callable
from typing import Any

from dpact_sdr.core import plugins
from dpact_sdr.core.errors import DpactError
from dpact_sdr.core.settings import from_plain
from dpact_sdr.core.user_code import describe
from dpact_sdr.wire.network_responder import NetworkPlan
from dpact_sdr.wire.server import NetworkServer, Server

_GRACE_S = 3.0
_PR_SET_PDEATHSIG = 1


def main(orders: dict[str, Any]) -> int:
    """Serve as `dpact_sdr.hosting.launcher` ordered, and return the exit code."""
    if orders["die_with_parent"]:
        die_with_parent()
    plugins.adopt(orders["plugins"])
    try:
        backend_class = plugins.load(plugins.BACKENDS, orders["settings"]["type"])
        settings = from_plain(backend_class.Settings, orders["settings"])
        server: Server | NetworkServer
        if (part := orders.get("part")) is not None and not part.get("is_network"):
            stopping = _listen_for_stop(lambda: None, owned=orders["owned"])
            backend_class(settings).run_part(part, stopping)
            return 0
        if part is None:
            server = Server(lambda: backend_class(settings), orders["endpoint"], settings.keys)
        else:
            server = NetworkServer(backend_class(settings), NetworkPlan(), orders["endpoint"])
        _listen_for_stop(server.stop, owned=orders["owned"])
        if not orders["owned"]:
            print(f"serving {settings.type} on {server.endpoint}", flush=True)
        server.serve()
    except DpactError as error:
        print(f"error: {describe(error)}", file=sys.stderr)
        return error.exit_code
    return 0


def _listen_for_stop(on_stop: Callable[[], None], *, owned: bool) -> threading.Event:
    stopping = threading.Event()

    def stop(*_: object) -> None:
        on_stop()
        stopping.set()

    signal.signal(signal.SIGTERM, stop)
    signal.signal(signal.SIGINT, stop)
    threading.Thread(target=_exit_after_grace, args=(stopping,), daemon=True).start()
    if owned:
        threading.Thread(target=lambda: stop(os.read(0, 1)), daemon=True).start()
    return stopping


def die_with_parent() -> None:
    """On Linux, have the kernel end this process even if it is stopped or stuck."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)


def _exit_after_grace(stopping: threading.Event) -> None:
    """A backend that is stuck in a step or in closing must not outlive a request to stop."""
    stopping.wait()
    time.sleep(_GRACE_S)
    os._exit(1)

"""Keeps two environments from taking one served backend from each other."""

import hashlib
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from dpact_sdr.runlog.locks import ExclusiveLock
from dpact_sdr.wire.sockets import numeric_loopback


@contextmanager
def sole_use(endpoint: str) -> Iterator[None]:
    """A backend lets go of a controller that is silent for a while, as an idle copy is.

    The lock is a file's, because copies are often in different processes.
    """
    user = os.path.expanduser("~")  # noqa: PTH111  (it never raises)
    name = hashlib.sha256(f"{user} {numeric_loopback(endpoint)}".encode()).hexdigest()[:16]
    lock = ExclusiveLock(
        Path(tempfile.gettempdir(), f"dpact-gym-{name}.lock"),
        f"another environment is using the backend at {endpoint}, which serves one run at a "
        "time; close that one, or give each copy a backend of its own",
    )
    try:
        yield
    finally:
        lock.release()

"""Keeps a second process from writing where one already does, on any operating system."""

import contextlib
from pathlib import Path

from dpact_sdr.core.errors import InputError


class ExclusiveLock:
    """Held from construction until `release`, or until its process ends, however that happens.

    Args:
        path: The lock's own file. Windows would refuse readers of a file that is itself locked.
        refusal: The message of the InputError that is raised if another holds the lock.
    """

    def __init__(self, path: Path, refusal: str) -> None:
        import filelock  # slow to import, and a run that saves nothing needs none

        self._path, self._lock = path, filelock.FileLock(path, thread_local=False)
        try:
            self._lock.acquire(blocking=False)
        except filelock.Timeout:
            raise InputError(refusal) from None

    def release(self) -> None:
        if self._lock.is_locked:
            with contextlib.suppress(OSError):  # Windows removes it only once it is released
                self._path.unlink()
            self._lock.release()

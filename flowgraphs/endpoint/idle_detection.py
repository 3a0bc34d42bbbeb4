"""Tells when a flowgraph has done all that it can.

A lost packet makes no message, so nothing marks the end of the wait for it. But once every
thread of the process sleeps, whatever the samples so far will cause has happened. Going on at
that moment, and not after some time, is what lets a seed repeat on a busy machine.
"""

import os
import resource
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache

_TASKS = "/proc/self/task"
_POLL_S = 0.001
_BUSY_SHARE = 0.5
"""If other threads used this much of a core since the last look, it is not worth looking."""
_RESTLESS_CPU_S, _RESTLESS_WALL_S = 1.0, 4.0
"""No slot takes this long, so something that has nothing to do with it is running."""
_RESTLESS_WAIT_S = 0.02

RESTLESS_NOTE = (
    "The flowgraph never comes to rest (a block spins, or this is not Linux), so the wait for a "
    f"missing report ends after {1000 * _RESTLESS_WAIT_S:g} ms, and a seed may not repeat."
)


@dataclass(eq=False)
class IdleWait:
    """One wait for idleness. `condition` is notified when it is over."""

    condition: threading.Condition
    is_upstream: bool = False
    """What follows this wait gives the others more to wait for, so it ends first."""
    has_mail: Callable[[], bool] = lambda: False
    """Whether a sleeping thread has messages to handle. If so, it is woken by `condition`."""
    unwatched_s: float = 0.0
    """How long to wait before watching, which takes time of its own."""
    is_over: bool = False
    is_wanted: bool = False
    had_mail: bool = False
    started_s: float = field(default_factory=time.monotonic)
    started_cpu_s: float = field(default_factory=time.process_time)


class IdleDetector:
    def __init__(self) -> None:
        self.was_restless = False
        self._is_restless = False
        self._watches: list[IdleWait] = []
        self._wanted = threading.Event()
        self._files: dict[str, int] = {}
        threading.Thread(target=self._keep_watch, name="dpact-idle", daemon=True).start()

    def wait(
        self, watch: IdleWait, is_done: Callable[[], bool], timeout_s: float | None = None
    ) -> None:
        """Holding the watch's condition, wait until `is_done` or all is still."""
        if is_done():
            return
        self._watches.append(watch)  # at once, so that no wait downstream ends before this one
        try:
            for limit_s in (watch.unwatched_s, timeout_s):
                if watch.condition.wait_for(lambda: watch.is_over or is_done(), limit_s):
                    return
                watch.is_wanted = True
                self._wanted.set()
        finally:
            self._watches.remove(watch)

    def _keep_watch(self) -> None:
        while True:
            self._wanted.clear()
            if not any(watch.is_wanted for watch in self._watches.copy()):
                self._wanted.wait()
            before_s = _others_cpu_s()
            time.sleep(_POLL_S)
            watches = [watch for watch in self._watches.copy() if not watch.is_over]
            if not watches:
                continue
            first = max(watches, key=lambda watch: watch.is_upstream)
            is_calm = _others_cpu_s() - before_s < _BUSY_SHARE * _POLL_S
            is_still = is_calm and self._are_others_asleep()
            with_mail = [watch for watch in watches if watch.has_mail()]
            if is_still and not with_mail:
                self._is_restless, first.is_over = False, True
            elif self._has_waited_enough(first):
                self._is_restless = self.was_restless = first.is_over = True
            for watch in [first] if first.is_over else with_mail:
                watch.had_mail = bool(with_mail)
                with watch.condition:
                    watch.condition.notify_all()

    def _has_waited_enough(self, watch: IdleWait) -> bool:
        waited_s = time.monotonic() - watch.started_s
        if self._is_restless:
            return waited_s > _RESTLESS_WAIT_S * (1 if watch.is_upstream else 3)
        worked_s = time.process_time() - watch.started_cpu_s
        return waited_s > _RESTLESS_WALL_S or worked_s > _RESTLESS_CPU_S

    def _are_others_asleep(self) -> bool:
        """Threads are read one by one, so it counts only if none was switched out meanwhile."""
        try:
            switches = _others_switches()
            threads = set(os.listdir(_TASKS)) - {str(threading.get_native_id())}  # noqa: PTH208
            for ended in self._files.keys() - threads:
                os.close(self._files.pop(ended))
            return all(map(self._is_asleep, threads)) and switches == _others_switches()
        except (OSError, AttributeError):
            return False

    def _is_asleep(self, thread: str) -> bool:
        if thread not in self._files:
            self._files[thread] = os.open(f"{_TASKS}/{thread}/stat", os.O_RDONLY)
        with suppress(ProcessLookupError):
            return os.pread(self._files[thread], 64, 0).rpartition(b")")[2][:2] in (b" S", b" Z")
        os.close(self._files.pop(thread))
        return False


def _others_cpu_s() -> float:
    return time.process_time() - time.thread_time()


def _others_switches() -> int:
    own, every = (
        resource.getrusage(resource.RUSAGE_THREAD),
        resource.getrusage(resource.RUSAGE_SELF),
    )
    return every.ru_nvcsw + every.ru_nivcsw - own.ru_nvcsw - own.ru_nivcsw


_creating = threading.Lock()


def idle_detector() -> IdleDetector:
    """The process has one, for two would keep each other awake."""
    with _creating:
        return _only_detector()


_only_detector = cache(IdleDetector)

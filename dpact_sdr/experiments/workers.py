"""Plays jobs on this machine's cores or on a Dask cluster, with the same results."""

import logging
import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from contextlib import closing
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

from dpact_sdr.config.document import from_python
from dpact_sdr.config.loading import build_config
from dpact_sdr.control.runner import Observer, Runner
from dpact_sdr.core import plugins
from dpact_sdr.core.errors import DpactError, InputError
from dpact_sdr.core.user_code import describe
from dpact_sdr.experiments.own_types import require_plugins
from dpact_sdr.experiments.store import Job, Metrics, Origin, ResultStore
from dpact_sdr.hosting.launcher import Launch

METRICS = (
    "goodput_mbps",
    "hit_rate",
    "detected_hit_rate",
    "expected_hit",
    "local_mass",
    "risk_before_projection",
    "projected_share",
    "max_budget_violation",
    "packet_delivery",
    "bit_error_rate",
)
"""Those that a seed fixes. A job also reports `seconds`, and whether it `failed`."""
LINK_METRICS = (
    "feedback_share",
    "delivered_kbps",
    "mean_reward",
    "acquired_s",
    "false_alarm_rate",
    "slots_through",
)
"""Which the runs of older sweeps lack."""
NETWORK_METRICS = ("collision_rate", "share_of_best", "fairness", "total_goodput_mbps")

_EXCLUSIVE_KEYS = ("endpoint", "driver", "realtime")
_MOST_SUBMITTED = 10_000
_CLUSTER_PATIENCE_S = 30.0
_CONNECT_TIMEOUT_S = 10.0

Shipment = tuple[dict[str, dict[str, str]], dict[str, str]]
Finished = Generator[tuple[Job, Metrics], None, None]


class _Silent(Observer):
    def started(self, *_: Any) -> None:
        """Warnings are given once for the whole sweep, not by every run."""


def play_job(job: Job, shipment: Shipment | None = None, launch: Launch | None = None) -> Metrics:
    """`shipment` brings the user's plugins to a process that does not have them."""
    try:
        if shipment is not None:
            plugins.adopt(*shipment)
        # `expect` is for a cell's means, so what is left unmet is the backend's own failure.
        plain = job.config | {"seed": job.seed, "expect": {}}
        config = build_config([from_python(plain)], stored=True)
        summary = Runner(_Silent(), in_process=True, launch=launch).start(config, None)
    except Exception as error:
        kind = InputError if isinstance(error, InputError) else DpactError
        raise kind(f"{job.name}, seed {job.seed}: {describe(error)}") from error
    metrics = {name: getattr(summary, name) for name in (*METRICS, *LINK_METRICS)}
    if summary.links:
        metrics |= {name: getattr(summary, name) for name in NETWORK_METRICS}
    seconds = summary.slots / (summary.slots_per_s or 1.0)
    return metrics | {"seconds": seconds, "failed": float(bool(summary.unmet_expectations))}


def _takes_turns(backend: dict[str, Any]) -> bool:
    """A served backend or a radio has one run at a time, and so has a link that keeps time."""
    return any(
        _takes_turns(value) if isinstance(value, dict) else value and key in _EXCLUSIVE_KEYS
        for key, value in backend.items()
    )


@dataclass(frozen=True)
class Workers:
    """Where jobs are played, and who is told of the progress."""

    processes: int | None = None
    """All of this machine's cores if None."""
    scheduler: str | None = None
    progress: Callable[[int, int], None] = lambda done, total: None
    flowgraph: tuple[Origin, Launch] | None = None
    """The user's own, which is started for each job in turn: it may hold ports or files."""

    def play(self, jobs: Iterable[Job], folder: Path | None) -> dict[str, Metrics]:
        """Each job's metrics by its key. Jobs that the folder already holds are not played."""
        unique = {job.key: job for job in jobs}
        with closing(ResultStore(folder)) as store:
            waiting = [job for key, job in unique.items() if key not in store.results]
            done = len(unique) - len(waiting)
            self.progress(done, len(unique))
            if waiting:
                with closing(self._finish(waiting)) as finished:
                    for count, (job, metrics) in enumerate(finished, done + 1):
                        store.add(job, metrics)
                        self.progress(count, len(unique))
            return store.results

    def _finish(self, jobs: list[Job]) -> Finished:
        origin, launch = self.flowgraph or (None, None)
        require_plugins(jobs, origin)
        if launch is not None:
            return ((job, play_job(job, launch=launch)) for job in jobs)
        in_turn = any(_takes_turns(job.config.get("backend", {})) for job in jobs)
        shipment = plugins.shipment() if any(job.plugins for job in jobs) else None
        if self.scheduler is not None:
            return _on_cluster(jobs, shipment, self.scheduler, 1 if in_turn else _MOST_SUBMITTED)
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        processes = min(self.processes or cores or 1, len(jobs))
        if processes == 1 or in_turn:
            return ((job, play_job(job)) for job in jobs)
        return _on_cores(jobs, shipment, processes)


def _start_worker() -> None:
    if hasattr(os, "setsid"):  # Ctrl-C is for the parent to handle
        os.setsid()
    else:
        signal.signal(signal.SIGINT, signal.SIG_IGN)
    sys.stdout = sys.stderr  # a plugin's prints must not get into the results

    def follow_parent() -> None:
        parent = multiprocessing.parent_process()
        assert parent is not None
        parent.join()
        os._exit(1)

    threading.Thread(target=follow_parent, daemon=True).start()


def _on_cores(jobs: list[Job], shipment: Shipment | None, processes: int) -> Finished:
    others = set(multiprocessing.active_children())
    pool = ProcessPoolExecutor(processes, multiprocessing.get_context("spawn"), _start_worker)
    try:
        futures = {pool.submit(play_job, job, shipment): job for job in jobs}
        for future in as_completed(futures):
            yield futures[future], future.result()
    except BrokenProcessPool:
        raise DpactError("a worker process died; was it killed, or out of memory?") from None
    finally:
        for worker in set(multiprocessing.active_children()) - others:
            worker.kill()
        pool.shutdown()


def _on_cluster(jobs: list[Job], shipment: Shipment | None, address: str, at_once: int) -> Finished:
    try:
        import distributed
    except ImportError:
        raise InputError("--scheduler needs Dask: pip install 'dask[distributed]'") from None
    logging.getLogger("distributed").setLevel(logging.CRITICAL)  # it logs tracebacks
    try:
        client: Any = distributed.Client(address, timeout=_CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError, TimeoutError) as error:
        raise DpactError(f"no Dask scheduler at {address}: {error}") from None
    try:
        unsent, staffed_at = iter(jobs), time.monotonic()
        waiting: dict[Any, Job] = {}
        while True:
            for job in islice(unsent, at_once - len(waiting)):
                waiting[client.submit(play_job, job, shipment, pure=False)] = job
            if not waiting:
                return
            for future in [future for future in waiting if future.done()]:
                yield waiting.pop(future), future.result(_CLUSTER_PATIENCE_S)
            time.sleep(0.1)
            if client.sync(client.scheduler.ncores, callback_timeout=_CLUSTER_PATIENCE_S):
                staffed_at = time.monotonic()
            elif time.monotonic() - staffed_at > _CLUSTER_PATIENCE_S:
                raise DpactError(f"{address} has had no worker for {_CLUSTER_PATIENCE_S:g} s")
    except DpactError:
        raise
    except Exception as error:
        cause = " ".join(f"{type(error).__name__}: {error}".split())[:300]
        raise DpactError(f"the Dask cluster at {address} failed: {cause}") from None
    finally:
        client.close(timeout=2)

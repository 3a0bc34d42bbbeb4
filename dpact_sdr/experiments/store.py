"""Finished runs, appended to a file as they come so that a crash loses none."""

import hashlib
import json
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from dpact_sdr.core.errors import DpactError, InputError
from dpact_sdr.runlog.folder import make_folder
from dpact_sdr.runlog.locks import ExclusiveLock

RESULTS_FILE = "results.jsonl"
RESULTS_VERSION = 1

Metrics = dict[str, float | None]
Origin = dict[str, str]
"""Of one of the user's own types, as `plugins.origin` gives it."""


@dataclass(frozen=True)
class Job:
    """One run. Jobs with the same settings and code are one job, whatever they are called."""

    config: dict[str, Any]
    seed: int
    name: str
    plugins: tuple[Origin, ...] = ()

    @cached_property
    def key(self) -> str:
        text = json.dumps(self.config | {"seed": self.seed}, sort_keys=True)
        text += "".join(origin["sha256"] for origin in self.plugins)
        return hashlib.sha256(text.encode()).hexdigest()[:20]


def read_results(folder: Path) -> tuple[dict[str, Metrics], int]:
    """Each finished job's metrics by its key, and where the last whole line ends."""
    path, results, whole_bytes = folder / RESULTS_FILE, {}, 0
    if not path.exists():
        return {}, 0
    with path.open("rb") as file:
        for number, line in enumerate(file, 1):
            if not line.endswith(b"\n"):
                break
            try:
                row = json.loads(line)
                if row["format_version"] > RESULTS_VERSION:
                    raise InputError(
                        f"{path}:{number}: written by a newer release; upgrade dpact-sdr"
                    )
                results[row["key"]] = dict(row["metrics"])
            except (ValueError, KeyError, TypeError):
                raise InputError(
                    f"{path}:{number}: damaged; delete that line to redo its run"
                ) from None
            whole_bytes += len(line)
    return results, whole_bytes


class ResultStore:
    """Holds the folder's lock until it is closed. Without a folder, nothing is saved."""

    def __init__(self, folder: Path | None) -> None:
        self.results: dict[str, Metrics] = {}
        self._file, self._lock = None, None
        if folder is None:
            return
        self._path = folder / RESULTS_FILE
        make_folder(folder)
        refusal = f"{folder}: another process is working here"
        self._lock = ExclusiveLock(folder / f".{RESULTS_FILE}.lock", refusal)
        try:
            self._file = self._path.open("ab", buffering=0)
            self.results, whole_bytes = read_results(folder)
            self._file.truncate(whole_bytes)
        except BaseException:
            self.close()
            raise

    def add(self, job: Job, metrics: Metrics) -> None:
        self.results[job.key] = metrics
        if self._file is None:
            return
        row = {
            "format_version": RESULTS_VERSION,
            "key": job.key,
            "cell": job.name,
            "seed": job.seed,
        }
        line = json.dumps(row | {"metrics": metrics}).encode() + b"\n"
        try:
            while line:
                line = line[self._file.write(line) :]
        except OSError as error:
            raise DpactError(f"{self._path}: cannot write: {error.strerror}") from None

    def close(self) -> None:
        if self._file is not None:
            self._file.close()
        if self._lock is not None:
            self._lock.release()

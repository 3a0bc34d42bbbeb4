"""What the benchmarks share: running a command, and watching its processes on Linux."""

import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from dpact_sdr import DpactError, load_run

ROOT = Path(__file__).parents[2]
DPACT = [sys.executable, "-P", "-m", "dpact_sdr"]
_TIMEOUT_S = 900
_SAMPLE_S = 0.25


def output(command: Iterable[object], **options: Any) -> str:
    """What a command prints. `options` are those of `subprocess.run`."""
    words = list(map(str, command))
    result = subprocess.run(words, capture_output=True, text=True, timeout=_TIMEOUT_S, **options)
    if result.returncode != 0:
        raise DpactError(result.stderr.strip()[-2000:])
    return result.stdout


def run_command(folder: object, settings: Mapping[str, object], *arguments: object) -> list[str]:
    """`dpact run --json`, as a user would give it."""
    options = [f"--set={key}={value}" for key, value in settings.items()]
    return [*DPACT, "run", *map(str, arguments), "--json", f"--out={folder}", *options]


def median_ratio(ours: Iterable[float], theirs: Iterable[float]) -> float:
    """Of figures that were measured in turns."""
    return statistics.median(a / b for a, b in zip(ours, theirs, strict=True))


class ProcessUsage(NamedTuple):
    cpu_s: float
    resident_mb: float
    peak_mb: float


@dataclass
class MeasuredRun:
    summary: dict[str, Any]
    samples: list[tuple[float, list[ProcessUsage]]]
    """Times, each with the usage of the controller and then of the processes under it."""
    slowest_slot_ms: float

    def peaks_mb(self) -> tuple[float, float]:
        """The controller's, and the largest of any other process."""
        controller = max(usages[0].peak_mb for _, usages in self.samples)
        others = (usage.peak_mb for _, usages in self.samples for usage in usages[1:])
        return controller, max(others, default=0.0)

    def steady_usage(self, warm_up_share: float) -> dict[str, float]:
        """The `cores` in use after the warm-up, and all memory then and at the end, in MB."""
        most = statistics.mode(len(usages) for _, usages in self.samples)
        totals = [
            (at_s, sum(u.cpu_s for u in usages), sum(u.resident_mb for u in usages))
            for at_s, usages in self.samples
            if len(usages) == most
        ]
        first, last = totals[int(warm_up_share * len(totals))], totals[-2]
        cores = (last[1] - first[1]) / (last[0] - first[0])
        return {"cores": cores, "early_mb": first[2], "late_mb": last[2]}


def measured_run(settings: Mapping[str, object], *arguments: object) -> MeasuredRun:
    """`dpact run`, with its processes sampled from when its log exists."""
    samples = []
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile() as said:
        command = run_command(folder, settings, *arguments)
        with subprocess.Popen(command, stdout=said, stderr=subprocess.DEVNULL) as process:
            while process.poll() is None:
                if Path(folder, "slots.arrows").exists() and (usages := _usages(process.pid)):
                    samples.append((time.monotonic(), usages))
                time.sleep(_SAMPLE_S)
        said.seek(0)
        if "error" in (summary := json.load(said)):
            raise DpactError(summary["error"])
        slowest_us = load_run(folder, ["time_slot_us"])["time_slot_us"].to_numpy().max()
    return MeasuredRun(summary, samples, float(slowest_us) / 1000)


def _family(pid: int) -> list[int]:
    tasks = Path(f"/proc/{pid}/task").glob("*/children")
    children = [int(child) for task in tasks for child in task.read_text().split()]
    return [pid, *(member for child in children for member in _family(child))]


def _usages(pid: int) -> list[ProcessUsage]:
    """Empty if a process is just ending."""
    try:
        return [_usage(member) for member in _family(pid)]
    except (OSError, IndexError):
        return []


def _usage(pid: int) -> ProcessUsage:
    ticks = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[11:13]
    status = Path(f"/proc/{pid}/status").read_text()
    memory_mb = (int(status.split(key)[1].split()[0]) / 1024 for key in ("VmRSS:", "VmHWM:"))
    return ProcessUsage(sum(map(int, ticks)) / os.sysconf("SC_CLK_TCK"), *memory_mb)

"""The long waits that a researcher meets."""

import os
import statistics
import subprocess
import tempfile
import time
from pathlib import Path
from typing import Any

from benchmarks.measuring import DPACT, ROOT, output
from dpact_sdr import DpactError

_COMPILE_ROUNDS = 2


def _seconds(command: list[str], **options: Any) -> float:
    start = time.perf_counter()
    output(command, **options)
    return time.perf_counter() - start


def fresh_clone() -> dict[str, float]:
    """`tools/dpact run` on the last commit, with no environment and nothing in pip's cache."""
    unwanted = ("PYTHONPATH", "DPACT_VENV", "NUMBA_CACHE_DIR")
    environment = {name: value for name, value in os.environ.items() if name not in unwanted}
    with tempfile.TemporaryDirectory() as folder:
        clone = Path(folder, "clone")
        output(["git", "clone", ROOT, clone])
        environment["PIP_CACHE_DIR"] = str(Path(folder, "cache"))
        return {"fresh_clone_s": _seconds(["tools/dpact", "run"], cwd=clone, env=environment)}


def _compiling_s() -> float:
    """How much longer a run takes the first time than the second."""
    with tempfile.TemporaryDirectory() as folder:
        environment = os.environ | {"NUMBA_CACHE_DIR": str(Path(folder, "cache"))}
        command = [*DPACT, "run", "--set=slots=10"]
        first, second = (_seconds(command, cwd=folder, env=environment) for _ in range(2))
    return first - second


def first_use() -> dict[str, float]:
    return {"first_use_s": statistics.median(_compiling_s() for _ in range(_COMPILE_ROUNDS))}


def reproduce() -> dict[str, float]:
    """Every table on all cores, on three seeds of its 20, with kernels compiled beforehand."""
    policies = ("lc_tsallis", "exp3", "exp3pp", "risk_exp4")
    phases = [{"from_slot": slot, "policy": name} for slot, name in enumerate(policies, 1)]
    with tempfile.TemporaryDirectory() as folder:
        output([*DPACT, "run", "--set=slots=10", f"--set=timeline={phases}"], cwd=folder)
        start = time.perf_counter()
        command = [*DPACT, "reproduce", "--quick", "--json"]
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
        if '"tables"' not in done.stdout:  # its exit code is 1 too if a figure misses on few seeds
            raise DpactError(done.stderr.strip()[-300:])
        return {"reproduce_s": time.perf_counter() - start}

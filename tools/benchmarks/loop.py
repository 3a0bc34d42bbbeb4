"""The whole logged loop against the simulator."""

import json
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
import zmq

import dpact_sdr

_ROUNDS = 11
_SLOTS = 10_000
_ECHO = """
import sys, zmq
socket = zmq.Context().socket(zmq.REP)
socket.rcvtimeo = 60_000
socket.bind(sys.argv[1])
while True:
    socket.send(socket.recv())
"""


def _echoes_per_s(socket: "zmq.Socket[bytes]") -> float:
    message = bytes(64)
    start = time.perf_counter()
    for _ in range(_SLOTS):
        socket.send(message)
        socket.recv()
    return _SLOTS / (time.perf_counter() - start)


def against_echo() -> dict[str, float]:
    """In turns with REQ and REP between two Python processes, over ipc like our own."""
    rates, echoes, times_us = [], [], []
    with tempfile.TemporaryDirectory() as folder, zmq.Context() as context:
        endpoint = f"ipc://{folder}/echo"
        with subprocess.Popen([sys.executable, "-c", _ECHO, endpoint]) as server:
            try:
                with context.socket(zmq.REQ) as socket:
                    socket.linger, socket.rcvtimeo = 0, 10_000
                    socket.connect(endpoint)
                    _echoes_per_s(socket)
                    for seed in range(_ROUNDS):
                        out = Path(folder, str(seed))
                        summary = dpact_sdr.run({"seed": seed, "slots": _SLOTS}, out=out)
                        rates.append(summary.slots_per_s or 0.0)
                        echoes.append(_echoes_per_s(socket))
                        times_us.append(dpact_sdr.load_run(out)["time_slot_us"].to_numpy())
            finally:
                server.kill()
    p50_us, p99_us = np.quantile(np.concatenate(times_us), [0.5, 0.99])
    return {
        "zmq_vs_echo": statistics.median(a / b for a, b in zip(rates, echoes, strict=True)),
        "zmq_slots_per_s": statistics.median(rates),
        "echo_round_trips_per_s": statistics.median(echoes),
        "latency_p50_us": float(p50_us),
        "latency_p99_us": float(p99_us),
    }


def _peak_mb(pid: int) -> float:
    """Linux's high-water mark of resident memory; 0 once the process has gone."""
    try:
        return int(Path(f"/proc/{pid}/status").read_text().split("VmHWM:")[1].split()[0]) / 1024
    except (OSError, IndexError):
        return 0.0


def measured_run(*settings: str) -> tuple[dict[str, Any], float, float, float]:
    """`dpact run`: its summary, peak MB of controller and backend, and the slowest slot's ms."""
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-P", "-m", "dpact_sdr", "run", "--json", "--out", folder]
        command += [f"--set={setting}" for setting in settings]
        controller_mb = backend_mb = 0.0
        with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as run:
            children = Path(f"/proc/{run.pid}/task/{run.pid}/children")
            while run.poll() is None:
                controller_mb = max(controller_mb, _peak_mb(run.pid))
                if Path(folder, "slots.arrows").exists():
                    backend_mb = max(
                        backend_mb, *(_peak_mb(int(pid)) for pid in children.read_text().split()), 0
                    )
                time.sleep(0.25)
            summary = json.loads(run.communicate()[0])
        if "error" in summary:
            raise dpact_sdr.DpactError(summary["error"])
        slowest_us = dpact_sdr.load_run(folder, ["time_slot_us"])["time_slot_us"].to_numpy().max()
    return summary, controller_mb, backend_mb, float(slowest_us) / 1000


def cost_by_length() -> dict[str, float]:
    dpact_sdr.run({"slots": 1})  # compiling would count as memory
    figures = {}
    for name, slots in (("100k", 100_000), ("1m", 1_000_000)):
        summary, controller_mb, backend_mb, _ = measured_run(f"slots={slots}")
        figures[f"seconds_{name}"] = slots / summary["slots_per_s"]
        figures[f"controller_peak_mb_{name}"] = controller_mb
        figures[f"backend_peak_mb_{name}"] = backend_mb
    for name in ("seconds", "controller_peak_mb", "backend_peak_mb"):
        figures[f"{name}_1m_vs_100k"] = figures[f"{name}_1m"] / figures[f"{name}_100k"]
    return figures

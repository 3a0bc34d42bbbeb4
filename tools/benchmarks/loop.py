"""The whole logged loop against the simulator."""

import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import zmq

import dpact_sdr
from benchmarks.measuring import measured_run, median_ratio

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
        "zmq_vs_echo": median_ratio(rates, echoes),
        "zmq_slots_per_s": statistics.median(rates),
        "echo_round_trips_per_s": statistics.median(echoes),
        "latency_p50_us": float(p50_us),
        "latency_p99_us": float(p99_us),
    }


def in_process() -> dict[str, float]:
    """The same logged run with no socket."""
    with tempfile.TemporaryDirectory() as folder:
        runs = [
            dpact_sdr.run({"seed": seed}, out=Path(folder, str(seed)), in_process=True)
            for seed in range(_ROUNDS)
        ]
    return {"in_process_slots_per_s": statistics.median(run.slots_per_s or 0.0 for run in runs)}


def cost_by_length() -> dict[str, float]:
    dpact_sdr.run({"slots": 1})  # compiling would count as memory
    figures = {}
    for name, slots in (("100k", 100_000), ("1m", 1_000_000)):
        run = measured_run({"slots": slots})
        controller_mb, backend_mb = run.peaks_mb()
        figures[f"seconds_{name}"] = slots / run.summary["slots_per_s"]
        figures[f"controller_peak_mb_{name}"] = controller_mb
        figures[f"backend_peak_mb_{name}"] = backend_mb
    for name in ("seconds", "controller_peak_mb", "backend_peak_mb"):
        figures[f"{name}_1m_vs_100k"] = figures[f"{name}_1m"] / figures[f"{name}_100k"]
    return figures

"""The closed loop on GNU Radio."""

import os
import statistics
import tempfile
from pathlib import Path

import dpact_sdr
from benchmarks.measuring import measured_run, median_ratio, output
from dpact_sdr.bringup.companion import companion_environment
from flowgraphs.backend import GnuRadioBackend

_ROUNDS = 5
_SLOTS = 2000


def _free_running_per_s() -> float:
    script = Path(__file__).with_name("free_running.py")
    environment = os.environ | {"PYTHONPATH": ""}
    links = companion_environment(GnuRadioBackend.companion.block_definitions)["PYTHONPATH"]
    environment["PYTHONPATH"] = links.split(os.pathsep)[0]
    command = [GnuRadioBackend.interpreter(), "-s", script, _SLOTS]
    return float(output(command, env=environment).split()[-1])


def against_free_running() -> dict[str, float]:
    summaries, free = [], []
    for seed in range(_ROUNDS):
        with tempfile.TemporaryDirectory() as folder:
            config = {"seed": seed, "slots": _SLOTS, "backend": {"type": "gnuradio"}}
            summaries.append(dpact_sdr.run(config, out=folder).to_dict())
        free.append(_free_running_per_s())
    closed = [summary["slots_per_s"] for summary in summaries]
    return {
        "gnuradio_slots_per_s": statistics.median(closed),
        "gnuradio_vs_free_running": median_ratio(closed, free),
        "free_running_slots_per_s": statistics.median(free),
        **{
            f"gnuradio_{name}": statistics.fmean(summary[name] for summary in summaries)
            for name in ("sinr_bias_db", "hit_detection_rate", "false_alarm_rate")
        },
    }


def soak() -> dict[str, float]:
    figures = {}
    for name, slots in (("5k", 5_000), ("50k", 50_000)):
        run = measured_run({"backend.type": "gnuradio", "slots": slots})
        figures[f"gnuradio_slots_per_s_{name}"] = run.summary["slots_per_s"]
        figures[f"gnuradio_peak_mb_{name}"] = run.peaks_mb()[1]
        figures[f"gnuradio_slowest_slot_ms_{name}"] = run.slowest_slot_ms
    return figures

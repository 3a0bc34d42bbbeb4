"""The pair: its three processes and the controller, free-running and by the wall clock."""

import statistics
from typing import Any

from benchmarks.measuring import measured_run

_ROUNDS, _SLOTS = 3, 3000
_SOAK_S, _TRIAL_S = 300, 30
_MOST_MISSED = 0.01
_WARM_UP_SHARE = 0.2
_WIDE_PLAN = {"channels": "{count: 50, first_hz: 902.5 MHz, spacing_hz: 510 kHz}"}
_NARROWBAND = _WIDE_PLAN | {"backend.tuning": "channel", "backend.impairments.clock_ppm": 20}
_SLOT_TRIALS = {
    "air": [(0.008, 125e3), (0.007, 125e3), (0.005, 250e3), (0.004, 250e3)],
    "wire": [(0.005, 125e3), (0.004, 125e3), (0.003, 250e3), (0.002, 250e3)],
    "channel": [(0.008, 125e3), (0.006, 125e3), (0.004, 125e3), (0.003, 250e3), (0.002, 312.5e3)],
}
"""Slots and channel widths. A slot too short for its fixed parts needs wider channels."""


def _run(**settings: object) -> dict[str, Any]:
    """The summary, with the cores in use and the memory held once the run has warmed up."""
    settings = {"backend.type": "pair", "policy.type": "planner"} | settings
    run = measured_run(settings)
    return run.summary | run.steady_usage(_WARM_UP_SHARE)


def free_running() -> dict[str, float]:
    figures = {}
    for name, ppm in (("pair", 0), ("pair_50ppm", 50)):
        drift = {"backend.impairments.clock_ppm": ppm}
        runs = [_run(seed=seed, slots=_SLOTS, **drift) for seed in range(_ROUNDS)]
        figures[f"{name}_realtime_factor"] = statistics.median(r["realtime_factor"] for r in runs)
        figures[f"{name}_cores_for_real_time"] = statistics.median(
            run["cores"] / run["realtime_factor"] for run in runs
        )
    return figures


def _by_the_wall(seconds: float, slot_s: float, **settings: object) -> dict[str, Any]:
    timing = {"backend.realtime": "true", "backend.slot_s": slot_s}
    run = _run(slots=round(seconds / slot_s), **timing, **settings)
    return run | {"missed": run["missed_slots"] / run["slots"]}


def real_time() -> dict[str, float]:
    run = _by_the_wall(_SOAK_S, 0.01)
    return {
        "pair_slots_on_time": 1 - run["missed"],
        "pair_missed_slots": run["missed_slots"],
        "pair_realtime_cores": run["cores"],
        "pair_mb_after_1_minute": run["early_mb"],
        "pair_mb_after_5_minutes": run["late_mb"],
    }


def _shortest_slot(name: str, settings: dict[str, Any], width_key: str) -> dict[str, float]:
    """Shorter and shorter, until one misses 1% of its slots."""
    figures = {}
    for slot_s, width_hz in _SLOT_TRIALS[name]:
        run = _by_the_wall(_TRIAL_S, slot_s, **settings, **{width_key: width_hz})
        figures[f"pair_{name}_{1e3 * slot_s:g}ms_missed_share"] = run["missed"]
        if run["missed"] >= _MOST_MISSED:
            break
        figures[f"pair_{name}_shortest_slot_ms"] = 1e3 * slot_s
    return figures


def shortest_slot() -> dict[str, float]:
    air = _shortest_slot("air", {}, "channels.spacing_hz")
    return air | _shortest_slot("wire", {"backend.return_link": "wire"}, "channels.spacing_hz")


def shortest_narrowband_slot() -> dict[str, float]:
    return _shortest_slot("channel", _NARROWBAND, "backend.width_hz")

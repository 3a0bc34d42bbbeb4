"""From what was measured to what should be changed."""

import math
from typing import Any

from flowgraphs.devices.bench.ends import Bench, End

_LEAST_SNR_DB, _WANTED_SNR_DB = 13.0, 22.0
"""The first is the simulator's mean; the second carries the pair's fastest rate with margin."""
_HIGHEST_DBFS, _WANTED_DBFS, _LOWEST_DBFS = -3.0, -15.0, -35.0
"""Of the peaks. Under the last, an 8-bit converter's own steps are most of the noise."""
_BLIND_STEP_DB = 20
"""When the size of the error cannot be measured."""
_UNHEARD_STEP_DB = 30
"""A tone that cannot be heard means bursts at least this far under the least SNR."""
_WORTH_CORRECTING_PPM = 3.0


def judge(bench: Bench, here: list[End], findings: dict[str, Any]) -> dict[str, Any]:
    """The report. `problems` would spoil a run, and `advice` would improve it."""
    verdict = _Verdict(bench, findings)
    for end in here:
        if end.listens:
            verdict.weigh_quiet(end)
    for sender in (end for end in bench.ends if end.sends):
        if not sender.may_send:
            verdict.advice.append(
                f"Nothing was sent by {sender.name}, so its level, offset and latency are unknown. "
                f"Set {sender.key}.transmit, min_hz and max_hz if you may transmit."
            )
        elif (listener := bench.listener_of(sender)) in here:
            verdict.weigh_path(sender, listener)
    retune = verdict.weigh_retune()
    verdict.advice += dict.fromkeys(line for each in findings.values() for line in each["caveats"])
    return {
        "ok": not verdict.problems,
        "accepted": [each for found in findings.values() for each in found["accepted"]],
        "receivers": verdict.receivers,
        "paths": verdict.paths,
        "retune": retune,
        "problems": verdict.problems,
        "advice": verdict.advice,
    }


class _Verdict:
    def __init__(self, bench: Bench, findings: dict[str, Any]) -> None:
        self._bench, self._findings = bench, findings
        self.receivers: list[dict[str, Any]] = []
        self.paths: list[dict[str, Any]] = []
        self.problems: list[str] = []
        self.advice: list[str] = []

    def weigh_quiet(self, end: End) -> None:
        quiet, tuning = self._findings[end.name]["quiet"], end.tunings[0]
        clear_hz = min(abs(hz - tuning.centre_hz) for hz in tuning.frequencies_hz)
        self.receivers.append({"name": end.name, **quiet, "dc_to_channel_hz": clear_hz})
        if quiet["clipped"]:
            self.problems.append(
                f"The receiver of {end.name} clips with nothing sent: "
                f"{self._gain(end, 'rx', -_BLIND_STEP_DB)}."
            )
        if quiet["overflows"]:
            self.problems.append(
                f"The receiver of {end.name} lost samples: lower backend.sample_rate_hz, or give "
                "the radio a USB port of its own."
            )
        if quiet["busy_hz"]:
            listed = ", ".join(f"{hz / 1e6:.4f}" for hz in quiet["busy_hz"])
            self.advice.append(f"Something else is on the channels at {listed} MHz.")

    def weigh_path(self, sender: End, listener: End) -> None:
        bench, found = self._bench, self._findings[listener.name]
        path: dict[str, Any] = {"from": sender.name, "to": listener.name, "heard": False}
        self.paths.append(path)
        if (heard := found["heard"]) is None:
            if not found["quiet"]["clipped"]:
                self.problems.append(
                    f"The tone of {sender.name} was not heard, so a burst would be far under "
                    f"the noise. Check the cable and the ports; then "
                    f"{self._gain(sender, 'tx', _UNHEARD_STEP_DB)}, and check again."
                )
            return
        # The tone is sent at the link's peak, and its bursts are weaker on average.
        snr_db = heard["level_dbfs"] - 20 * math.log10(bench.peak) - found["quiet"]["noise_dbfs"]
        sent_at_s = self._findings.get(sender.name, {}).get("sent_at_s")
        path |= {
            "heard": True,
            "level_dbfs": heard["level_dbfs"],
            "snr_db": snr_db,
            "clipped": heard["clipped"],
            "offset_hz": heard["offset_hz"],
            "offset_ppm": 1e6 * heard["offset_hz"] / listener.tunings[0].centre_hz,
            "latency_s": None if sent_at_s is None else heard["arrived_at_s"] - sent_at_s,
        }
        self._weigh_level(sender, listener, path)
        if sender == bench.ends[0]:  # the way back has the same offset, which one end removes
            self._weigh_offset(listener, path)
        allowed_s = bench.max_latency_s + (found["buffered_s"] if sender.bursts else 0)
        if (latency_s := path["latency_s"]) is not None and latency_s > allowed_s:
            remedy = "give the driver fewer or smaller buffers"
            if sender.bursts:
                remedy = f"set {sender.key}.max_latency_s to {2 * latency_s:.2g}"
            self.problems.append(f"The latency is more than the link waits for: {remedy}.")

    def weigh_retune(self) -> dict[str, Any] | None:
        """The slower of what the drivers' buffers allow and what was heard."""
        if (budget := self._bench.retune_budget) is None:
            return None
        heard_s = [each.get("heard_retune_s") for each in self._findings.values()]
        measured_s = max(filter(None, heard_s), default=None)
        retune_s = max(measured_s or 0.0, *(each["retune_s"] for each in self._findings.values()))
        guard_s, slot_s = budget.needs(retune_s)
        if cause := budget.shortfall(retune_s):
            self.problems.append(f"With these radios, {cause}.")
        return {
            "retune_s": retune_s,
            "heard_s": measured_s,
            "guard_s": guard_s,
            "shortest_slot_s": slot_s,
        }

    def _weigh_level(self, sender: End, listener: End, path: dict[str, Any]) -> None:
        level_dbfs, lacking_db = path["level_dbfs"], _WANTED_SNR_DB - path["snr_db"]
        if path["clipped"] or level_dbfs > _HIGHEST_DBFS:
            change_db = -_BLIND_STEP_DB if path["clipped"] else _WANTED_DBFS - level_dbfs
            state = "clips" if path["clipped"] else "is close to clipping"
            self.problems.append(
                f"The receiver of {listener.name} {state}: {self._gain(listener, 'rx', change_db)}."
            )
        elif path["snr_db"] < _LEAST_SNR_DB:
            remedy = self._gain(sender, "tx", lacking_db)
            if level_dbfs < _LOWEST_DBFS and self._target(listener, "rx", _BLIND_STEP_DB)[0] > 0:
                louder = self._gain(listener, "rx", _BLIND_STEP_DB)
                remedy = f"{remedy}; or first {louder}, which may do, and check again"
            elif level_dbfs + lacking_db > _HIGHEST_DBFS:
                remedy += f"; and {self._gain(listener, 'rx', -lacking_db)}"
            self.problems.append(
                f"A burst of {sender.name} would have an SNR of {path['snr_db']:.0f} dB, and needs "
                f"{_LEAST_SNR_DB:g} or more: {remedy}."
            )

    def _weigh_offset(self, listener: End, path: dict[str, Any]) -> None:
        device = listener.device
        is_too_far = abs(path["offset_hz"]) > self._bench.max_offset_hz
        if is_too_far or abs(path["offset_ppm"]) > _WORTH_CORRECTING_PPM:
            name = device.own_keys(sends=False).ppm
            state = "more than the link can find" if is_too_far else "which the link can find"
            (self.problems if is_too_far else self.advice).append(
                f"The carriers are {abs(path['offset_ppm']):.1f} ppm apart, {state}: set "
                f"{listener.key}.{name} to {getattr(device, name) - path['offset_ppm']:.1f}, or "
                "give both radios one reference with clock_source."
            )

    def _target(self, end: End, way: str, change_db: float) -> tuple[int, int]:
        """How much of a change the gain's range allows, and the gain that it leads to."""
        now_db, (low, high) = getattr(end.device, f"{way}_gain_db"), (-math.inf, math.inf)
        for accepted in self._findings.get(end.name, {}).get("accepted", ()):
            if accepted["sends"] == (way == "tx"):
                low, high = accepted["gain_range_db"]
        gain_db = int(min(max(round(now_db + change_db), low), high))
        return round(gain_db - now_db), gain_db

    def _gain(self, end: End, way: str, change_db: float) -> str:
        """In words; what the gain cannot give is left to the attenuator."""
        taken_db, gain_db = self._target(end, way, change_db)
        verb, other = ("raise", "take out") if change_db > 0 else ("lower", "add")
        steps = [f"{verb} {end.key}.{way}_gain_db to {gain_db}"] if taken_db else []
        rest_db = abs(round(change_db) - taken_db)
        if rest_db > 1 and not (way == "rx" and change_db > 0):
            steps.append(f"{other} {rest_db} dB of attenuation")
        return " and ".join(steps)

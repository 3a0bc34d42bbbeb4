"""A plugin file: a backend that imposes hops and counts traffic, as a real link would."""

from dataclasses import dataclass

import numpy as np

from dpact_sdr import (
    Backend,
    BackendInfo,
    BackendSettings,
    Closing,
    Feedback,
    Report,
    Sensing,
    StepResult,
    Traffic,
    setting,
)

MEANS = (0.9, 0.7, 0.5, 0.3, 0.2, 0.1)
EVERY, LEAD, SLOT_S = 8, 2, 0.01


@dataclass(frozen=True)
class KeyedLinkSettings(BackendSettings):
    allowed: tuple[int, ...] | None = setting(None, "The only channels that it can play")
    out_of_step_every: int = setting(0, "One slot in this many is out of step")
    idle_every: int = setting(0, "One slot in this many is idle")
    counts_bits: bool = setting(True, "Whether its traffic has bits")


def keyed_hop(slot, channels):
    """Every eighth slot has one, from rounds in which each channel comes once."""
    if slot % EVERY:
        return None
    round_number, place = divmod(slot // EVERY, len(channels))
    return int(np.random.default_rng(round_number).permutation(channels)[place])


class KeyedLink(Backend):
    Settings = KeyedLinkSettings

    def open(self, spec):
        self.spec, self.waiting = spec, []
        reserved = 0
        if spec.dwell_limit is not None:
            draws = -(-spec.dwell_limit.in_slots(SLOT_S)[1] // EVERY)
            reserved = (draws - 2) // len(self.channels(0)) + 2
        info = BackendInfo(
            "keyed_link",
            tuple(915e6 + 1e5 * k for k in range(len(MEANS))),
            lead_slots=LEAD,
            report_timeout_slots=LEAD,
            slot_s=SLOT_S,
            flow_names=("up", "down"),
            allowed=self.settings.allowed,
            imposed_every=EVERY,
            reserved_dwell_slots=reserved,
        )
        return info, self.sense(spec.first_slot)

    def channels(self, slot):
        return self.settings.allowed or self.spec.allowed_in(slot) or range(len(MEANS))

    def sense(self, slot):
        imposed = keyed_hop(slot, self.channels(slot))
        return Sensing(slot, np.ones((len(MEANS), 4)), imposed_channel=imposed)

    def step(self, action):
        slot, settings = action.slot, self.settings
        assert keyed_hop(slot, self.channels(slot)) in (None, action.channel)
        passed = bool(np.random.default_rng([slot, 1]).random() < MEANS[action.channel])
        feedback = Feedback(action.channel, float(passed), None, False, occupied=not passed)
        if settings.out_of_step_every and slot % settings.out_of_step_every == 1:
            feedback, passed = Feedback(action.channel, 0.0, None, None, "out_of_step"), False
        if settings.idle_every and slot % settings.idle_every == 0:
            feedback, passed = Feedback(action.channel, 0.0, None, None, idle=True), False
        self.waiting.append(Report(slot, feedback))
        bits = 1000 * passed if settings.counts_bits else None
        up = Traffic(int(not feedback.idle), int(passed), bits, 0, [0.02 + slot % 3 / 100] * passed)
        down = Traffic(dropped_packets=int(slot % 10 == 0))
        reports = [self.waiting.pop(0)] if len(self.waiting) > LEAD else []
        return StepResult(None, None, self.sense(slot + 1), reports, traffic=[up, down])

    def finish_run(self):
        return Closing(self.waiting, traffic=[Traffic(), Traffic(dropped_packets=5)])

"""Uses the public names that release c798109 added, and prints its figures as JSON."""

import json
import sys

import gymnasium
import numpy as np

import dpact_sdr
import dpact_sdr.gym


class Patient(dpact_sdr.Policy):
    """Learns from late feedback."""

    def __init__(self, settings, setup):
        super().__init__(settings, setup)
        self.scores = np.ones(setup.channel_count)

    def decide(self, observation):
        return self.scores**4

    def remember_slot(self, channel):
        return channel

    def learn_from_slot(self, past: dpact_sdr.PastSlot, feedback):
        reward = 0.0 if feedback is None else feedback.reward
        self.scores[past.memo] += 0.2 * (0.1 + reward - self.scores[past.channel])


class Late(dpact_sdr.Backend):
    """Reports each slot two steps late. Only channel 1 is good."""

    def open(self, spec):
        self.waiting = []
        info = dpact_sdr.BackendInfo(
            "late", (903e6, 904e6, 905e6), lead_slots=1, report_timeout_slots=4, slot_s=0.01,
            bit_rate_bps=1e5, extra_names=("volts",),
        )  # fmt: skip
        return info, self.sense(spec.first_slot)

    def sense(self, slot):
        return dpact_sdr.Sensing(slot, np.ones((3, 4)))

    def step(self, action):
        good = action.channel == 1
        feedback = dpact_sdr.Feedback(action.channel, float(good), None, not good, extras=(3.3,))
        self.waiting.append(dpact_sdr.Report(action.slot, feedback))
        due, self.waiting = self.waiting[:-2], self.waiting[-2:]
        return dpact_sdr.StepResult(None, None, self.sense(action.slot + 1), reports=due)

    def finish_run(self):
        return dpact_sdr.Closing(self.waiting, {"kelvin": 290.0}, ["all quiet"])


def figures(summary):
    return [summary.slots, summary.goodput_mbps, summary.hit_rate]


def episode():
    config = {"slots": 100, "risk": {"source": "none"}, "scenario": {"jammer": "sweep"}}
    with gymnasium.make("dpact_sdr/Hopping-v0", config=config, actions="probabilities") as env:
        observation, info = env.reset(seed=1)
        truncated = False
        while not truncated:
            observation, _, _, truncated, info = env.step(observation[:, 1] ** 8)
    return figures(info["summary"])


def main(plugin):
    unaware = {"slots": 400, "policy": Patient, "risk": {"source": "none"}}
    late = {"knowledge.feedback_delay": 3, "knowledge.sensing_age": 2}
    dpact_sdr.load_plugin(plugin)
    runs = {
        "late_knowledge": dpact_sdr.run(unaware, late, out="late", in_process=True),
        "late_backend": dpact_sdr.run(unaware | {"backend": Late}, in_process=True),
        "plugin": dpact_sdr.run(unaware, ["scenario.jammer=Echo"], in_process=True),
    }
    assert dpact_sdr.replay("late").matches
    print(json.dumps({name: figures(run) for name, run in runs.items()} | {"gym": episode()}))


if __name__ == "__main__":
    main(sys.argv[1])

"""Runs and their logs, as arrays."""

import tempfile

import numpy as np

import dpact_sdr
from dpact_sdr.runlog.schema import column

PLANNER = {"policy.type": "planner", "risk.source": "learned"}


class Log:
    """`log.name` is a column, and `log.summary` the run's summary where it is known."""

    def __init__(self, folder, summary=None):
        self.table, self.summary = dpact_sdr.load_run(folder), summary

    def __getattr__(self, name):
        if name in ("fault", "true_attacked"):
            return self.table[name].to_pylist()
        assert name in self.table.schema.names, name
        values = column(self.table, name)
        return values.astype(int) if name in ("channel", "slot") else values


def play(settings, config=None):
    with tempfile.TemporaryDirectory() as folder:
        return Log(folder, dpact_sdr.run(config, settings, out=folder, in_process=True))


def summary(settings, config=None):
    return dpact_sdr.run(config, settings, in_process=True)


def means(settings, seeds):
    """Goodput and hit rate over the seeds."""
    runs = [summary(settings | {"seed": seed}) for seed in seeds]
    return np.mean([(run.goodput_mbps, run.hit_rate) for run in runs], axis=0)


def assert_same_slots(first, second):
    """Everything but the timings."""
    first, second = (log if isinstance(log, Log) else Log(log) for log in (first, second))
    assert first.table.num_rows == second.table.num_rows > 0
    for name in first.table.schema.names:
        if not name.startswith("time_"):
            assert first.table[name].equals(second.table[name]), name

"""Checks a log against the policy that it names."""

import os
from dataclasses import dataclass

from dpact_sdr.control.agent import Agent
from dpact_sdr.control.history import retrain
from dpact_sdr.runlog.reader import SlotLog


@dataclass(frozen=True)
class Replay:
    matches: bool
    slots: int
    """The slots that agree, from slot 0 on."""
    first_difference: int | None
    cause: str | None


def replay(run: str | os.PathLike[str]) -> Replay:
    """Rebuild the policy from a run's log alone, and check each of its decisions."""
    log = SlotLog(run)
    agreed, difference = retrain(Agent(log.offline_config(), log.header.backend), log)
    return Replay(difference is None, agreed, *(difference or (None, None)))

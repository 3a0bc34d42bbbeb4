"""Checks a log against the policy that it names."""

import os
from dataclasses import dataclass, field, replace
from pathlib import Path

from dpact_sdr.control.agent import Agent
from dpact_sdr.control.history import retrain
from dpact_sdr.runlog.logged_config import config_to_replay
from dpact_sdr.runlog.network import NetworkRecord, is_network, link_folder
from dpact_sdr.runlog.reader import SlotLog


@dataclass(frozen=True)
class ReplayResult:
    matches: bool
    slots: int
    """The slots that agree, from slot 0 on."""
    first_difference: int | None
    cause: str | None
    missing_slots: int = 0
    """Slots of the run that the log does not hold."""
    warnings: list[str] = field(default_factory=list)


def replay(run: str | os.PathLike[str]) -> ReplayResult:
    """Rebuild the policy from a run's log alone, and check each of its decisions.

    No backend is started: the policy is given the logged sensing and feedback.

    Args:
        run: The run's folder, or the `slots.arrows` file in it. A network's folder has
            all its links replayed.

    Returns:
        A result whose `matches` says whether every decision agrees with the log. If one does not,
        `first_difference` is its slot and `cause` says how it differs. `slots` counts those that
        agree, `missing_slots` those that an interrupted run never played, and `warnings` holds
        anything else that is worth knowing of the log.

    Raises:
        InputError: There is no run here, its log is damaged, its hops were imported from another
            radio, or its policy is a plugin that `load_plugin` has not loaded.

    Example:
        >>> import tempfile, dpact_sdr
        >>> settings = {"policy": "uniform", "slots": 50}
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     summary = dpact_sdr.run(settings, out=folder, in_process=True)
        ...     result = dpact_sdr.replay(folder)
        >>> result.matches, result.slots
        (True, 50)
    """
    if is_network(folder := Path(run)):
        return _replay_links(folder)
    log = SlotLog(run)
    agreed, difference = retrain(Agent(config_to_replay(log), log.header.backend), log)
    if difference is not None:
        for _ in log.batches():  # to the end, for what is missing or damaged there
            pass
    slot, cause = difference or (None, None)
    return ReplayResult(difference is None, agreed, slot, cause, log.missing_slots, log.caveats())


def _replay_links(folder: Path) -> ReplayResult:
    """The first link that differs, or else the sums over them all."""
    found = []
    for index in NetworkRecord.load(folder).links:
        found.append(result := replay(link_folder(folder, index)))
        if not result.matches:
            return replace(result, cause=f"link {index}: {result.cause}")
    slots, missing = sum(r.slots for r in found), sum(r.missing_slots for r in found)
    return ReplayResult(
        True, slots, None, None, missing, [text for r in found for text in r.warnings]
    )

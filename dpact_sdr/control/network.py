"""Plays the links of a network side by side, each with a controller and a log of its own."""

from collections.abc import Iterator
from contextlib import ExitStack, closing, suppress
from pathlib import Path
from time import perf_counter
from typing import Self

from dpact_sdr.config.checks import check_config, located
from dpact_sdr.config.loading import link_config
from dpact_sdr.config.model import Config
from dpact_sdr.control import recovery
from dpact_sdr.control.agent import Agent
from dpact_sdr.control.connection import Opened, open_links
from dpact_sdr.control.description import describe, fit_to_backend
from dpact_sdr.control.history import LoggedSlot, logged_slots
from dpact_sdr.control.ledger import Ledger
from dpact_sdr.control.loop import StopRequest
from dpact_sdr.control.observer import Observer
from dpact_sdr.core.errors import DpactError, SettingError
from dpact_sdr.core.slots import Action
from dpact_sdr.runlog import folder as files
from dpact_sdr.runlog.logged_config import config_to_resume
from dpact_sdr.runlog.network import NetworkRecord, link_folder
from dpact_sdr.runlog.reader import SlotLog
from dpact_sdr.runlog.recorder import Row
from dpact_sdr.runlog.recording import RunRecording
from dpact_sdr.runlog.schema import Epilogue
from dpact_sdr.runlog.summary import Summary


class PlayedLink:
    """In each slot, `hop` on every link and then `hear` on every link.

    A crash leaves logs of different lengths. A resumed link repeats its logged hops, so that the
    band comes back to its state, and chooses afresh from where its own log ends.
    """

    def __init__(
        self,
        config: Config,
        agent: Agent,
        opened: Opened,
        recording: RunRecording,
        log: SlotLog | None = None,
    ) -> None:
        self._backend, info, self._sensing = opened
        self._agent, self._wants_policy, self._log = agent, info.wants_policy, log
        self.recording, self.warnings = recording, check_config(config, info.channel_count)
        self._first_new_slot = recording.tally.slots
        self._logged: Iterator[LoggedSlot] = iter(()) if log is None else logged_slots(log)
        self._ledger = Ledger(config, info, agent, recording.recorder.add, self._first_new_slot)
        self._heard_at = perf_counter()

    @classmethod
    def begin(cls, config: Config, agent: Agent, opened: Opened, folder: Path | None) -> Self:
        header = describe(config, agent.info, agent.diagnostic_names)
        return cls(config, agent, opened, RunRecording.begin(header, folder))

    def hop(self) -> None:
        slot, self._deciding_at = self._sensing.slot, perf_counter()
        if slot < self._first_new_slot:
            self._repeated = logged = next(self._logged)
            channel, probabilities = logged.feedback.channel, logged.probabilities
        else:
            self._decision = decision = self._agent.decide(self._sensing)
            channel, probabilities = decision.channel, decision.probabilities
        self._action = Action(slot, channel, probabilities.copy() if self._wants_policy else None)
        self._sent_at = perf_counter()
        self._backend.begin_step(self._action)
        self._ledger.log_finished_slots()

    def hear(self) -> None:
        result = self._backend.step(self._action)
        start, sent, end = self._heard_at, self._sent_at, perf_counter()
        if self._log is not None and self._action.slot < self._first_new_slot:
            recovery.check_outcome(result, self._repeated, self._log)
        else:
            row = Row(self._decision, sent - self._deciding_at, end - sent, end - start)
            self._ledger.enter(row, result)
        self._sensing, self._heard_at = result.sensing, end

    def finish(self) -> Summary:
        epilogue = self._ledger.close(self._backend.finish_run())
        self._agent.teach_the_rest()
        return self.recording.conclude(epilogue, self.warnings)

    def abandon(self) -> Summary:
        self._ledger.abandon("interrupted")
        return self.recording.conclude(Epilogue(notes=self._ledger.notes), self.warnings)


class NetworkRunner:
    """Plays one network. Whatever stops it, the slots played so far are saved."""

    def __init__(self, observer: Observer, in_process: bool) -> None:
        self._observer, self._in_process, self._stop = observer, in_process, StopRequest()

    def start(self, config: Config, folder: Path | None) -> Summary:
        indices = own_links(config)
        configs = [link_config(config, index) for index in indices]
        folders = [None if folder is None else link_folder(folder, index) for index in indices]
        for each in filter(None, folders):
            files.refuse_existing_run(each)
        with ExitStack() as stack:
            opened = self._connect(config, indices, stack)
            for own, (_, info, _) in zip(configs, opened, strict=True):
                fit_to_backend(own, info)  # for what it refuses, before anything is saved
            agents = [Agent(own, ends[1]) for own, ends in zip(configs, opened, strict=True)]
            links = []
            for own, agent, ends, place in zip(configs, agents, opened, folders, strict=True):
                links.append(PlayedLink.begin(own, agent, ends, place))
                stack.callback(links[-1].recording.close)
            record = NetworkRecord(config.to_dict(), indices)
            if folder is not None:
                record.save(folder)
            return self._play(record, links, config.slots, folder)

    def resume(self, folder: Path) -> Summary:
        record = NetworkRecord.load(folder)
        logs = [SlotLog(link_folder(folder, index)) for index in record.links]
        configs = [config_to_resume(log) for log in logs]
        with ExitStack() as stack:
            recordings = [stack.enter_context(closing(RunRecording.reopen(log))) for log in logs]
            if all(recording.tally.is_complete for recording in recordings):
                return conclude(record, [each.summarise() for each in recordings], folder)
            agents = [
                Agent(own, log.header.backend) for own, log in zip(configs, logs, strict=True)
            ]
            for agent, log in zip(agents, logs, strict=True):
                recovery.retrain_to_resume(agent, log)
            opened, links = self._connect(configs[0], record.links, stack), []
            for own, agent, ends, recording, log in zip(
                configs, agents, opened, recordings, logs, strict=True
            ):
                recovery.check_backend_of(log, ends[1])
                recording.continue_after(log, ends[1])
                links.append(PlayedLink(own, agent, ends, recording, SlotLog(log.path)))
            return self._play(record, links, configs[0].slots, folder)

    def _connect(self, config: Config, indices: list[int], stack: ExitStack) -> list[Opened]:
        stop = self._stop.raise_if_requested
        links = open_links(config, indices, in_process=self._in_process, while_waiting=stop)
        return stack.enter_context(links)

    def _play(
        self, record: NetworkRecord, links: list[PlayedLink], slots: int, folder: Path | None
    ) -> Summary:
        shown = links[0].recording
        shown.watchers.append(self._observer.played)
        warnings = dict.fromkeys(warning for link in links for warning in link.warnings)
        self._observer.started(shown.header, shown.tally, list(warnings))
        with self._stop.listening():
            try:
                for _ in range(slots):
                    self._stop.raise_if_requested()
                    for link in links:
                        link.hop()
                    for link in links:
                        link.hear()
                return conclude(record, [link.finish() for link in links], folder)
            except BaseException as error:
                with suppress(DpactError):  # a full disk must not hide the first error
                    conclude(record, [link.abandon() for link in links], folder)
                if folder is not None:
                    saved = min(link.recording.tally.slots for link in links)
                    own_types = [each for link in links for each in link.recording.header.plugins]
                    command = recovery.resume_command(folder, own_types)
                    error.add_note(f"{saved} slots are saved; continue with: {command}")
                raise


def own_links(config: Config) -> list[int]:
    external = config.network.external_links
    indices = [index for index in range(config.network.links) if index not in external]
    with located(config, "network"):
        if not indices:
            raise SettingError("each", "every link is external, so this is for `dpact serve` alone")
        if external and config.backend.endpoint is None:
            raise SettingError(
                "each",
                "an external link needs a served network: start `dpact serve` with this config, "
                "and set backend.endpoint here",
            )
    return indices


def conclude(record: NetworkRecord, links: list[Summary], folder: Path | None) -> Summary:
    summary = record.summary(links, folder)
    if folder is not None:
        files.write_json(folder / files.SUMMARY_FILE, summary.to_dict())
    return summary

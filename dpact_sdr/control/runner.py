"""One run, from its config to its summary."""

import os
from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path

from dpact_sdr.config.checks import check_config, located
from dpact_sdr.config.loading import ConfigSource, Overrides, link_config, load_config
from dpact_sdr.config.model import Config
from dpact_sdr.control.agent import Agent
from dpact_sdr.control.connection import connect, needs_this_process
from dpact_sdr.control.description import describe, fit_to_backend
from dpact_sdr.control.ledger import Ledger
from dpact_sdr.control.logged_terms import InLoggedTerms, changes_since
from dpact_sdr.control.loop import StopRequest, play
from dpact_sdr.control.network import NetworkRunner
from dpact_sdr.control.observer import Observer
from dpact_sdr.control.recovery import Recovering, reopen, resume_command, retrain_to_resume
from dpact_sdr.core.backend import Backend, BackendInfo
from dpact_sdr.core.errors import DpactError, InputError
from dpact_sdr.core.slots import Sensing
from dpact_sdr.hosting.launcher import Launch
from dpact_sdr.runlog.folder import refuse_existing_run
from dpact_sdr.runlog.logged_config import config_to_resume
from dpact_sdr.runlog.network import is_network
from dpact_sdr.runlog.reader import SlotLog
from dpact_sdr.runlog.recording import RunRecording
from dpact_sdr.runlog.schema import Epilogue
from dpact_sdr.runlog.summary import Summary

__all__ = ["Observer", "Runner", "resume", "run"]


def run(
    config: ConfigSource = None,
    overrides: Overrides = (),
    *,
    out: str | os.PathLike[str] | None = None,
    in_process: bool = False,
) -> Summary:
    """Play one run, and return its summary. With `network.links` above 1, that is the network's.

    Args:
        config: A YAML file's path, a mapping of the same shape, a Config, or None for the defaults.
        overrides: Changes to it, as `key.path=value` strings or a mapping from dotted keys to
            values.
        out: A folder to save the run in. It must not hold a run already. None saves nothing.
        in_process: Play the backend in this process, with no socket. The results are the same.

    Raises:
        InputError: If the config or the folder cannot be used.
        BackendError: If the backend fails or does not answer. The slots so far are saved.

    Example:
        >>> summary = run({"policy": "uniform", "slots": 500}, ["scenario.jammer=none"])
        >>> summary.slots, summary.hit_rate
        (500, 0.0)
    """
    folder = None if out is None else Path(out)
    return Runner(Observer(), in_process=in_process).start(load_config(config, overrides), folder)


def resume(run: str | os.PathLike[str], *, in_process: bool = False) -> Summary:
    """Finish a saved run that was interrupted, and return the summary of the whole.

    A run that is already complete is only summarised.

    Args:
        run: The run's folder.
        in_process: Play the backend in this process, with no socket. The results are the same.

    Raises:
        InputError: If the folder holds no run, its log is damaged, or it needs a plugin.
        DpactError: If the log does not replay, or the backend is not the one that wrote it.
    """
    return Runner(Observer(), in_process=in_process).resume(run)


class Runner:
    """Plays one run. Whatever stops it, the slots played so far are saved."""

    def __init__(
        self,
        observer: Observer,
        *,
        in_process: bool = False,
        launch: Launch | None = None,
        flowgraph: str | None = None,
    ) -> None:
        """`launch` starts the user's own flowgraph as the backend, and `flowgraph` is its name."""
        self._flowgraph = flowgraph
        self._observer, self._in_process, self._launch = observer, in_process, launch
        self._stop = StopRequest()
        self._recording: RunRecording | None = None

    def start(self, config: Config, folder: Path | None) -> Summary:
        if folder is not None:
            refuse_existing_run(folder)
        if config.network.links > 1 or config.network.external_links:
            return NetworkRunner(self._observer, self._in_process).start(config, folder)
        if config.network.each:
            config = link_config(config, 0)
        with ExitStack() as stack:
            backend = self._connect(config, stack)
            with located(config):
                info, sensing = backend.open(config.spec())
            info = replace(info, flowgraph=self._flowgraph or info.flowgraph)
            config, warnings = fit_to_backend(config, info)
            agent = Agent(config, info)
            recording = RunRecording.begin(describe(config, info, agent.diagnostic_names), folder)
            stack.callback(recording.close)
            return self._play(config, agent, backend, info, sensing, recording, warnings)

    def resume(self, run: str | os.PathLike[str]) -> Summary:
        if is_network(Path(run)):
            return NetworkRunner(self._observer, self._in_process).resume(Path(run))
        log = SlotLog(run)
        config, info = config_to_resume(log), log.header.backend
        with ExitStack() as stack:
            recording = RunRecording.reopen(log)
            stack.callback(recording.close)
            warnings = check_config(config, info.channel_count)
            if recording.tally.is_complete:
                return recording.summarise(warnings)
            if config.network.links > 1:
                raise InputError(f"{run}: is one link of a network; resume the folder above it")
            agent = Agent(config, info)
            retrain_to_resume(agent, log)
            backend = self._connect(config, stack)
            with located(config):
                info, sensing = reopen(backend, config.spec(log.slots), log)
            recording.continue_after(log, info)
            return self._play(config, agent, backend, info, sensing, recording, warnings)

    def _connect(self, config: Config, stack: ExitStack) -> Backend:
        return stack.enter_context(
            connect(
                config.backend,
                in_process=self._in_process or needs_this_process(config),
                while_waiting=self._while_waiting,
                launch=self._launch,
            )
        )

    def _while_waiting(self) -> None:
        self._stop.raise_if_requested()
        if self._recording is not None:
            self._recording.recorder.flush_if_due()

    def _play(
        self,
        config: Config,
        agent: Agent,
        backend: Backend,
        info: BackendInfo,
        sensing: Sensing,
        recording: RunRecording,
        warnings: list[str],
    ) -> Summary:
        self._recording, logged = recording, recording.header.backend
        recording.watchers.append(self._observer.played)
        ledger = Ledger(config, info, agent, recording.recorder.add, sensing.slot)
        if (folder := recording.folder) is not None:

            def flushed_log() -> SlotLog:
                ledger.abandon("restart")
                recording.recorder.flush()
                return SlotLog(folder)

            backend = Recovering(backend, info, config.spec(), flushed_log)
        if InLoggedTerms.is_needed(info, logged):
            backend = bridge = InLoggedTerms(backend, logged)
            sensing = bridge.as_logged(sensing)
        ledger.notes += changes_since(logged, info, sensing.slot)
        self._observer.started(recording.header, recording.tally, warnings)
        with self._stop.listening():
            try:
                play(agent, backend, info, sensing, config.slots, ledger, self._stop)
                epilogue = ledger.close(backend.finish_run())
                agent.teach_the_rest()
                return recording.conclude(epilogue, warnings)
            except BaseException as error:
                with suppress(DpactError):  # a full disk must not hide the first error
                    ledger.abandon("interrupted")
                    recording.conclude(Epilogue(notes=ledger.notes), warnings)
                if folder is not None:
                    error.add_note(
                        f"{recording.tally.slots} slots are saved; continue with: "
                        + resume_command(folder, recording.header.plugins)
                        + (" --flowgraph FILE" if self._launch else "")
                    )
                raise

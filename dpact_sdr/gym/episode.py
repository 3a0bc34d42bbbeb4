"""A run whose policy is outside: it is stepped, and hands on what a policy would be told."""

from contextlib import closing
from functools import partial
from pathlib import Path
from time import perf_counter
from typing import Any

from dpact_sdr.config.model import Config
from dpact_sdr.control.agent import Agent
from dpact_sdr.control.connection import Opened
from dpact_sdr.control.description import describe, fit_to_backend
from dpact_sdr.control.ledger import Ledger
from dpact_sdr.core.slots import Action, Feedback, Floats
from dpact_sdr.policies.base import Observation, PastSlot, Policy, PolicySetup
from dpact_sdr.runlog.recorder import Row
from dpact_sdr.runlog.recording import RunRecording
from dpact_sdr.runlog.schema import Epilogue
from dpact_sdr.runlog.summary import Summary

News = list[tuple[PastSlot, Feedback | None]]


class _FeedbackRelay(Policy):
    """Takes the place of the config's policy, and keeps what that would be told."""

    def __init__(self, settings: Any, setup: PolicySetup, news: News) -> None:
        super().__init__(settings, setup)
        self._news = news

    def decide(self, observation: Observation) -> Floats:
        raise NotImplementedError("an episode is given its weights")

    def learn_from_slot(self, past: PastSlot, feedback: Feedback | None) -> None:
        self._news.append((past, feedback))


class Episode:
    """In each slot, `hop` and then `hear`."""

    def __init__(self, config: Config, opened: Opened, folder: Path | None, hops_from: str) -> None:
        self._news: News = []
        self.summary: Summary | None = None
        """Set when the episode has reached its end."""
        self._backend, self.info, sensing = opened
        config, self._slots = fit_to_backend(config, self.info)[0], config.slots
        self._agent = Agent(config, self.info, partial(_FeedbackRelay, news=self._news))
        self.observation = self._agent.observe(sensing)
        self._recording = RunRecording.begin(
            describe(config, self.info, hops_from=hops_from), folder
        )
        self._ledger = Ledger(config, self.info, self._agent, self._recording.recorder.add)
        self._observed_at = perf_counter()

    def hop(self, weights: Floats) -> None:
        self._decision = decision = self._agent.choose(weights)
        self._agent.commit(decision.channel, decision.probabilities.item(decision.channel))
        policy = decision.probabilities.copy() if self.info.wants_policy else None
        self._action = Action(decision.sensed.slot, decision.channel, policy)
        self._sent_at = perf_counter()
        self._backend.begin_step(self._action)
        self._ledger.log_finished_slots()

    def hear(self) -> tuple[Row, News]:
        """The slot just played, and the feedback or silence that has arrived since the last."""
        result = self._backend.step(self._action)
        start, sent, end = self._observed_at, self._sent_at, perf_counter()
        row = Row(self._decision, sent - start, end - sent, end - start)
        self._ledger.enter(row, result)
        self.observation, self._observed_at = self._agent.observe(result.sensing), end
        if result.is_last or result.sensing.slot >= self._slots:
            self.summary = self._recording.conclude(self._ledger.close(self._backend.finish_run()))
            self._agent.teach_the_rest()
        news, self._news[:] = self._news[:], []
        return row, news

    def close(self) -> Summary:
        """An episode that is left early is saved as an unfinished run."""
        with closing(self._recording):
            if self.summary is None:
                self._ledger.abandon("interrupted")
                self.summary = self._recording.conclude(Epilogue(notes=self._ledger.notes))
        return self.summary

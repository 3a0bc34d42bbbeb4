"""A run whose policy is outside: it is stepped, and hands on what a policy would be told."""

from contextlib import ExitStack
from functools import partial
from pathlib import Path
from time import perf_counter
from typing import Any

from dpact_sdr.config.checks import located
from dpact_sdr.config.model import Config
from dpact_sdr.control.agent import Agent
from dpact_sdr.control.connection import connect
from dpact_sdr.control.description import describe, fit_to_backend
from dpact_sdr.control.ledger import Ledger
from dpact_sdr.core.slots import Action, Feedback, Floats
from dpact_sdr.policies.base import Observation, PastSlot, Policy, PolicySetup
from dpact_sdr.runlog.recorder import Row
from dpact_sdr.runlog.recording import Recording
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
    def __init__(self, config: Config, folder: Path | None) -> None:
        self._news: News = []
        self.summary: Summary | None = None
        """Set when the episode has reached its end."""
        with ExitStack() as stack:
            self._backend = stack.enter_context(connect(config.backend, in_process=True))
            with located(config):
                self.info, sensing = self._backend.open(config.spec())
            config, self._slots = fit_to_backend(config, self.info)[0], config.slots
            self._agent = Agent(config, self.info, partial(_FeedbackRelay, news=self._news))
            header = describe(config, self.info, hops_from="a Gymnasium agent")
            self._recording = Recording.begin(header, folder)
            stack.callback(self._recording.close)
            self._ledger = Ledger(config, self.info, self._agent, self._recording.recorder.add)
            self.observation = self._agent.observe(sensing)
            self._stack = stack.pop_all()
        self._observed_at = perf_counter()

    def step(self, weights: Floats) -> tuple[Row, News]:
        """Play a slot. Returns it, and the feedback or silence that has arrived since."""
        agent, decision = self._agent, self._agent.choose(weights)
        agent.commit(decision.channel, decision.probabilities.item(decision.channel))
        policy = decision.probabilities.copy() if self.info.wants_policy else None
        self._ledger.log_finished_slots()
        sent = perf_counter()
        result = self._backend.step(Action(decision.sensed.slot, decision.channel, policy))
        start, end = self._observed_at, perf_counter()
        self._ledger.enter(row := Row(decision, sent - start, end - sent, end - start), result)
        self.observation, self._observed_at = agent.observe(result.sensing), end
        if result.is_last or result.sensing.slot >= self._slots:
            self.summary = self._recording.conclude(self._ledger.close(self._backend.finish_run()))
            agent.teach_the_rest()
            self._stack.close()
        news, self._news[:] = self._news[:], []
        return row, news

    def close(self) -> None:
        """An episode that is left early is saved as an unfinished run."""
        with self._stack:
            if self.summary is None:
                self._ledger.abandon("interrupted")
                self.summary = self._recording.conclude(Epilogue(notes=self._ledger.notes))

"""Each link of a network as an ordinary backend."""

from dpact_sdr.core.backend import Backend, BackendInfo, RunSpec
from dpact_sdr.core.slots import Action, Closing, Sensing, StepResult

FIGURE_PREFIX = "network_"


class LinkEnds:
    """Call `begin_step` on each end that hops in a slot, and then `step` on each of those.

    The first `step` closes the slot, and a link that has not begun it by then is silent in it.
    """

    def __init__(self, backend: Backend, spec: RunSpec) -> None:
        self.band, openings = backend.open_network(spec)
        self.ends = [LinkEnd(self, *opening) for opening in openings]
        self.slot = 0
        """The one that is open."""
        self.actions: list[Action | None] = [None] * len(openings)
        self._results: list[StepResult | None] = []
        self._failure: Exception | None = None

    def result(self, link_index: int, slot: int) -> StepResult:
        if slot == self.slot and self._failure is None:
            actions, self.actions = self.actions, [None] * len(self.actions)
            try:
                self._results = self.band.step(actions)
            except Exception as error:  # which every link must hear of
                self._failure = error
            self.slot += 1
        if self._failure is not None:
            raise self._failure
        result = self._results[link_index]
        assert result is not None, "step before begin_step"
        return result


class LinkEnd(Backend):
    def __init__(self, links: LinkEnds, info: BackendInfo, sensing: Sensing) -> None:
        self._links, self.info, self._first_sensing = links, info, sensing

    def open(self, spec: RunSpec) -> tuple[BackendInfo, Sensing]:
        """The world is the network's, whatever this link asks for."""
        return self.info, self._first_sensing

    def begin_step(self, action: Action) -> None:
        self._links.actions[self.info.link_index] = action

    def step(self, action: Action) -> StepResult:
        return self._links.result(self.info.link_index, action.slot)

    def finish_run(self) -> Closing:
        figures = self._links.band.figures()
        return Closing(figures={FIGURE_PREFIX + name: value for name, value in figures.items()})

    def close(self) -> None:
        self._links.actions[self.info.link_index] = None

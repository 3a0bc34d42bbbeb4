"""How long a flowgraph at rest is given for a report that it has not sent."""

_FIRST_WAIT_S, _LONGEST_WAIT_S = 0.2, 2.0
_TRIES = 3
_MARGIN = 3.0
_LEAST_WAIT_S = 0.02


class ReportTimeout:
    """A graph at rest has nothing more to say, unless it sleeps or talks to another process.

    So wait a few times, to see; and go on waiting only if that ever brought a report. As long as
    every wait has brought one, wait the longest, so that a busy machine makes no report late.
    """

    def __init__(self) -> None:
        self._tries_left = _TRIES
        self._slowest_s: float | None = None
        self._has_waited_in_vain = False

    @property
    def wait_s(self) -> float:
        if self._slowest_s is None:
            return _FIRST_WAIT_S if self._tries_left > 0 else 0.0
        if not self._has_waited_in_vain:
            return _LONGEST_WAIT_S
        return min(max(_MARGIN * self._slowest_s, _LEAST_WAIT_S), _LONGEST_WAIT_S)

    def learn(self, waited_s: float, *, was_rewarded: bool) -> None:
        self._tries_left -= 1
        self._has_waited_in_vain |= not was_rewarded
        if was_rewarded:
            self._slowest_s = max(self._slowest_s or 0.0, waited_s)

"""Tells a gap in a modem's output from a modem that is only slow.

Silence that is put into a packet destroys it, and a packet that waits for the next is late. So
HopTx fills a slot up with silence only when the wall clock says that it is due, and nothing in the
flowgraph is still at work on more samples.
"""

import threading
import time
from collections.abc import Callable

from flowgraphs.endpoint.idle_detection import IdleWait, idle_detector

_JITTER_S, _LIVE_JITTER_S = 0.02, 0.25
"""How late a stream may be before it is taken to have paused; and a live source's stream."""
_BROKEN_BURST_S = 1.0
_MOST_AHEAD_S, _MOST_BEHIND_S = 0.25, 0.1
_LIVE_SPEED = 1.1
_LOOK_S = 0.01


class GapTimer:
    """Args:
    is_pulled: A throttle or a radio takes the output, so it sets the pace of idle slots.
    is_live: The input comes at a pace of its own, in pieces that may each be many slots long.
    """

    def __init__(self, slot_s: float, *, is_pulled: bool, is_live: bool) -> None:
        self._slot_s, self._is_pulled, self._is_live = slot_s, is_pulled, is_live
        self.poll_s = max(slot_s / 2, 0.002)
        self._input_s = self._earliest_s = time.monotonic()
        self._due_s = self._input_s + slot_s
        self._is_in_gap = False
        self._watch: IdleWait | None = None
        self._condition = threading.Condition()

    def note_input(self) -> None:
        self._input_s, self._is_in_gap, self._watch = time.monotonic(), False, None

    def note_slot(self, *, was_filled_up: bool) -> None:
        now_s = time.monotonic()
        self._is_in_gap, self._watch = was_filled_up, None
        self._due_s = max(self._due_s + self._slot_s, now_s - _MOST_BEHIND_S)
        if was_filled_up or not self._is_live:
            self._due_s = min(
                self._due_s, now_s + (self._slot_s if was_filled_up else _MOST_AHEAD_S)
            )
        self._earliest_s = max(
            self._earliest_s + self._slot_s / _LIVE_SPEED, now_s - _MOST_BEHIND_S
        )

    def hold_s(self) -> float:
        """How long to hold a full slot, so that a live source's pieces do not outrun the hops."""
        is_held = self._is_live and not self._is_pulled
        return max(self._earliest_s - time.monotonic(), 0.0) if is_held else 0.0

    def is_due(self, *, is_in_burst: bool | None) -> bool:
        """Whether a slot that is not full should go. `is_in_burst` is None for a plain stream."""
        now_s = time.monotonic()
        if self._is_in_gap:
            return self._is_pulled or now_s >= self._due_s
        if now_s < self._input_s + (_BROKEN_BURST_S if is_in_burst else self.poll_s / 2):
            return False
        if self._is_pulled and not (self._is_live and is_in_burst is None):
            return True
        jitter_s = 0.0 if is_in_burst is False else _LIVE_JITTER_S if self._is_live else _JITTER_S
        return now_s >= self._due_s + jitter_s

    def confirm(self, has_more: Callable[[], bool], *, is_in_burst: bool | None) -> bool:
        """For a slot that is due: look briefly whether the flowgraph has come to rest."""
        if self._is_in_gap or (is_in_burst is False and (self._is_pulled or self._is_live)):
            return True
        watch = self._watch = self._watch or IdleWait(self._condition, is_upstream=True)
        with self._condition:
            idle_detector().wait(watch, has_more, _LOOK_S)
        return watch.is_over and not has_more()

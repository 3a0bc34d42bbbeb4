"""Makes it safe to wait for a flowgraph from two threads, as Companion's programs do.

Their main thread is in `wait()` when a signal comes, and the handler calls `stop()` and `wait()`
again. GNU Radio starts a thread for each wait, and both then join the same block threads. Boost
does not allow that: both reset one shared pointer unguarded, and now and then a join raises, so
that the program never ends.
"""

import functools
import importlib
import threading
from typing import Any


@functools.cache
def serialise_waits() -> None:
    """From now on in this process, a second wait for a flowgraph starts once the first is over."""
    module: Any = importlib.import_module("gnuradio.gr.top_block")
    wait = getattr(module, "top_block_wait_unlocked", None)
    locks: dict[int, threading.Lock] = {}

    def wait_in_turn(flowgraph: Any) -> None:
        with locks.setdefault(id(flowgraph), threading.Lock()):
            wait(flowgraph)  # type: ignore[misc]

    if wait is not None:
        module.top_block_wait_unlocked = wait_in_turn

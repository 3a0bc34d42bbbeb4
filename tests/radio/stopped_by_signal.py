"""Under GNU Radio's interpreter: a program of Companion's gets SIGTERM while it waits.

Prints the order in which threads entered and left GNU Radio's wait for the blocks' threads.
"""

import contextlib
import importlib
import json
import runpy
import signal
import sys
import threading
from pathlib import Path
from types import SimpleNamespace

module = importlib.import_module("gnuradio.gr.top_block")
wait, seen, second_has_come = module.top_block_wait_unlocked, [], threading.Event()


def watched_wait(flowgraph):
    seen.append("enters")
    if len(seen) == 1:
        signal.pthread_kill(threading.main_thread().ident, signal.SIGTERM)
        second_has_come.wait(0.5)
    second_has_come.set()
    wait(flowgraph)
    seen.append("leaves")


module.top_block_wait_unlocked = watched_wait
program = runpy.run_path(str(Path(__file__).parents[1] / "release/generated/headless.py"))
with contextlib.suppress(SystemExit):
    program["main"](options=SimpleNamespace(endpoint=sys.argv[1]))
print(json.dumps(seen))

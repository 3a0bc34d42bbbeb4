"""Run with `python -m` and a FILE.py: a flowgraph that ends with its controller."""

import os
import runpy
import signal
import sys
import threading
import time
from pathlib import Path
from typing import Any

from gnuradio import gr

from flowgraphs.endpoint.endpoint_backend import ENDPOINT_VARIABLE

_GRACE_S = 3.0
"""For the flowgraph to stop its radios in good order."""


def _end_with_controller() -> None:
    """Nothing is ever written to standard input; it closes when the controller ends or dies."""
    os.read(0, 1)
    os.kill(os.getpid(), signal.SIGTERM)
    time.sleep(_GRACE_S)
    os._exit(1)


def _refuse_to_start_unserved() -> None:
    """A Hop Controller or a HopTx takes the variable as it is made."""
    start = gr.top_block.start

    def checked_start(graph: Any, *arguments: Any, **options: Any) -> None:
        if ENDPOINT_VARIABLE in os.environ:
            sys.exit("error: the flowgraph has no Hop Controller or HopTx block")
        start(graph, *arguments, **options)

    gr.top_block.start = checked_start


def main(file: str) -> None:
    threading.Thread(target=_end_with_controller, daemon=True).start()
    _refuse_to_start_unserved()
    sys.argv, sys.path[0] = [file], str(Path(file).resolve().parent)
    runpy.run_path(file, run_name="__main__")


if __name__ == "__main__":
    main(sys.argv[1])

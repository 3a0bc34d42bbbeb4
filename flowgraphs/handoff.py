"""Passes samples between Python and a running flowgraph.

Only copying happens in `work`, where an exception would silently end that one thread.
"""

import ctypes
import queue
import threading
from collections.abc import Sequence
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from flowgraphs.phy.samples import Samples

_WAIT_S = 0.05
_WAKE = pmt.intern("wake")
_MEMORY: Any = ctypes.c_char * (2**31 - 1)
_address_in = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
    ("PyCapsule_GetPointer", ctypes.pythonapi)
)

Tags = Sequence[tuple[str, Any]]


class PythonBlock(gr.sync_block):  # type: ignore[misc]
    """A sync block without history, whose calls are cheap.

    In every call, GNU Radio's gateway would define a class for each port and make a thread state.
    """

    def __init__(self, name: str, inputs: list[Any] | None, outputs: list[Any] | None) -> None:
        super().__init__(name, inputs, outputs)
        self._types = [[np.dtype(kind) for kind in side or ()] for side in (inputs, outputs)]
        self._thread: int | None = None

    def handle_forecast(self, count: int, ports: int) -> list[int]:
        return [count] * ports

    def handle_general_work(self, count: int, available: Any, *buffers: list[Any]) -> int:
        if self._thread != (thread := threading.get_ident()):
            self._thread = thread
            ctypes.pythonapi.PyGILState_Ensure()  # never released, so the thread's state is kept
        inputs, outputs = (
            [
                np.frombuffer(_MEMORY.from_address(_address_in(capsule, None)), kind, count)
                for capsule, kind in zip(capsules, kinds, strict=True)
            ]
            for capsules, kinds in zip(buffers, self._types, strict=True)
        )
        done: int = self.work(inputs, outputs)
        if inputs and done > 0:
            self.gateway.consume_each(done)
        return done


class _Source(PythonBlock):
    def __init__(self, name: str, outputs: list[Any]) -> None:
        super().__init__(name, None, outputs)
        self._queue: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._asleep = True
        self.message_port_register_in(_WAKE)
        self.set_msg_handler(_WAKE, self.on_wake)

    @property
    def is_drained(self) -> bool:
        return self._queue.empty()

    def on_wake(self, message: Any) -> None:
        """A source that returned nothing sleeps for 250 ms, unless a message arrives."""

    def _offer(self, item: Any) -> None:
        self._queue.put(item)
        if self._asleep:
            self.to_basic_block()._post(_WAKE, pmt.PMT_T)

    def _next(self) -> Any:
        # Waiting here is the quick way; giving up now and then lets the graph stop.
        try:
            item = self._queue.get(timeout=_WAIT_S)
        except queue.Empty:
            self._asleep = True
            if self._queue.empty():
                return None
            item = self._queue.get()
        self._asleep = False
        return item


class FrameSource(_Source):
    """Emits one vector on each output for each `put`."""

    def __init__(self, frame_samples: int, outputs: int = 1) -> None:
        super().__init__("dpact_frame_source", [(np.complex64, frame_samples)] * outputs)

    def put(self, vectors: Sequence[Samples]) -> None:
        self._offer(vectors)

    def work(self, input_items: Any, output_items: Any) -> int:
        if (vectors := self._next()) is None:
            return 0
        for output, vector in zip(output_items, vectors, strict=True):
            output[0] = vector
        return 1


class StreamSource(_Source):
    """Emits the samples of each `put`, and nothing in between."""

    def __init__(self) -> None:
        super().__init__("dpact_stream_source", [np.complex64])
        self.unsent = 0
        self._rest: Samples = np.empty(0, np.complex64)
        self._moved = threading.Condition()

    def put(self, samples: Samples, tags: Tags = ()) -> None:
        """`tags` go on the first sample."""
        with self._moved:
            self.unsent += len(samples)
        self._offer((samples, tags))

    def drain_to(self, most: float, patience_s: float) -> bool:
        """Wait until no more than `most` samples are unsent; False if the graph takes none."""
        with self._moved:
            while self.unsent > most:
                if not self._moved.wait(patience_s):
                    return False
        return True

    def work(self, input_items: Any, output_items: Any) -> int:
        if not len(self._rest):
            if (item := self._next()) is None:
                return 0
            self._rest, tags = item
            for key, value in tags:
                self.add_item_tag(0, self.nitems_written(0), pmt.intern(key), value)
        count = min(len(self._rest), len(output_items[0]))
        output_items[0][:count], self._rest = self._rest[:count], self._rest[count:]
        with self._moved:
            self.unsent -= count
            self._moved.notify()
        return count


class FrameSink(PythonBlock):
    """Keeps each vector until `get`."""

    def __init__(self, frame_samples: int) -> None:
        super().__init__("dpact_frame_sink", [(np.complex64, frame_samples)], None)
        self._frames: queue.SimpleQueue[Samples] = queue.SimpleQueue()

    def get(self, timeout_s: float) -> Samples | None:
        try:
            return self._frames.get(timeout=timeout_s)
        except queue.Empty:
            return None

    def work(self, input_items: Any, output_items: Any) -> int:
        for vector in input_items[0]:
            self._frames.put(vector.copy())
        return len(input_items[0])

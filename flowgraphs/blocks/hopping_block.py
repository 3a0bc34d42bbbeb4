"""Base class of the hopping blocks. It checks their connections at start, and reports errors."""

import ctypes
import math
import os
import sys
import time
from collections.abc import Sequence
from types import SimpleNamespace, TracebackType
from typing import Any

import numpy as np
from gnuradio import gr
from gnuradio.gr.gateway import py_io_signature

from dpact_sdr.core.errors import DpactError
from flowgraphs.blocks.shutdown import serialise_waits
from flowgraphs.blocks.wiring import Wiring
from flowgraphs.endpoint.endpoint_backend import ENDPOINT_VARIABLE
from flowgraphs.endpoint.station import Station
from flowgraphs.phy.grid import SlotGrid
from flowgraphs.phy.samples import Samples, mean_power

STREAM = [np.complex64]
OPTIONAL_STREAM = py_io_signature(0, 1, STREAM)
WAIT_S = 0.1
"""The longest that a block waits in one call, so that its graph can be stopped."""
BUFFERED_SLOTS = 3
"""GNU Radio fills at most half of a buffer in a call, and a call to Python is dear."""
IS_OWNED = ENDPOINT_VARIABLE in os.environ

WORK_DONE = -1
_SAMPLE_TYPE = np.dtype(np.complex64).str
_RATE_TOLERANCE = 1e-4
_LARGEST_SAMPLE = 1e15
_unstarted: list["HoppingBlock"] = []
"""GNU Radio crashes on a block that Python has let go, so this holds it until its graph can."""


def say(text: str) -> None:
    """On this terminal, unless the controller that will be told the same is using it."""
    if not IS_OWNED:
        print(text, file=sys.stderr, flush=True)


def ports(count: int) -> Any:
    return gr.io_signature(count, count, gr.sizeof_gr_complex)


_address_of = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
    ("PyCapsule_GetPointer", ctypes.pythonapi)
)


def _samples_at(capsule: Any, count: int) -> Samples:
    data = (_address_of(capsule, None), False)
    interface = {"data": data, "typestr": _SAMPLE_TYPE, "shape": (count,), "version": 3}
    return np.asarray(SimpleNamespace(__array_interface__=interface))


class HoppingBlock(gr.basic_block):  # type: ignore[misc]
    """With a mistake in its wiring, or after a failure, it passes nothing and says why."""

    grid: SlotGrid | None = None
    station: Station | None = None
    """Only a block that serves a controller has one."""
    shortens_slots = False
    input_rate_hz: float | None = None
    output_rate_hz: float | None = None

    def __init__(self, label: str, inputs: Any, outputs: Any) -> None:
        super().__init__(f"dpact_{label.lower().replace(' ', '_')}", inputs, outputs)
        serialise_waits()
        _unstarted.append(self)
        self.label = label
        self.mistake: str | None = None
        self._peers: list[HoppingBlock] = []
        self._said: set[str] = set()
        self._first_notes: dict[str, str] = {}
        self.entrance = self.exit = self
        """The blocks that the user's own are wired to."""

    def work_in_pieces_of(self, length: int) -> None:
        """Be offered room for a whole piece, or not be called.

        Otherwise the scheduler, whenever input is short, asks `forecast` of every power of two.
        """
        self.set_output_multiple(length)
        self.set_min_output_buffer(0, BUFFERED_SLOTS * length)

    def enter_through(self, block: Any, rate_hz: float) -> None:
        self.entrance, self.input_rate_hz = block, rate_hz

    def leave_through(self, block: Any, rate_hz: float) -> None:
        self.exit, self.output_rate_hz = block, rate_hz

    def feeder(self, wiring: Wiring) -> tuple[str, float | None]:
        """What is wired to the stream input, and its sample rate if that can be known."""
        for edge in wiring.into(self.entrance, "0"):
            for peer in wiring.joined(HoppingBlock):
                if peer.exit.alias() == edge.source:
                    return f"the {peer.label}", peer.output_rate_hz
            return edge.source, wiring.rate_hz(edge.source)
        return "", None

    def find_mistake(self, wiring: Wiring) -> str | None:
        """Blocks start in any order, so this must depend on the wiring alone."""
        ends = [(self.input_rate_hz, *self.feeder(wiring))]
        for edge in wiring.out_of(self.exit, "0"):
            ends.append((self.output_rate_hz, edge.target, wiring.rate_hz(edge.target)))
        for ours, name, theirs in ends:
            if ours and theirs and not math.isclose(ours, theirs, rel_tol=_RATE_TOLERANCE):
                return (
                    f"the {self.label} expects {ours:g} S/s, but is wired to {name} at {theirs:g}"
                )
        return None

    def find_warnings(self, wiring: Wiring) -> list[str]:
        return []

    def begin(self, wiring: Wiring) -> None:
        """Called as the graph starts, before any block works."""

    def process(self, inputs: Sequence[Samples], outputs: Sequence[Samples]) -> int:
        raise NotImplementedError

    def start(self) -> bool:
        wiring = Wiring(self)
        if wiring.graph is not None and self in _unstarted:
            vars(wiring.graph).setdefault("_hopping_blocks", []).append(self)
            _unstarted.remove(self)
        self._peers = wiring.joined(HoppingBlock)
        self.mistake = self.find_mistake(wiring)
        if self.mistake is not None:
            say(f"error: {self.mistake}")
        for warning in self.find_warnings(wiring):
            say(f"note: {warning}")
        self.begin(wiring)
        return True

    def handle_general_work(
        self, room: int, available: Sequence[int], sources: Sequence[Any], targets: Sequence[Any]
    ) -> int:
        """As GNU Radio's own, which makes a new class for each buffer of each call."""
        inputs = [_samples_at(*buffer) for buffer in zip(sources, available, strict=True)]
        return self.general_work(inputs, [_samples_at(target, room) for target in targets])

    def general_work(self, inputs: Sequence[Samples], outputs: Sequence[Samples]) -> int:
        if self.mistake is None:
            try:
                return self.process(inputs, outputs)
            except Exception as error:  # GNU Radio would end this one thread, and the rest wait
                cause = error if isinstance(error, DpactError) else repr(error)
                self.fail(f"the {self.label} failed: {cause}")
        if not self.stations():
            return WORK_DONE
        time.sleep(WAIT_S)  # the graph stays up, so that a controller can be told why
        return 0

    def stations(self) -> list[Station]:
        return [peer.station for peer in self._peers if peer.station is not None]

    def fail(self, cause: str) -> None:
        self.mistake = cause
        say(f"error: {cause}")
        for station in self.stations():
            station.fail(cause)

    def tell(self, note: str, kind: str = "") -> None:
        """To the controller's user, and once of each kind to the flowgraph's."""
        for station in self.stations():
            station.notes.add(note, kind)
        if (kind or note) not in self._said:
            self._said.add(kind or note)
            say(f"note: {note}")

    def tell_once(self, note: str, kind: str) -> None:
        """For a note whose figures change. A later run is told the same words again."""
        self.tell(self._first_notes.setdefault(kind, note))

    def finite(self, samples: Samples) -> Samples:
        """One sample that is not a number would spoil its whole slot, and all that is tracked."""
        if math.isfinite(mean_power(samples)):
            return samples
        self.tell(f"{self.label} was given samples that are not finite, and took them as zeros.")
        return np.where(np.abs(samples) < _LARGEST_SAMPLE, samples, np.complex64(0))


def _show_briefly(
    kind: type[BaseException], error: BaseException, trace: TracebackType | None
) -> None:
    if isinstance(error, DpactError):
        print(f"error: {error}", file=sys.stderr)
    else:
        sys.__excepthook__(kind, error, trace)


# Companion's programs catch nothing, and a refused parameter needs no traceback.
if sys.excepthook is sys.__excepthook__:
    sys.excepthook = _show_briefly

"""What a block can find out about the flowgraph that it has been started in."""

import gc
import re
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from gnuradio import gr

from dpact_sdr.core.errors import BackendError

T = TypeVar("T")

# Blocks by their names in GNU Radio. gr-soapy's are plain `sink` and `source`.
_RADIOS = "usrp|uhd|soapy|osmo|hackrf|bladerf|lime|pluto|fmcomms|iio|device|rfnoc|sidekiq|xtrx"
_TRANSMITTER = re.compile(rf"^sink\d*$|({_RADIOS}).*(sin|tx)", re.IGNORECASE)
_PACER = re.compile(
    rf"^(sink|source)\d*$|throttle|audio|({_RADIOS}|rtl|airspy).*(sink|source|x_str)"
)
_LIVE_SOURCE = re.compile(r"(zmq|udp|tcp|sub|pull|req).*source|file_descriptor_source")
_LONGEST_LIST = 64


class Edge(NamedTuple):
    source: str
    source_port: str
    target: str
    target_port: str


def _edges(text: str) -> list[Edge]:
    ends = (line.partition("->") for line in text.splitlines())
    return [Edge(*a.rpartition(":")[::2], *b.rpartition(":")[::2]) for a, _, b in ends]


def _instances(base: type) -> list[Any]:
    """Not by `gc.get_objects`: to hold a tuple that another thread is building breaks it."""
    kinds = [base]
    for kind in kinds:
        kinds += kind.__subclasses__()
    return [each for each in gc.get_referrers(*kinds) if issubclass(type(each), base)]


def _held_blocks(holders: list[Any]) -> Iterator[Any]:
    """Blocks that a graph or a running function has a name for. GNU Radio lists only aliases."""
    spaces = [vars(holder) for holder in holders]
    for frame in sys._current_frames().values():
        while frame is not None:
            spaces.append(frame.f_locals)
            frame = frame.f_back  # type: ignore[assignment]
    for space in spaces:
        for value in list(space.values()):
            members = value[:_LONGEST_LIST] if type(value) in (list, tuple) else [value]
            yield from (
                each for each in members if issubclass(type(each), gr.gr_python.basic_block)
            )


def _reach(start: str, links: list[tuple[str, str]]) -> set[str]:
    reached, size = {start}, 0
    while len(reached) > size:
        size = len(reached)
        reached.update(*(link for link in links if not reached.isdisjoint(link)))
    return reached


def _downstream(start: str, links: list[tuple[str, ...]]) -> set[str]:
    reached, size = {start}, 0
    while len(reached) > size:
        size = len(reached)
        reached.update([target for source, target in links if source in reached])
    return reached - {start}


class Wiring:
    """The flattened graph round one block. Blocks are known by their aliases."""

    def __init__(self, block: Any) -> None:
        holders = _instances(gr.hier_block2)
        own = block.alias()
        self.streams: list[Edge] = []
        self.messages: list[Edge] = []
        self.graph: Any = None
        """The top block."""
        for graph in holders:
            if isinstance(graph, gr.top_block) and "_impl" in vars(graph):
                streams, messages = _edges(graph.edge_list()), _edges(graph.msg_edge_list())
                if any(own in (edge.source, edge.target) for edge in streams + messages):
                    self.streams, self.messages = streams, messages
                    self.graph = graph
        self._everyone = {alias for edge in self.streams + self.messages for alias in edge[::2]}
        in_python = [
            each for each in _instances(gr.gateway.gateway_block) if "gateway" in vars(each)
        ]
        self._blocks = {each.alias(): each for each in [*_held_blocks(holders), *in_python]}
        links = [edge[::2] for edge in self.streams + self.messages]
        links += [
            (each.alias(), each.serves.alias()) for each in in_python if "serves" in vars(each)
        ]
        self._joined = _reach(own, links)

    @property
    def title(self) -> str | None:
        """The name that the flowgraph was given."""
        name = None if self.graph is None else self.graph.name()
        return None if name == "top_block" else name

    def block(self, alias: str) -> Any:
        """None for a block that Python has no hold of."""
        return self._blocks.get(alias)

    def joined(self, kind: type[T]) -> list[T]:
        """The blocks of this class to which streams or messages lead, either way."""
        found = (self.block(alias) for alias in sorted(self._joined))
        return [block for block in found if isinstance(block, kind)]

    def into(self, block: Any, port: str) -> list[Edge]:
        edges = self.streams if port.isdigit() else self.messages
        return [edge for edge in edges if edge[2:] == (block.alias(), port)]

    def out_of(self, block: Any, port: str) -> list[Edge]:
        edges = self.streams if port.isdigit() else self.messages
        return [edge for edge in edges if edge[:2] == (block.alias(), port)]

    @property
    def is_paced(self) -> bool:
        """Whether a throttle or a device sets the speed."""
        return any(_PACER.search(self._kind(alias)) for alias in self._joined)

    def is_paced_after(self, block: Any) -> bool:
        """Whether a throttle or a device takes this block's samples."""
        after = _downstream(block.alias(), [edge[::2] for edge in self.streams])
        return any(_PACER.search(self._kind(alias)) for alias in after)

    def is_live_before(self, block: Any) -> bool:
        """Whether its samples come through a throttle, or from a device or a network."""
        before = _downstream(block.alias(), [edge[2::-2] for edge in self.streams])
        kinds = map(self._kind, before)
        return any(_PACER.search(kind) or _LIVE_SOURCE.search(kind) for kind in kinds)

    def is_device(self, alias: str) -> bool:
        return bool(_PACER.search(self._kind(alias))) and "throttle" not in self._kind(alias)

    def transmitters(self) -> list[str]:
        return sorted(alias for alias in self._everyone if _TRANSMITTER.search(self._kind(alias)))

    def rate_hz(self, alias: str) -> float | None:
        """The sample rate of a throttle or a device, where it can be asked."""
        block = self.block(alias)
        if block is None or not _PACER.search(self._kind(alias)):
            return None
        for getter, arguments in (
            ("sample_rate", ()),
            ("get_sample_rate", (0,)),
            ("get_samp_rate", ()),
        ):
            with suppress(AttributeError, TypeError, RuntimeError):
                return float(getattr(block, getter)(*arguments))
        return None

    def _kind(self, alias: str) -> str:
        block = self.block(alias)
        if isinstance(block, gr.gateway.gateway_block):  # its author may have called it anything
            return "throttle" if "throttle" in block.name() else ""
        return alias if block is None else block.name()

    def running_transmitters(self) -> list[str]:
        """By the names of this process's threads, which no alias hides. Fails if it sees none."""
        names = set()
        for file in Path("/proc/self/task").glob("*/comm"):
            with suppress(OSError):
                names.add(file.read_text().strip())
        if not names:
            raise BackendError("it needs Linux's /proc to make sure that no transmitter is running")
        in_python = {
            f"{block.name()}{block.unique_id()}"[:15]
            for block in self._blocks.values()
            if isinstance(block, gr.gateway.gateway_block)
        }
        return sorted(filter(_TRANSMITTER.search, names - in_python))

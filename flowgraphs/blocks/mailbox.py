"""Takes messages for a stream block, which cannot take its own while it waits."""

import threading
from collections.abc import Callable, Sequence
from typing import Any

from gnuradio import gr

from flowgraphs.blocks.hopping_block import WAIT_S, HoppingBlock
from flowgraphs.blocks.pmts import from_message, symbol
from flowgraphs.blocks.wiring import Wiring
from flowgraphs.endpoint.messages import MalformedError, read_slot
from flowgraphs.phy.grid import SlotGrid, counting


class Mailbox(gr.basic_block):  # type: ignore[misc]
    def __init__(
        self, owner: Any, block: HoppingBlock, port: str, handler: Callable[[Any], None]
    ) -> None:
        """Becomes the port of `owner`, a hierarchical block."""
        super().__init__("dpact_mailbox", None, None)
        self.serves, self._port, self._handler = block, port, handler
        self.message_port_register_in(symbol(port))
        self.set_msg_handler(symbol(port), self.on_message)
        owner.message_port_register_hier_in(port)
        owner.msg_connect(owner, port, self, port)

    def on_message(self, message: Any) -> None:
        self._handler(message)

    def is_wired(self, wiring: Wiring) -> bool:
        return bool(wiring.into(self, self._port))

    def senders(self, wiring: Wiring) -> list[Any]:
        """The blocks that are wired to this port, with None for any that Python has no hold of."""
        return [wiring.block(edge.source) for edge in wiring.into(self, self._port)]


class HopSource:
    """Each slot's channel: from a block's `hop` port, or else from a list that repeats."""

    def __init__(
        self, owner: Any, block: HoppingBlock, grid: SlotGrid, channels: Sequence[int] | None
    ) -> None:
        self._block, self._most = block, grid.channel_count - 1
        listed = () if channels is None else channels
        self._list = [counting("each of channels", k, 0, self._most) for k in listed]
        self._hops: dict[int, int] = {}
        self._passed = 0
        self._changed = threading.Condition()
        self._mailbox = Mailbox(owner, block, "hop", self._on_hop)

    def is_wired(self, wiring: Wiring) -> bool:
        return self._mailbox.is_wired(wiring)

    def find_mistake(self, wiring: Wiring) -> str | None:
        if self.is_wired(wiring) == bool(self._list):
            has = "both" if self._list else "neither"
            needs = "its `hop` port wired or a list of channels"
            return f"the {self._block.label} needs {needs}, and has {has}"
        return None

    def channel(self, slot: int, *, wait: bool) -> int | None:
        """Ask for each slot in turn. None if its hop has not come."""
        if self._list:
            return self._list[slot % len(self._list)]
        with self._changed:
            if not self._changed.wait_for(lambda: slot in self._hops, WAIT_S if wait else 0):
                return None
            self._passed = slot + 1
            return self._hops.pop(slot)

    def _on_hop(self, message: Any) -> None:
        try:
            hop = from_message(message, ("slot", "channel"))
            slot, channel = read_slot(hop), hop.get("channel")
            if type(channel) is not int or not 0 <= channel <= self._most:
                raise MalformedError(f"`channel` must be from 0 to {self._most}, not {channel!r}")
        except MalformedError as error:  # without this hop, the stream would wait for ever
            self._block.fail(f"the {self._block.label} cannot use a hop, because {error}")
            return
        with self._changed:
            if slot >= self._passed:
                self._hops[slot] = channel
                self._changed.notify()

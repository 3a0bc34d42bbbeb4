"""When a node that hears one channel at a time retunes, to follow the other node's slots."""

from flowgraphs.pair.nodes.node import Node


class HopFollower:
    def __init__(self, node: Node) -> None:
        self._node, self._clock = node, node.tracker.clock
        self._end, self._slot = 0, -1
        self._channel: int | None = None

    def until(self, end: int) -> list[tuple[float, int]]:
        """Each frequency, and its first sample, that is new before this sample of those heard."""
        clock, retunes = self._clock, []
        # A clock that has just been set may find the node a little way into a slot.
        slot = clock.first_slot_from(self._end - clock.period / 8)
        slot += slot == self._slot
        while not self._node.layout.hears_band and (start := round(clock.start_of(slot))) < end:
            self._slot, channel = slot, self._node.tune(slot)
            if channel != self._channel:
                self._channel = channel
                retunes.append((self._node.layout.tuning_hz(channel), max(start, self._end)))
            slot += 1
        self._end = max(end, self._end)
        return retunes

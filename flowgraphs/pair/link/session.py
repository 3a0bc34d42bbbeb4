"""One node's side of a session: its two streams, and the fate of the frames that carry them."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass

from flowgraphs.pair.link.arq import ArqReceiver, ArqSender, Span
from flowgraphs.pair.link.cipher import Cipher
from flowgraphs.pair.link.frames import ACKNOWLEDGED_SLOTS, MEASURED_SLOTS, SlotMeasurement, Status
from flowgraphs.pair.link.rate_adaptation import ChannelEstimate

_UNHEARD = SlotMeasurement(fault="overflow")


@dataclass(slots=True)
class Flight:
    """A data frame that was sent, with what the other node has said of it so far."""

    slot: int
    channel: int
    rate: int
    seen: ChannelEstimate | None
    """What its rate was chosen by."""
    spans: list[Span]
    idle_bytes: int
    passed: bool | None = None
    """None if it was never reported."""
    found: SlotMeasurement | None = None

    @property
    def payload_bytes(self) -> int:
        return sum(end - start for start, end in self.spans)


class Session:
    def __init__(self, cipher: Cipher) -> None:
        self.cipher = cipher
        self.sender: ArqSender | None = None
        self.receiver: ArqReceiver | None = None
        self.has_data = False
        """Whether a data frame has come, which shows that the other node has opened its streams."""
        self.is_getting_through = False
        """Whether the other node's last status said that any recent frame had passed."""
        self._flights: deque[Flight] = deque()
        self._slot = self._passed = 0
        self._measurements = deque([_UNHEARD] * MEASURED_SLOTS, MEASURED_SLOTS)

    @property
    def received_bytes(self) -> int:
        return 0 if self.receiver is None else self.receiver.sink.received_bytes

    @property
    def acknowledged_bytes(self) -> int:
        return 0 if self.sender is None else self.sender.received_bytes

    def note(self, slot: int, found: SlotMeasurement, *, passed: bool) -> None:
        """Take what was heard in a slot."""
        step = (
            slot - self._slot if 0 < slot - self._slot < ACKNOWLEDGED_SLOTS else ACKNOWLEDGED_SLOTS
        )
        self._slot, self._passed = slot, (self._passed << step | passed) % 2**ACKNOWLEDGED_SLOTS
        self._measurements.extendleft([*[_UNHEARD] * (step - 1), found])

    def status(self) -> Status:
        return Status(self._slot, self.received_bytes, self._passed, list(self._measurements))

    def launch(self, flight: Flight) -> None:
        self._flights.append(flight)

    def settle(self, status: Status) -> Iterator[Flight]:
        """The flights that this status ends."""
        assert self.sender is not None
        self.is_getting_through = status.passed > 0
        yield from self.give_up(status.slot - ACKNOWLEDGED_SLOTS)
        while self._flights and (age := status.slot - self._flights[0].slot) >= 0:
            flight = self._flights.popleft()
            flight.passed = bool(status.passed >> age & 1)
            flight.found = status.measurements[age] if age < MEASURED_SLOTS else None
            self.sender.settle(flight.spans, passed=flight.passed)
            yield flight
        self.sender.acknowledge(status.received_bytes)

    def give_up(self, last_slot: int) -> Iterator[Flight]:
        """The flights up to this slot, which now count as lost."""
        while self.sender is not None and self._flights and self._flights[0].slot <= last_slot:
            self.sender.settle(self._flights[0].spans, passed=False)
            yield self._flights.popleft()

    def close(self) -> None:
        if self.receiver is not None:
            self.receiver.sink.close()

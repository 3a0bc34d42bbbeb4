"""Where a node's samples go and come from: the air, or a radio."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from dpact_sdr.core.slots import Floats, Truth
from flowgraphs.pair.link.hop_agreement import HopCommand
from flowgraphs.phy.samples import Samples

Check = Callable[[], None]
"""Called now and then during a wait. It raises to end the wait."""

RECEIVING_FAULTS = {
    "overflow": "lost samples, for its machine did not keep up with its radio",
    "clipping": "has a receiver that clips; lower backend.node_{node}.rx_gain_db",
    "late_rx_retune": "retuned its receiver too late; raise backend.settle_s",
}


def describe_fault(node: str, fault: str) -> str:
    return f"Node {node.upper()} {RECEIVING_FAULTS[fault].format(node=node)}."


@dataclass(slots=True)
class ReceivedBlock:
    """About a slot of samples, with what else the port knows."""

    samples: Samples
    truths: list[tuple[int, Truth]] = field(default_factory=list)
    faults: list[tuple[int, str]] = field(default_factory=list)
    """Both by the number of the slot written."""
    missed_slots: int = 0
    """Beyond those with a fault."""
    receiving_fault: str | None = None
    backlog_slots: int = 0
    """How many later blocks are waiting already, on a port whose time does not wait."""


class SamplePort(ABC):
    traits: dict[str, Any]
    """Fields of BackendInfo."""
    notes: tuple[str, ...] = ()
    lead_samples: int
    """How far to write ahead of what has been read."""
    heard_samples: int | None = None
    """How many its receiver has taken, on a port whose two streams are tuned apart."""

    @abstractmethod
    def write(
        self, samples: Samples, retunes: Sequence[HopCommand], probabilities: Floats | None = None
    ) -> None: ...

    @abstractmethod
    def read(self) -> ReceivedBlock: ...

    def warnings(self) -> list[str]:
        """What has gone wrong since the last call, each kind once."""
        return []

    @abstractmethod
    def close(self) -> None: ...

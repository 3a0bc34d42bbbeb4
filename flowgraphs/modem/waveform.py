"""One sender's bursts and beacons, as the symbols that both ends of the link work with."""

import numpy as np

from flowgraphs.modem.bursts import burst_format
from flowgraphs.modem.sequences import KeyedSequences
from flowgraphs.modem.slot_format import (
    BEACON_SYMBOLS,
    PREAMBLE_SYMBOLS,
    SlotFormat,
    span,
)
from flowgraphs.phy.samples import Samples

A, B = 0, 1
"""The senders, as indices into a split."""


class Waveform:
    """A beacon is a preamble and a short burst.

    Its known symbols are the same in every slot, so that a receiver with no clock can find them,
    and only its place in the slot changes.
    """

    def __init__(self, layout: SlotFormat, sequences: KeyedSequences, sender: int) -> None:
        self.layout, self.sequences, self.sender = layout, sequences, sender
        self.label = b"ab"[sender : sender + 1]
        self.preamble = sequences.symbols(b"preamble", sender, PREAMBLE_SYMBOLS)
        self.beacon = burst_format(BEACON_SYMBOLS - PREAMBLE_SYMBOLS)
        self.beacon_pilots = self.beacon.pilots(sequences, b"beacon", sender)

    def beacon_start(self, slot: int) -> int:
        area = self.layout.splits[0][self.sender]
        places = span(area) - BEACON_SYMBOLS + 1
        return area.start + self.sequences.choice(b"place" + self.label, slot, places)

    def beacon_symbols(self, packet: bytes, slot: int) -> tuple[Samples, int]:
        """With the symbol of the slot at which they start."""
        burst = self.beacon.build(packet, 0, self.beacon_pilots)
        return np.concatenate((self.preamble, burst)), self.beacon_start(slot)

    def burst_symbols(self, packet: bytes, slot: int, rate: int, split: int) -> tuple[Samples, int]:
        place = self.layout.splits[split][self.sender]
        burst = burst_format(span(place))
        pilots = burst.pilots(self.sequences, self.label, slot)
        return burst.build(packet, rate, pilots), place.start

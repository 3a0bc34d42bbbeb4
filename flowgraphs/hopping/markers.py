"""The known symbols of each slot, which only the holders of the key can foresee.

Slots come in frames of four. The first opens with the same preamble in every frame, so that a
receiver can find it without knowing the time. Every other head depends on the slot's whole number.
The four tails give the frame's number modulo four coprime numbers, and such remainders can be put
together from any frames, whichever are lost. All but the preamble also depend on the channel.
"""

import math
import unicodedata
from collections.abc import Mapping

import numpy as np

from flowgraphs.hopping.layout import HopSlotLayout
from flowgraphs.modem.sequences import KeyedSequences
from flowgraphs.phy.fftw import FftPlan
from flowgraphs.phy.samples import Samples

MODULI = (256, 255, 253, 251)
FRAME_SLOTS = len(MODULI)


class Markers:
    def __init__(self, layout: HopSlotLayout, key: bytes) -> None:
        self._sequences, self._length = KeyedSequences(key), layout.marker_length
        self.preamble = self._table(b"hop preamble", 0, 1)[0]
        self.channel_codes = self._table(b"hop channel", 0, layout.grid.channel_count)
        # With the rate in the label, ends that disagree on it never lock, and can say so.
        label = f"hop tail {layout.share}".encode()
        self.tails = [self._table(label, place, count) for place, count in enumerate(MODULI)]
        """For each place in a frame, a row for each remainder."""
        both = np.stack([self.channel_codes] * 2, axis=1)
        tail_only = both.copy()
        tail_only[:, 0] = 1
        self._codes = tail_only, both

    def of_slot(self, slot: int, channel: int | slice = slice(None)) -> Samples:
        """The head and tail on a channel, shape (2, length), or on each: (channels, 2, length)."""
        frame, place = divmod(slot, FRAME_SLOTS)
        pair = np.empty((2, self._length), np.complex64)
        pair[0] = (
            self._sequences.symbols(b"hop head", slot, self._length) if place else self.preamble
        )
        pair[1] = self.tails[place][frame % MODULI[place]]
        return self._codes[place > 0][channel] * pair

    def _table(self, label: bytes, number: int, rows: int) -> Samples:
        return self._sequences.symbols(label, number, rows * self._length).reshape(rows, -1)


class MarkerShaper:
    """Gives the spectrum of a slot that holds only its two markers, over the pulse's bins."""

    def __init__(self, layout: HopSlotLayout) -> None:
        pulse, self._places = layout.pulse, layout.marker_symbols
        self._plan, self._aliases = FftPlan((pulse.symbols,)), pulse.bins % pulse.symbols
        self._response = (pulse.response / pulse.symbols).astype(np.complex64)

    def spectrum(self, symbols: Samples) -> Samples:
        self._plan.given.put(self._places, symbols)
        return self._plan.run().take(self._aliases) * self._response


def key_bytes(key: str | bytes) -> bytes:
    """A key is the same key in either of Unicode's spellings."""
    return key if isinstance(key, bytes) else unicodedata.normalize("NFC", str(key)).encode()


def least_frame(remainders: Mapping[int, int]) -> int:
    """The least number with these remainders, by place, from the Chinese remainder theorem."""
    product = math.prod(MODULI[place] for place in remainders)
    total = 0
    for place, remainder in remainders.items():
        others = product // MODULI[place]
        total += remainder * others * pow(others, -1, MODULI[place])
    return total % product


def least_coherence(length: int, guesses: float, false_alarms: float) -> float:
    """The share of its power that noise puts along one of many sequences only this rarely."""
    return 1.0 - float((false_alarms / guesses) ** (1.0 / (length - 1)))

"""Symbols and choices that only the holders of a key can foresee."""

import hashlib

import numpy as np
from numpy.typing import NDArray

from flowgraphs.phy.qpsk import qpsk
from flowgraphs.phy.samples import Samples

_SYMBOLS_OF_BYTE = qpsk(np.unpackbits(np.arange(256, dtype=np.uint8)[:, None], axis=1))


def symbols_of(octets: NDArray[np.uint8]) -> Samples:
    """Four QPSK symbols of unit power for each."""
    return _SYMBOLS_OF_BYTE.take(octets, axis=0).ravel()


class KeyedSequences:
    """SHAKE-128 of the key, a label that names the use, and a number such as the slot's."""

    def __init__(self, key: bytes) -> None:
        self._key = hashlib.blake2b(key, person=b"sequences").digest()

    def octets(self, label: bytes, number: int, count: int) -> NDArray[np.uint8]:
        seed = self._key + (number % 2**64).to_bytes(8, "big") + label
        return np.frombuffer(hashlib.shake_128(seed).digest(count), np.uint8)

    def symbols(self, label: bytes, number: int, count: int) -> Samples:
        """QPSK of unit power."""
        return symbols_of(self.octets(label, number, (count + 3) // 4))[:count]

    def choice(self, label: bytes, number: int, count: int) -> int:
        """A whole number under `count`."""
        return int.from_bytes(self.octets(label, number, 6).tobytes(), "big") % count


PUBLIC = KeyedSequences(b"")
"""For what need not be secret, and must be the same under any version of numpy."""

"""A packet's bytes to symbols and back: gr-fec's K = 7 code, punctured, interleaved, whitened."""

import ctypes
from typing import Any

import numpy as np
from gnuradio import fec
from numpy.typing import NDArray

from flowgraphs.modem.rates import TAIL_BITS, Rate
from flowgraphs.phy.samples import Samples

_CONSTRAINT, _POLYNOMIALS = 7, [109, 79]
_ERASED = 128
"""The decoder's soft bits are bytes, and this one says nothing."""
_SOFT_STEPS = {2: 56.0, 4: 36.0}
"""Soft-bit steps from a boundary to the nearest level, by bits a symbol: more would clip."""
_SPARE_BYTES = 64
"""gr-fec's vector kernel works a little past a frame's end."""


def _address(array: NDArray[np.uint8]) -> Any:
    """gr-fec's coders take bare pointers. Calling them directly spares a flowgraph's threads."""
    prototype = ctypes.PYFUNCTYPE(ctypes.py_object, ctypes.c_void_p, *[ctypes.c_void_p] * 2)
    return prototype(("PyCapsule_New", ctypes.pythonapi))(array.ctypes.data, None, None)


class Coder:
    """For packets that fill `symbols` symbols at one rate."""

    def __init__(self, rate: Rate, symbols: int) -> None:
        self.packet_bytes = rate.packet_bytes(symbols)
        self._is_qpsk = rate.modulation_bits == 2
        bits, mode = 8 * self.packet_bytes, fec.CC_TERMINATED
        self._encoder = fec.cc_encoder.make(bits, _CONSTRAINT, 2, _POLYNOMIALS, 0, mode, False)
        self._decoder = fec.cc_decoder.make(bits, _CONSTRAINT, 2, _POLYNOMIALS, 0, -1, mode, False)
        coded = 2 * (bits + TAIL_BITS)
        self._bits, self._coded, self._soft = (
            np.full(size + _SPARE_BYTES, _ERASED, np.uint8)[:size] for size in (bits, coded, coded)
        )
        self._encoding = _address(self._bits), _address(self._coded)
        self._decoding = _address(self._soft), _address(self._bits)
        # Raw draws, because both nodes need the same order under any version of numpy.
        draws = np.random.PCG64(0x9A12).random_raw((2, symbols * rate.modulation_bits))
        kept = np.flatnonzero(np.resize(rate.kept, coded))
        self._order = np.resize(kept, draws.shape[1])[draws[0].argsort()]
        self._whitening = (draws[1] & 1).astype(np.uint8)
        steps = _SOFT_STEPS[rate.modulation_bits]
        self._soft_scale = (steps * (2.0 * self._whitening - 1.0)).astype(np.float32)
        self._unit = np.float32(0.5**0.5 if self._is_qpsk else 0.1**0.5)

    def encode(self, packet: bytes) -> Samples:
        """Gray-coded symbols of unit mean power."""
        self._bits[:] = np.unpackbits(np.frombuffer(packet, np.uint8))
        self._encoder.generic_work(*self._encoding)
        levels = 1 - 2 * (self._coded.take(self._order) ^ self._whitening).astype(np.float32)
        if not self._is_qpsk:
            signs, inner = levels.reshape(2, -1)
            levels = signs * (2 - inner)
        return (levels * self._unit).view(np.complex64)

    def decode(self, symbols: Samples, weights: NDArray[np.float32]) -> bytes:
        """The likeliest packet, from symbols whose gain and phase have been taken out.

        `weights` is each symbol's SINR against a typical one's, so that 0 erases it.
        """
        levels, weights = symbols.view(np.float32) / self._unit, weights.repeat(2)
        if self._is_qpsk:
            levels *= weights
        else:
            levels = np.concatenate((levels * weights, (2 - np.abs(levels)) * weights))
        soft = levels * self._soft_scale + np.float32(_ERASED + 0.5)
        self._soft[self._order] = np.minimum(np.maximum(soft, 0), 255)
        self._decoder.generic_work(*self._decoding)
        return np.packbits(self._bits).tobytes()

    def squared_errors(self, symbols: Samples) -> NDArray[np.float32]:
        """From each symbol to the nearest point of the constellation."""
        errors = np.abs(symbols.view(np.float32))
        if not self._is_qpsk:
            errors = np.abs(errors - 2 * self._unit)
        errors = (errors - self._unit) ** 2
        return errors[::2] + errors[1::2]

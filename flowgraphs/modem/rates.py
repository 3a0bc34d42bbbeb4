"""The modulations and code rates that a burst may use."""

from dataclasses import dataclass

import numpy as np

TAIL_BITS = 6
"""Zeros that bring the K = 7 encoder back to its first state."""


@dataclass(frozen=True)
class Rate:
    modulation_bits: int
    """2 for QPSK, 4 for 16-QAM."""
    kept: tuple[int, ...]
    """Which of the rate ½ code's bits are sent, as a repeating pattern."""
    threshold_db: float
    """The Es/N0 at which half of this modem's 10 ms bursts pass, measured in noise."""
    eesm_beta: float
    """Of the exponential effective-SINR mapping. It follows the constellation's least distance."""

    @property
    def code_rate(self) -> float:
        return len(self.kept) / 2 / sum(self.kept)

    def packet_bytes(self, symbols: int) -> int:
        return (int(symbols * self.modulation_bits * self.code_rate) - TAIL_BITS - 1) // 8


_HALF, _TWO_THIRDS, _THREE_QUARTERS = (1, 1), (1, 1, 1, 0), (1, 1, 1, 0, 0, 1)  # of IEEE 802.11a
RATES = (
    Rate(2, _HALF, 2.0, 1.6),
    Rate(2, _THREE_QUARTERS, 4.8, 1.7),
    Rate(4, _HALF, 7.8, 5.5),
    Rate(4, _TWO_THIRDS, 10.2, 7.0),
    Rate(4, _THREE_QUARTERS, 11.4, 7.5),
)

_BETAS = np.array([[rate.eesm_beta] for rate in RATES], np.float32)
_LIMITS = np.array([np.exp(-(10 ** (rate.threshold_db / 10)) / rate.eesm_beta) for rate in RATES])


def passable_rates(sinrs: np.ndarray) -> int:
    """How many of the rates would pass a burst whose symbols have these linear SINRs.

    This is the channel quality indicator, or CQI. A pulse costs it little, unlike the mean SINR.
    """
    return int(np.count_nonzero(np.exp(-sinrs / _BETAS).sum(axis=1) < _LIMITS * len(sinrs)))

"""The modulations and code rates that a burst may use."""

from dataclasses import dataclass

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

    @property
    def code_rate(self) -> float:
        return len(self.kept) / 2 / sum(self.kept)

    def packet_bytes(self, symbols: int) -> int:
        return (int(symbols * self.modulation_bits * self.code_rate) - TAIL_BITS - 1) // 8


_HALF, _THREE_QUARTERS = (1, 1), (1, 1, 1, 0, 0, 1)  # as in IEEE 802.11a
RATES = (
    Rate(2, _HALF, 2.0),
    Rate(2, _THREE_QUARTERS, 4.8),
    Rate(4, _HALF, 7.8),
    Rate(4, _THREE_QUARTERS, 11.4),
)

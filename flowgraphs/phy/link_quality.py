"""What a measured SINR and a hit are, for every receiver in this package.

SINR is the mean power of the wanted signal over the mean power of all else on its channel, while
its burst lasts. A hit is interference that is there during the burst and was not there just
before it. Interference that was already there is an occupant, even if it is a jammer's.
"""

import math
from typing import NamedTuple

HIT_RATIO = 1.5
"""How far interference must rise for a hit. A smaller rise costs under 2 dB of SINR."""
HIT_DEVIATIONS = 3.0
"""Short readings need a larger rise, so that chance gives about one false hit in 700 slots."""
DISTORTION_SHARE = 0.005
"""Of a strong burst's own power, this much (−23 dB) may be left over by an imperfect receiver."""
_LEAST_SINR, _MOST_SINR = 1e-3, 1e8
_TINY = 1e-30


class PowerEstimate(NamedTuple):
    """The power of something noise-like, from `freedom` independent complex samples."""

    power: float
    freedom: float

    def pooled(self, other: "PowerEstimate") -> "PowerEstimate":
        freedom = self.freedom + other.freedom
        energy = self.power * self.freedom + other.power * other.freedom
        return PowerEstimate(energy / freedom, freedom)

    def chance_ratio(self, other: "PowerEstimate") -> float:
        """The ratio by which two readings of one power may differ."""
        return math.exp(HIT_DEVIATIONS * math.sqrt(1 / self.freedom + 1 / other.freedom))

    def agrees_with(self, other: "PowerEstimate") -> bool:
        ratio = self.chance_ratio(other)
        return other.power / ratio < self.power < other.power * ratio


def measured_sinr(signal_power: float, interference_power: float) -> float:
    """Linear, and from −30 to 80 dB. The interference includes the noise."""
    return min(max(signal_power / (interference_power + _TINY), _LEAST_SINR), _MOST_SINR)


def is_hit(before: PowerEstimate, during: PowerEstimate, floor: float, signal_power: float) -> bool:
    """From the interference before and during a burst, and the channel's known noise floor."""
    ratio = max(HIT_RATIO, before.chance_ratio(during))
    return during.power > ratio * max(before.power, floor) + DISTORTION_SHARE * signal_power

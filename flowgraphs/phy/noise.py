"""Complex Gaussian noise, quickly."""

import math

import numpy as np

from flowgraphs.phy.samples import Samples, mean_power

_LEAST_POOL = 2**18
_MOST_SKIP = 2**13


class Noise:
    """Each draw is the sum of two random stretches of two seeded pools.

    Fresh samples would take a quarter of a slot's time. The pools are scaled to their exact
    power, which GNU Radio's own `fastnoise_source` misses by about 1%.
    """

    def __init__(self, rng: np.random.Generator) -> None:
        self._rng, self._pools = rng, np.zeros((2, 0), np.complex64)
        self._ends = 0, 0

    def draw(self, size: int, power: float = 1.0) -> Samples:
        if self._pools.shape[1] < 2 * size:
            shape = 2, 2 * max(_LEAST_POOL, 2 * size)
            self._pools = self._rng.standard_normal(shape, dtype=np.float32).view(np.complex64)
            self._pools -= self._pools.mean(axis=1, keepdims=True)
            self._pools /= np.sqrt(2 * mean_power(self._pools))[:, None]
        room = self._pools.shape[1] - size
        # Each stretch starts some way past the last, so draws that are added never share samples.
        first, second = ((end + int(self._rng.random() * _MOST_SKIP)) % room for end in self._ends)
        self._ends = first + size, second + size
        samples = self._pools[0, first : first + size] + self._pools[1, second : second + size]
        if power != 1.0:
            samples.view(np.float32)[:] *= np.float32(math.sqrt(power))
        return samples

"""The received samples that may still be needed."""

import numpy as np

from flowgraphs.phy.samples import Samples


class SampleHistory:
    """Samples by their number in the stream. Any that it does not hold read as zero."""

    def __init__(self) -> None:
        self._samples = np.zeros(0, np.complex64)
        self._origin = 0
        """The number of the array's first sample."""
        self.start = self.stop = 0

    def append(self, samples: Samples) -> None:
        is_full = self.stop + len(samples) - self._origin > len(self._samples)
        # Going back to the front whenever that is cheap keeps the samples in the processor's cache.
        if is_full or 4 * (self.stop - self.start) < len(samples):
            kept = self._samples[self.start - self._origin : self.stop - self._origin]
            size = max(len(self._samples), 4 * (len(kept) + len(samples)))
            room = np.empty(size, np.complex64) if size > len(self._samples) else self._samples
            room[: len(kept)] = kept
            self._samples, self._origin = room, self.start
        first = self.stop - self._origin
        self._samples[first : first + len(samples)] = samples
        self.stop += len(samples)

    def forget_before(self, sample: float) -> None:
        self.start = min(max(self.start, int(sample)), self.stop)

    def window(self, start: int, length: int) -> Samples:
        """A view, which the next `append` may change."""
        first, last = max(start, self.start), min(start + length, self.stop)
        if first >= last:
            return np.zeros(length, np.complex64)
        held = self._samples[first - self._origin : last - self._origin]
        if len(held) == length:
            return held
        return np.pad(held, (first - start, start + length - last))

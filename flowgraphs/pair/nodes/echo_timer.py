"""Times a node's own bursts in what it hears.

A radio's two streams are not aligned, and nothing says by how much. But a burst in the wrong place
does harm only if its sender hears it over the other node's, and then the sender can time it.
"""

import numpy as np
from scipy import signal

from flowgraphs.modem.slot_format import SlotFormat
from flowgraphs.phy.samples import Samples

_REST_PATIENCES = 4
"""A stream can slip unnoticed, so the echo is timed again after this many."""
_ECHO_S = 1.0
"""How long a burst is listened for: longer than a radio's buffers, both ways."""
_LEAST_COHERENCE = 0.2
"""The echo's share of the power in the whole band."""


class EchoTimer:
    def __init__(self, layout: SlotFormat) -> None:
        self._patience = round(_ECHO_S * layout.sample_rate_hz)
        self._probe: Samples | None = None
        self._kept = np.zeros(0, np.complex64)
        self._read = self._written_at = self._until = 0
        self.skew = 0
        """Where a sample is read back, less where it was written."""

    def listen_for(self, burst: Samples, written_at: int, *, is_urgent: bool) -> None:
        """Unless an earlier one is still awaited. Its end is used, for beacons all start alike."""
        is_due = self._read > self._until + _REST_PATIENCES * self._patience
        if self._probe is None and (is_urgent or is_due):
            self._probe, self._written_at = burst[len(burst) // 2 :], written_at + len(burst) // 2
            self._until, self._kept = self._read + self._patience, self._kept[:0]

    def hear(self, samples: Samples) -> None:
        self._read += len(samples)
        if (probe := self._probe) is None:
            return
        heard = np.concatenate((self._kept, samples))
        self._kept = heard[-len(probe) :]
        if len(heard) > len(probe):
            matches = np.abs(signal.oaconvolve(heard, probe[::-1].conj(), "valid")) ** 2
            best = heard[(lag := int(matches.argmax())) :][: len(probe)]
            most = float(np.vdot(best, best).real * np.vdot(probe, probe).real)
            # A peak at the very end may be the slope of one that is still to come.
            if matches[lag] > _LEAST_COHERENCE * most > 0 and lag < len(matches) - 1:
                self.skew, self._probe = self._read - len(heard) + lag - self._written_at, None
        if self._read > self._until:
            self._probe = None

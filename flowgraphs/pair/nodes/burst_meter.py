"""What a receiver finds in one slot, knowing nothing of the payload."""

from collections import deque
from typing import Any

import numpy as np

from dpact_sdr.core.reward import to_db
from dpact_sdr.core.slots import Floats
from flowgraphs.modem.slot_format import SlotFormat, span
from flowgraphs.modem.tracking import ReceivedSlot
from flowgraphs.pair.link.frames import SlotMeasurement
from flowgraphs.phy.link_quality import PowerEstimate, is_hit, measured_sinr
from flowgraphs.phy.samples import mean_power
from flowgraphs.phy.spectrum import NoiseFloor

_RADIAL_MARGIN = 1.2
"""Interference is as strong along the gain as across it, give or take this; phase noise is not."""
_ECHO_LEFT = 0.3
"""A short linear equaliser may leave this much of the echoes that it meets."""
_POOLED_SLOTS = 24
"""A receiver of one channel at a time finds the noise floor among this many."""


class BurstMeter:
    def __init__(self, layout: SlotFormat, sender: int) -> None:
        self._layout, self._sender = layout, sender
        self._recent: deque[float] = deque(maxlen=_POOLED_SLOTS)
        self.floor = NoiseFloor()
        self.quiet: Floats = np.zeros(0)
        """Each row's power before the bursts of the last slot."""

    def measure(self, heard: ReceivedSlot[Any], expected_row: int | None) -> SlotMeasurement:
        self.quiet = mean_power(heard.symbols[:, self._layout.quiet]).astype(np.float64)
        self._recent.append(self.quiet.item(0))
        self.floor.update(self.quiet if self._layout.hears_band else np.array(self._recent))
        if (fit := heard.fit) is not None and heard.row is not None:
            power = min(fit.residual_power, _RADIAL_MARGIN * fit.radial_power)
            power -= _ECHO_LEFT * fit.echo_power
            found = self._judge(heard.row, PowerEstimate(power, fit.pilot_count), fit.signal_power)
            found.sinr_db = to_db(measured_sinr(fit.signal_power, fit.residual_power))
            found.snr_db = to_db(measured_sinr(fit.signal_power, self.floor.power))
            found.passable_rates = fit.passable_rates
            return found
        # A burst that does not stand out may lie under a jammer. A knows whether it sent there.
        place = self._layout.splits[-1][self._sender]
        powers = mean_power(heard.symbols[:, place]).tolist()
        rows = range(len(powers)) if expected_row is None else [expected_row]
        judged = [self._judge(row, PowerEstimate(powers[row], span(place)), 0.0) for row in rows]
        return max(judged, key=lambda found: found.hit + heard.scores[found.row])

    def _judge(self, row: int, during: PowerEstimate, signal_power: float) -> SlotMeasurement:
        before = PowerEstimate(self.quiet.item(row), span(self._layout.quiet))
        hit = bool(is_hit(before, during, self.floor.power, signal_power))
        return SlotMeasurement(row, None, hit, not self.floor.is_free(self.quiet)[row])

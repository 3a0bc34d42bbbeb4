"""What B finds in one slot, knowing neither the hop nor the payload."""

from dpact_sdr.core.reward import to_db
from flowgraphs.modem.sounding import View
from flowgraphs.modem.tracking import ReceivedSlot
from flowgraphs.pair.link.frames import Data, Hello, SlotMeasurement
from flowgraphs.phy.samples import mean_power

_HIT_RATIO = 2.0
"""Of the interference during a burst to that just before: about four deviations of the two."""
_DISTORTION = 0.005
"""The share of a strong burst's own power that may be left over without counting as a hit."""


def measure(arrival: ReceivedSlot[Data | Hello], view: View, burst: slice) -> SlotMeasurement:
    """A hit is interference that began after the quiet part of the slot."""
    fit, channel = arrival.fit, arrival.channel
    if fit is not None and channel is not None:
        limit = _HIT_RATIO * view.quiet_power.item(channel) + _DISTORTION * fit.signal_power
        sinr_db = to_db(fit.signal_power / fit.residual_power)
        return SlotMeasurement(channel, sinr_db, fit.residual_power > limit)
    # A burst that does not stand out may lie under a jammer. A knows whether it sent there.
    jammed = mean_power(arrival.symbols[:, burst]) > _HIT_RATIO * view.quiet_power
    channel = int((arrival.coherences + jammed).argmax())
    return SlotMeasurement(channel, None, bool(jammed[channel]))

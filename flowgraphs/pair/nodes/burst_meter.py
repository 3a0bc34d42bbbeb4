"""What B finds in one slot, knowing neither the hop nor the payload."""

from dpact_sdr.core.reward import to_db
from flowgraphs.modem.slot_format import QUIET, known_positions
from flowgraphs.modem.sounding import View
from flowgraphs.modem.tracking import ReceivedSlot
from flowgraphs.pair.link.frames import Data, Hello, SlotMeasurement
from flowgraphs.phy.link_quality import PowerEstimate, is_hit, measured_sinr
from flowgraphs.phy.samples import mean_power


def measure(arrival: ReceivedSlot[Data | Hello], view: View, burst: slice) -> SlotMeasurement:
    fit, channel = arrival.fit, arrival.channel
    before = [PowerEstimate(power, QUIET.stop - QUIET.start) for power in view.quiet_power]
    if fit is not None and channel is not None:
        during = PowerEstimate(fit.residual_power, len(known_positions(burst.stop - burst.start)))
        sinr_db = to_db(measured_sinr(fit.signal_power, fit.residual_power))
        return SlotMeasurement(
            channel, sinr_db, bool(is_hit(before[channel], during, 0, fit.signal_power))
        )
    # A burst that does not stand out may lie under a jammer. A knows whether it sent there.
    during_all = [
        PowerEstimate(p, burst.stop - burst.start) for p in mean_power(arrival.symbols[:, burst])
    ]
    jammed = [bool(is_hit(*both, 0, 0)) for both in zip(before, during_all, strict=True)]
    channel = int((arrival.coherences + jammed).argmax())
    return SlotMeasurement(channel, None, jammed[channel])

"""Under GNU Radio's interpreter: the device layer on real gr-soapy blocks and the loopback driver.

Prints one JSON value: what the named function saw.
"""

import gc
import json
import sys
import time

import numpy as np

from dpact_sdr.core.backend import RunSpec
from dpact_sdr.core.channels import ChannelPlan
from dpact_sdr.core.errors import DpactError
from flowgraphs.devices.radio import Radio
from flowgraphs.devices.tuning import Tuning
from flowgraphs.lockstep.frame import Frame
from flowgraphs.lockstep.over_radio import RadioFrontEnd
from flowgraphs.lockstep.radio_plan import plan_for_radio
from flowgraphs.settings import DeviceSettings


def device(args, **more):
    return DeviceSettings("soapy", args, **{"transmit": True, "min_hz": 1e6, "max_hz": 6e9} | more)


def opened(args, centre_hz=914e6, rate_hz=2e6, sends=True, listens=True, **more):
    tuning = Tuning(centre_hz, rate_hz, (centre_hz - 6e5, centre_hz + 6e5), 2e5)
    return Radio(device(args, **more), [tuning], sends=sends, listens=listens)


def refusals(*cases):
    errors = []
    for case in map(json.loads, cases):
        try:
            opened(**case).close()
            errors.append(None)
        except DpactError as error:
            errors.append(str(error))
        gc.collect()  # a process has room for one Pluto
    return errors


def frames(*cases):
    """A frame on each of three channels, as lockstep sends them."""
    results = []
    for case in map(json.loads, cases):
        spec = RunSpec(channels=ChannelPlan(3, 914e6, 250e3))
        bands = plan_for_radio(spec, case.pop("rate_hz", 2e6))
        radio, seen = RadioFrontEnd(device(max_latency_s=0.5, **case), bands), []
        try:
            for band, row in [(each, row) for each in bands for row in range(len(each.channels))]:
                passage = radio.exchange(Frame(len(seen), band, row))
                seen.append({"fault": passage.fault})
                if passage.fault is None:
                    seen[-1] |= {
                        "sinr_db": 10 * np.log10(passage.reception.burst.sinr),
                        "quiet": passage.reception.quiet_power[row],
                        "offset_hz": radio._synchroniser.offset_bins * band.bin_hz,
                    }
        except DpactError as error:
            seen = str(error)
        radio.close()
        del radio
        gc.collect()
        results.append(seen)
    return results


def lateness():
    """The faults of a writer, and of a reader, that come back too late."""
    radio = opened("driver=dpact_loopback")
    radio.write(np.zeros(20_000, np.complex64))
    radio.read(1000)
    time.sleep(0.2)
    radio.write(np.zeros(20_000, np.complex64))
    before = -1
    while radio.unread_samples >= before:
        before = radio.unread_samples
        time.sleep(0.02)
    radio.read(1000)
    radio.close()
    return radio.faults()


if __name__ == "__main__":
    print(json.dumps(globals()[sys.argv[1]](*sys.argv[2:])))

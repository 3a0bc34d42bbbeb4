"""Under GNU Radio's interpreter: lockstep on stand-ins for gr-uhd's blocks. No device is built.

They offer only methods that the real blocks have, and speak in the real blocks' tags and messages.
"""

import json
import time
from collections import deque
from types import SimpleNamespace

import numpy as np
import pmt
from gnuradio import gr, uhd

from dpact_sdr.core.errors import SettingError
from flowgraphs.devices.hopping_radio import HoppingRadio
from flowgraphs.devices.tuning import Tuning
from flowgraphs.lockstep.frame import Frame
from flowgraphs.lockstep.over_radio import RadioFrontEnd
from flowgraphs.phy.band import Band
from flowgraphs.settings import DeviceSettings

RATE_HZ = 2e5
BAND = Band(916e6, RATE_HZ, 25e3, (0, 1), (915.975e6, 916.025e6))
HOPS_HZ = (903e6, 927e6, 910e6, 920e6)
air, mishaps, seen = deque(), deque(), {"bursts": [], "retunes": [], "calls": []}


def time_tuple(seconds):
    return pmt.make_tuple(pmt.from_uint64(int(seconds)), pmt.from_double(seconds % 1))


class Usrp(gr.sync_block):
    board, elapsed_s = "X310", staticmethod(lambda: 0.0)

    def __init__(self, real_class, clock_s, inputs, outputs):
        super().__init__("stand_in", inputs, outputs)
        state = {"antenna": "TX/RX", "clock_source": "internal", "command_time": None}

        def retune(request, channel):
            state["center_freq"] = request.target_freq
            if (at := state["command_time"]) is not None:
                seen["retunes"].append([request.target_freq, at.get_real_secs()])
            seen["calls"].append([request.target_freq, at and at.get_real_secs(), Usrp.elapsed_s()])

        methods = {
            "get_samp_rates": lambda: uhd.meta_range_t(1e5, 6e7, 0),
            "get_freq_range": lambda: uhd.meta_range_t(7e7, 6e9, 0),
            "get_bandwidth_range": lambda: uhd.meta_range_t(2e5, 5.6e7, 0),
            "get_gain_range": lambda: uhd.meta_range_t(0, 89.75, 0.25),
            "get_usrp_info": lambda channel: {"mboard_id": Usrp.board},
            "get_antennas": lambda: ["TX/RX"],
            "get_clock_sources": lambda board: ["internal", "external"],
            "get_mboard_sensor_names": lambda board: ["ref_locked"],
            "get_mboard_sensor": lambda name, board: SimpleNamespace(to_bool=lambda: False),
            "get_time_now": lambda: uhd.time_spec(clock_s + Usrp.elapsed_s()),
            "set_center_freq": retune,
            "get_center_freq": lambda: state["center_freq"],
            "set_command_time": lambda at: state.update(command_time=at),
            "clear_command_time": lambda: state.update(command_time=None),
        } | ({"set_rx_agc": lambda on, channel: None} if outputs else {})
        for name in ("samp_rate", "bandwidth", "gain", "antenna", "clock_source"):
            methods[f"set_{name}"] = lambda value, name=name: state.update({name: value})
            methods[f"get_{name}"] = lambda *_, name=name: state[name]
        assert all(hasattr(real_class, name) for name in methods)
        vars(self).update(methods)


class Sink(Usrp):
    def __init__(self, address, stream, length_tag):
        super().__init__(uhd.uhd_python.usrp_sink, 100.995, [np.complex64], None)
        self.length_tag, self.burst = length_tag, []
        self.message_port_register_out(pmt.intern("async_msgs"))

    def work(self, inputs, outputs):
        tags = {str(tag.key): tag.value for tag in self.get_tags_in_window(0, 0, 1)}
        if not self.length_tag:  # a stream without a break
            if tags:
                seen["stream_starts_s"] = sum(pmt.to_python(tags["tx_time"]))
            return len(inputs[0])
        if tags:
            self.length = pmt.to_long(tags[self.length_tag])
            whole, fraction = (pmt.tuple_ref(tags["tx_time"], index) for index in range(2))
            seen["bursts"].append([self.length, pmt.to_uint64(whole), pmt.to_double(fraction)])
        taken = inputs[0][: self.length - len(self.burst)]
        self.burst += taken.tolist()
        if len(self.burst) == self.length:
            self.end_burst(mishaps.popleft() if mishaps else "burst_ack")
        return len(taken)

    def end_burst(self, event):
        if event == "overflow":
            air.extend([*self.burst[:1500], None, *self.burst[1500:]])
        elif event == "burst_ack":
            air.extend(self.burst)
        self.burst = []
        codes = pmt.list1(pmt.intern(event))
        news = pmt.dict_add(pmt.make_dict(), pmt.intern("event_code"), codes)
        self.message_port_pub(pmt.intern("async_msgs"), pmt.cons(pmt.intern("uhd_async_msg"), news))


class Source(Usrp):
    """Stamps the time on every piece, as a real one does after each retune."""

    def __init__(self, address, stream):
        super().__init__(uhd.uhd_python.usrp_source, 7.0, None, [np.complex64])
        self.lost, self.rng = 0, np.random.default_rng(1)

    def work(self, inputs, outputs):
        count, first = min(len(outputs[0]), 1000), self.nitems_written(0)
        time.sleep(count / RATE_HZ)
        outputs[0][:count] = 0.01 * self.rng.standard_normal(2 * count).view(complex)
        if not first:
            self.add_item_tag(0, 0, pmt.intern("rx_time"), time_tuple(5.0))
        for index in range(min(count, len(air))):
            if (sample := air.popleft()) is None:
                self.lost += 300
            outputs[0][index] += sample or 0
            if sample is None or index == 0:
                stamp = time_tuple(5 + (first + index + self.lost) / RATE_HZ)
                self.add_item_tag(0, first + index, pmt.intern("rx_time"), stamp)
        return count


def front_end(**more):
    settings = DeviceSettings(
        "uhd", "serial=X", None, True, 902e6, 928e6, max_latency_s=0.5, **more
    )
    return RadioFrontEnd(settings, [BAND])


uhd.usrp_sink, uhd.usrp_source = Sink, Source
radio = front_end()
seen["passages"] = []
for number, event in enumerate(["burst_ack", "time_error", "underflow", "overflow", "burst_ack"]):
    mishaps.append(event)
    passage = radio.exchange(Frame(number, BAND, 0))
    seen["passages"].append([passage.fault, passage.reception is not None])
radio.close()
for name, more in (("gain", {"tx_gain_db": -40}), ("lock", {"clock_source": "external"})):
    try:
        front_end(**more)
    except SettingError as error:
        seen[name] = str(error)


def hops(board):
    """Each stream's retunes: the frequency, the command's time, and when it was given."""
    started_s = time.monotonic()
    Usrp.board, Usrp.elapsed_s = board, lambda: time.monotonic() - started_s
    settings = DeviceSettings("uhd", "serial=X", None, True, 902e6, 928e6)
    radio = HoppingRadio(settings, [Tuning(hz, RATE_HZ, (hz + 5e4,), 25e3) for hz in HOPS_HZ])
    seen["calls"] = []
    radio.hop(HOPS_HZ[1], 20_000, sends=True)
    radio.hop(HOPS_HZ[2], 40_000, sends=True)
    radio.write(np.zeros(2000, np.complex64))
    radio.listen()
    radio.hop(HOPS_HZ[3], 0, sends=False)  # by the receiver's clock, that is long past
    deadline = time.monotonic() + 20
    while len(seen["calls"]) < 3 and time.monotonic() < deadline:
        time.sleep(0.01)
    radio.close()
    calls = {hz: rest for hz, *rest in seen["calls"]}
    return {
        "sent": [calls[hz] for hz in HOPS_HZ[1:3]],
        "start_s": seen["stream_starts_s"],
        "retune_s": radio.retune_s,
        "faults": [fault.name for fault in radio.faults()],
    }


seen |= {board: hops(board) for board in ("X310", "B210")}
print(json.dumps(seen))

"""Experiments on the pair under GNU Radio's interpreter: `probes.py NAME [JSON ARGUMENT ...]`.

Each prints what it saw as JSON, and judges nothing.
"""

import gc
import json
import socket
import sys
import threading
from pathlib import Path
from types import SimpleNamespace

import numpy as np
from rig import Rig
from scipy import fft

from dpact_sdr.core.slots import Action
from flowgraphs.endpoint.hops import HopQueue
from flowgraphs.modem.bursts import frame_format
from flowgraphs.modem.coding import Coder
from flowgraphs.modem.modulator import BurstModulator
from flowgraphs.modem.rates import RATES
from flowgraphs.modem.slot_format import PEAK
from flowgraphs.modem.tracking import BurstReceiver
from flowgraphs.pair.ports.base import ReceivedBlock
from flowgraphs.pair.ports.clock_drift import Resampler
from flowgraphs.pair.processes.node_a_thread import NodeAThread
from flowgraphs.phy.noise import Noise


def noise(rate, es_n0_db, slots, seed, ppm=50):
    """Random hops in white noise, to a receiver that is told nothing. Its search counts as loss."""
    rng, layout = np.random.default_rng(seed), Rig().layout
    burst, sent, heard = frame_format(layout), {}, {}
    transmitter, clock = BurstModulator(layout, burst), Resampler(1 + ppm * 1e-6)
    receiver, hiss = (BurstReceiver(layout, burst, sent.get), Noise(rng))
    power = layout.samples_per_symbol / 10 ** (es_n0_db / 10)
    skipped, peak = int(rng.integers(layout.samples)), 0.0
    offset_bins = round(ppm * 1e-6 * layout.centre_hz * layout.slot_s)
    for slot in range(slots + 1):
        packet, channel = rng.bytes(burst.coders[rate].packet_bytes), int(rng.integers(12))
        sent[packet] = SimpleNamespace(slot=slot, channel=channel)
        samples = transmitter.slot(packet, rate, channel, offset_bins=offset_bins)
        peak = max(peak, float(np.abs(samples).max()))
        samples = clock.convert(samples * np.float32(PEAK))[skipped * (slot == 0) :]
        for arrival in receiver.feed(samples + hiss.draw(len(samples), power=power)):
            if arrival.message is not None and arrival.channel == arrival.message.channel:
                heard[arrival.message.slot] = arrival.fit.signal_power / arrival.fit.residual_power
    sinr_db = float(np.mean(10 * np.log10(list(heard.values())))) if heard else None
    return {"delivered": len(heard.keys() - {0}) / slots, "sinr_db": sinr_db, "peak": peak}


def code():
    """For each rate: the packet's size, the symbols' count and power, and an error's repair."""
    rng, seen = np.random.default_rng(1), []
    for rate in RATES:
        coder = Coder(rate, 400)
        packet = rng.bytes(coder.packet_bytes)
        symbols = coder.encode(packet)
        power, damaged = float(np.mean(np.abs(symbols) ** 2)), symbols.copy()
        damaged[200] *= -1
        seen.append([len(packet), len(symbols), power, coder.decode(damaged) == packet])
    return seen


def _flowing(rig):
    """Whether B has been given more since this was called."""
    before = rig.b.sink and (rig.b.sink, rig.b.sink.received_bytes)
    return lambda: (
        rig.b.sink is not None
        and rig.b.sink.received_bytes > (before[1] if before and before[0] is rig.b.sink else 0)
    )


def relock(seed, blackout_s=5.0):
    """Slots until data flows: at first, after a blackout, and after each node starts again."""
    impairments = {"clock_ppm": 50, "blackout_from_s": 0.6, "blackout_s": blackout_s}
    rig = Rig(seed, {"jammer": {"type": "random"}}, impairments=impairments)
    slots = {"first": rig.run(200, _flowing(rig))}
    rig.run(round(100 * (0.6 + blackout_s)) - rig.slot)
    slots["blackout"] = rig.run(200, _flowing(rig))
    for name, start in (("a", rig.start_a), ("b", rig.start_b)):
        rig.run(20)
        old = rig.b.sink
        start()
        slots[name] = rig.run(200, lambda old=old: rig.b.sink not in (old, None))
    return slots


def meter(slots, multipath_us=0):
    """B's findings beside the truth."""
    jammed = {"jammer": {"type": "random", "budget": 3}}
    rig = Rig(3, jammed, impairments={"multipath_us": multipath_us})
    rig.run(slots)
    return [
        [news.sinr_db, news.hit, rig.truth[slot].sinr_db, rig.truth[slot].hit]
        for slot, news in rig.feedback.items()
        if news.fault is None
    ]


def lossy_reports():
    """Every other block of A's listening is blanked."""
    rig = Rig(4)
    rig.run(20)
    rig.tamper_a = lambda samples: samples * np.float32(rig.slot % 2)
    rig.run(70)
    return [slot in rig.feedback and rig.feedback[slot].hit is not None for slot in range(20, 80)]


def clipping():
    """B's samples are clipped hard, and its radio says so."""
    rig = Rig(4, {"occupancy": 0}, {"link": {"noise_power": 1e-4}})
    rig.run(20)
    hear = rig.b.hear
    rig.b.hear = lambda samples: hear(
        samples.view(np.float32).clip(-0.3, 0.3).view(np.complex64), "clipping"
    )
    rig.run(40)
    slots = [[news.fault, news.hit] for slot, news in rig.feedback.items() if slot > 22]
    return {"slots": slots, "far_faults": list(rig.a.far_faults)}


def replays():
    """What each node makes of recorded traffic, and B of a sender with another key."""
    rig, at_a, at_b = Rig(5), [], []
    rig.tamper_a = lambda samples: at_a.append(samples) or samples
    rig.tamper_b = lambda samples: at_b.append(samples) or samples
    rig.run(60)
    seen = {"genuine_bytes": rig.b.sink.received_bytes}

    def replay():
        for_a, for_b = iter(at_a), iter(at_b)
        rig.tamper_a, rig.tamper_b = lambda _: next(for_a), lambda _: next(for_b)
        rig.run(len(at_a))

    heard_in, view = rig.a.heard_in, rig.a.sensing(0).context
    replay()
    seen["same_session"] = [
        rig.b.sink.received_bytes - seen["genuine_bytes"],
        rig.a.heard_in - heard_in,
        bool((rig.a.sensing(0).context == view).all()),
    ]
    rig.start_a()
    rig.start_b()
    replay()
    seen["new_nodes"] = [rig.b.sink is None, rig.a.heard_in is None]
    rig.tamper_a = rig.tamper_b = lambda samples: samples
    rig.run(50)
    seen["bytes_afterwards"] = rig.b.sink.received_bytes
    rig.start_b(key=bytes(64))
    rig.run(50)
    seen["other_key"] = [rig.b.sink is None, rig.b.receiver.start is None]
    return seen


def restarts():
    """A file crosses a jammed link, while each node is replaced twice."""
    Path("sent").write_bytes(np.random.default_rng(0).bytes(20_000))
    rig = Rig(6, {"jammer": {"type": "random", "budget": 3}}, send="sent", receive="received")
    progress = []
    for start in (rig.start_b, rig.start_a, rig.start_b, rig.start_a):
        rig.run(45)
        progress.append([rig.b.sink.received_bytes, Path("received").exists()])
        start()
    rig.run(600, lambda: rig.a.is_done)
    return {"progress": progress, "is_done": rig.a.is_done}


def datagrams():
    """Numbered datagrams of many sizes, more than the queue holds, with B replaced on the way."""
    with (
        socket.socket(type=socket.SOCK_DGRAM) as far,
        socket.socket(type=socket.SOCK_DGRAM) as near,
    ):
        for end in (far, near):
            end.bind(("127.0.0.1", 0))
        far.setblocking(False)
        with socket.socket(type=socket.SOCK_DGRAM) as probe:
            probe.bind(("127.0.0.1", 0))
            port = probe.getsockname()[1]
        ports = {"send_udp_port": port, "receive_udp_port": far.getsockname()[1]}
        rig = Rig(7, {"jammer": {"type": "random", "budget": 2}}, queue_bytes=6000, **ports)
        sent = [bytes([n]) * (1, 2, 700, 40, 1400)[n % 5] for n in range(30)]
        for datagram in [b"", *sent[:-1]]:
            near.sendto(datagram, ("127.0.0.1", port))
        rig.run(30)
        rig.start_b()
        rig.run(60)
        near.sendto(sent[-1], ("127.0.0.1", port))
        rig.run(1)
        rig.run(300, lambda: rig.source.figures()["datagrams_waiting"] == 0)
        received = []
        try:
            while True:
                received.append(far.recv(2**16))
        except BlockingIOError:
            order = [[b"", *sent].index(datagram) for datagram in received]
    return {"order": order, "losses": rig.source.losses(), **rig.source.figures()}


def airtime():
    """When in the air's slot each node is on, in symbols."""
    rig = Rig(8, impairments={"clock_ppm": -50})
    rig.run(30)
    spans = []
    for backlog in (rig.air._from_a, rig.air._from_b):
        on = np.flatnonzero(np.abs(backlog.take(rig.layout.samples)) > 0.1)
        spans.append((on[[0, -1]] / rig.layout.samples_per_symbol).tolist())
    return spans


def echo(skew_samples):
    """B hears its own reports, 20 dB over A, this much later than it believes."""
    rig = Rig(9)
    rig.start_b(may_hear_itself=True)
    line = [np.zeros(skew_samples, np.complex64)]

    def with_echo(samples):
        joined = np.concatenate((line[0], rig.sent_by_b))
        line[0] = joined[len(samples) :]
        return samples + 25 * joined[: len(samples)]

    rig.tamper_b = with_echo
    rig.run(150)
    return [rig.feedback[slot].delivered for slot in range(90, 140) if slot in rig.feedback]


def absence(limit_slots):
    """A real-time node A, on a port that only counts, is given five hops and then none."""
    rig = Rig(realtime=True, node_a={"controller_timeout_s": limit_slots / 100})
    written, silent = [], threading.Event()

    def write(samples, _=None):
        written.append(bool(samples.any()))
        if len(written) >= 50 and not any(written[-50:]):
            silent.set()

    nothing = np.zeros(0, np.complex64)
    port = SimpleNamespace(
        lead_samples=rig.layout.samples,
        write=write,
        read=lambda: ReceivedBlock(nothing),
        warnings=list,
    )
    hops = HopQueue(range(12), b"key")
    station = NodeAThread(rig.settings, rig.layout, rig.a, port, None, hops)
    with station._changed:  # all five are there before the first slot
        for slot in range(5):
            station.offer(Action(slot, 3), slot)
    silent.wait(100)
    seen = {"bursts": sum(written), "silent_slots": len(written) - sum(written)}
    late = [station.offer(Action(slot, 3), slot) for slot in range(5, 5 + limit_slots)]
    station.offer(Action(0, 3), 5 + limit_slots)
    station.finish(lambda: None)
    seen["bursts_after_return"] = sum(written) - seen["bursts"]
    return seen | {"late": [feedback.fault for feedback in late]}


def transforms():
    """scipy's calls, once the rig has handed them to FFTW."""
    rng, errors = np.random.default_rng(0), []
    for shape, length in (((20000,), 20000), ((3, 97), 97), ((2, 50), 64), ((2, 50), 32)):
        given = rng.standard_normal((*shape, 2)).astype(np.float32).view(np.complex64)[..., 0]
        for name in ("fft", "ifft"):
            for norm in ("backward", "forward", "ortho"):
                right = getattr(np.fft, name)(given, length, norm=norm)
                ours = getattr(fft, name)(given, length, norm=norm)
                errors.append(float(np.abs(ours - right).max() / np.abs(right).max()))
    plans = sum(type(each).__name__ == "_Plan" for each in gc.get_objects())
    return {"worst_error": max(errors), "plans": plans}


if __name__ == "__main__":
    print(json.dumps(globals()[sys.argv[1]](*map(json.loads, sys.argv[2:]))))

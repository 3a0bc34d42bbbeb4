"""Experiments on the pair under GNU Radio's interpreter: `probes.py NAME [JSON ARGUMENT ...]`.

Each prints what it saw as JSON, and judges nothing.
"""

import contextlib
import gc
import json
import socket
import sys
import threading
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
from rig import NARROW, WIDE_PLAN, Rig
from scipy import fft

from dpact_sdr.core.slots import Action
from flowgraphs.endpoint.hops import HopQueue
from flowgraphs.modem.beacon_search import BeaconSearch
from flowgraphs.modem.coding import Coder
from flowgraphs.modem.demodulator import Demodulator
from flowgraphs.modem.modulator import modulate
from flowgraphs.modem.rates import RATES
from flowgraphs.modem.sequences import KeyedSequences
from flowgraphs.modem.slot_format import BEACON_BYTES, PEAK, packet_bytes, span
from flowgraphs.modem.tracking import BurstTracker
from flowgraphs.modem.waveform import Waveform
from flowgraphs.pair.link.cipher import Cipher
from flowgraphs.pair.nodes.node_a import NodeA
from flowgraphs.pair.ports.base import ReceivedBlock
from flowgraphs.pair.ports.clock_drift import Resampler
from flowgraphs.pair.processes.node_a_thread import NodeAThread
from flowgraphs.phy.noise import Noise

_FOUR_CHANNELS = {"channels": {"count": 4, "spacing_hz": 62500}}


def noise(rate, es_n0_db, slots, seed, ppm=50, pulse_share=0.0):
    """Random hops in white noise, to a receiver that is told only the key.

    Beacons are sent until it has found one, and those slots count as lost. A pulse 30 dB over the
    signal covers `pulse_share` of each burst, at a random time.
    """
    rng, layout = np.random.default_rng(seed), Rig().layout
    waveform, demodulator = Waveform(layout, KeyedSequences(rng.bytes(8)), 0), Demodulator(layout)
    search, tracker = BeaconSearch(waveform, demodulator), BurstTracker(waveform, demodulator)
    clock, hiss, sent, sinrs = Resampler(1 + ppm * 1e-6), Noise(rng), {}, []
    power, place = layout.samples_per_symbol / 10 ** (es_n0_db / 10), layout.splits[0][0]
    skipped, peak = int(rng.integers(layout.samples)), 0.0
    offset_hz = ppm * 1e-6 * layout.tuning_hz(0)
    for slot in range(slots + 1):
        size = packet_bytes(span(place), rate) if tracker.clock.is_set else BEACON_BYTES
        packet, channel = rng.bytes(size), int(rng.integers(12))
        sent[packet] = slot, channel
        if tracker.clock.is_set:
            symbols = waveform.burst_symbols(packet, slot, rate, 0)
        else:
            symbols = waveform.beacon_symbols(packet, slot)
        samples = modulate(layout, *symbols, channel, offset_hz=offset_hz)
        peak, samples = max(peak, float(np.abs(samples).max())), samples * np.float32(PEAK)
        if length := round(pulse_share * span(place) * layout.samples_per_symbol):
            at = rng.integers(place.start * 20, place.stop * 20 - length)
            samples[at : at + length] += hiss.draw(length, power=1e3 * layout.samples_per_symbol)
        samples = clock.convert(samples)[skipped * (slot == 0) :]
        demodulator.append(samples + hiss.draw(len(samples), power=power))
        for beacon in () if tracker.clock.is_set else search.beacons():
            if beacon.packet in sent:
                tracker.adopt(beacon, *sent[beacon.packet])
        while tracker.has_slot([0]):
            heard = tracker.receive([0], 0, lambda packet, _: sent.get(packet))
            if heard.message == (heard.slot, heard.row):
                sinrs.append(heard.fit.signal_power / heard.fit.residual_power)
    sinr_db = float(np.mean(10 * np.log10(sinrs))) if sinrs else None
    return {"delivered": len(sinrs) / slots, "sinr_db": sinr_db, "peak": peak}


def code():
    """For each rate: the packet's size, the symbols' count and power, and an error's repair."""
    rng, seen = np.random.default_rng(1), []
    for rate in RATES:
        coder = Coder(rate, 400)
        packet = rng.bytes(coder.packet_bytes)
        symbols = coder.encode(packet)
        power, damaged = float(np.mean(np.abs(symbols) ** 2)), symbols.copy()
        damaged[200], sure = -damaged[200], np.ones(400, np.float32)
        seen.append([len(packet), len(symbols), power, coder.decode(damaged, sure) == packet])
    return seen


def _flowing(rig):
    """Whether B has been given more since this was called."""
    before = rig.b.sink and (rig.b.sink, rig.b.sink.received_bytes)
    return lambda: (
        rig.b.sink is not None
        and rig.b.sink.received_bytes > (before[1] if before and before[0] is rig.b.sink else 0)
    )


def _rig(tuning, seed, scenario=None, spec=None, **backend):
    """On the default plan, or on 50 channels across 26 MHz."""
    if tuning == "band":
        return Rig(seed, scenario, spec, **backend)
    scenario = {"fading_correlation": 0.999} | (scenario or {})
    return Rig(seed, scenario, WIDE_PLAN | (spec or {}), **NARROW, **backend)


def relock(seed, tuning="band", blackout_s=5.0, jammer=None):
    """Slots until data flows: at first, after a blackout, and after each node starts again."""
    dark_from = 60 if tuning == "band" else 250
    dark = {"blackout_from_s": dark_from / 100, "blackout_s": blackout_s}
    clock = {"clock_ppm": 50 if tuning == "band" else 20}
    rig = _rig(tuning, seed, {"jammer": jammer or {"type": "random"}}, impairments=dark | clock)
    slots = {"first": rig.run(dark_from, _flowing(rig))}
    rig.run(dark_from + round(100 * blackout_s) - rig.slot)
    slots["blackout"] = rig.run(500, _flowing(rig))
    for name, start in (("a", rig.start_a), ("b", rig.start_b)):
        rig.run(20)
        old = rig.b.sink
        start()
        slots[name] = rig.run(
            500, lambda old=old: rig.b.sink not in (old, None) and rig.b.sink.received_bytes
        )
    return slots


def meter(slots, jammer_budget=3, impairments=None):
    """B's findings beside the truth."""
    jammer = {"type": "random", "budget": jammer_budget} if jammer_budget else {"type": "none"}
    rig = Rig(3, {"jammer": jammer}, impairments=impairments or {})
    rig.run(slots)
    return [
        [news.sinr_db, news.hit, rig.truth[slot].sinr_db, rig.truth[slot].hit, news.delivered]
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
    rig.tamper_b = lambda samples: samples.view(np.float32).clip(-0.3, 0.3).view(np.complex64)
    rig.fault_at_b = "clipping"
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
    seen["other_key"] = [rig.b.sink is None, not rig.b.tracker.clock.is_set]
    return seen


def old_hellos(gain, repeated_slots):
    """Slots until a link, while the hellos of an earlier run of A's are played again and again."""
    rig, recorded = Rig(10), []
    rig.tamper_a = np.zeros_like  # so that A never gets beyond hellos
    rig.tamper_b = lambda samples: recorded.append(rig.sent_by_a) or samples
    rig.run(repeated_slots)
    rig.tamper_a = lambda samples: samples
    rig.start_b()
    tape = np.tile(np.concatenate(recorded) * np.float32(gain * PEAK), 200 // repeated_slots)
    played = [0]

    def with_replay(samples, is_a_on=False):
        played[0] += len(samples)
        return samples * is_a_on + tape[played[0] - len(samples) : played[0]]

    rig.tamper_b = with_replay
    rig.run(10)  # B meets the replay first
    was_fooled = rig.b.is_following
    rig.start_a()
    rig.tamper_b = lambda samples: with_replay(samples, True)
    return {"was_fooled": was_fooled, "slots": rig.run(150, _flowing(rig))}


def long_slots(ppm):
    """What became of A's data frames, in slots of 0.1 s between clocks this far apart."""
    spec = {"channels": {"count": 3, "first_hz": 433e6, "spacing_hz": 5e6}}
    timing = {"slot_s": 0.1, "settle_s": 0.08, "impairments": {"clock_ppm": ppm}}
    rig = Rig(2, {"fading": "none", "occupancy": 0}, spec, **NARROW, **timing)
    rig.run(50)
    return [news.delivered for news in rig.feedback.values() if news.fault != "handshake"]


def late_replay(seed):
    """Narrowband nodes beside an emitter that repeats them 5 slots later: was B fooled, and for
    how many slots was there no link?"""
    rig = _rig("channel", seed, {"emitters": [{"type": "replay", "power_db": 3}]})
    slots = rig.run(100, lambda: rig.b.is_following)
    behind = rig.a._origin + rig.slot - rig.b.tracker.clock.slot
    return {"was_fooled": behind > 3, "slots": slots + rig.run(300, _flowing(rig))}


def nonces():
    """How many packets were sealed, and under how many different keys and nonces."""
    seal, sealed = Cipher.seal, []

    def recording(cipher, plaintext, slot, row):
        sealed.append((cipher.salt, cipher._nonce(cipher._sender, slot, row)))
        return seal(cipher, plaintext, slot, row)

    Cipher.seal, rig, tape = recording, Rig(11), []
    rig.tamper_b = lambda samples: tape.append(samples) or samples
    for start in (rig.start_b, rig.start_a, rig.start_b):
        rig.run(35)
        start()
    for _ in range(2):  # new nodes B meet the same old hellos
        replay = iter(tape)
        rig.tamper_b = lambda _, replay=replay: next(replay)
        rig.run(15)
        rig.start_b()
    return [len(sealed), len(set(sealed))]


def diagnosis(trouble):
    """What B says after some 2 s with no link."""
    rig = Rig(12, {"jammer": {"type": "random"}}, slot_s=0.02, width_hz=62500, spec=_FOUR_CHANNELS)
    if trouble == "key":
        rig.start_b(key=bytes(64))
    elif trouble == "config":
        rig.plan = replace(rig.plan, keyed_channels=(0, 1))
        rig.start_b()
    elif trouble == "deaf_a":
        rig.tamper_a = np.zeros_like
    else:
        rig.a.send = lambda send=rig.a.send: (None, send(is_late=True)[1])
        rig.air.join("a")  # which forgets the hellos that it has written
    rig.run(110)
    return rig.b.diagnosis.verdict


def narrowband(slots):
    """Under a comb, with a dwell limit: each slot's feedback, and where and when each node sent."""
    comb = {"jammer": {"type": "comb", "channels": list(range(0, 50, 3))}}
    limit = {"dwell_limit": {"max_s": 0.08, "window_s": 2.0}}
    rig, sent = _rig("channel", 13, comb, limit, impairments={"clock_ppm": 20}), []
    advance, frequencies_hz = rig.air._medium.advance, np.array(rig.layout.frequencies_hz)

    def watching(signals, probabilities):
        sent.append(
            [
                [
                    int(np.abs(frequencies_hz - each.centre_hz).argmin())
                    for each in node
                    if np.abs(each.samples).max() > 0.5
                ]
                for node in signals
            ]
        )
        return advance(signals, probabilities)

    rig.air._medium.advance = watching
    rig.hop = lambda: int(rig.rng.integers(25))
    rig.tamper_b = lambda samples: samples * np.float32(not 0 < rig.slot % 100 < 10)
    rig.run(slots)
    faults = [
        rig.feedback[n].fault if n in rig.feedback else "unreported" for n in range(slots - 30)
    ]
    return {"sent": sent, "faults": faults}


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


def _free_port():
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def datagrams():
    """Numbered datagrams of many sizes, more than the queue holds, with B replaced on the way."""
    with (
        socket.socket(type=socket.SOCK_DGRAM) as far,
        socket.socket(type=socket.SOCK_DGRAM) as near,
    ):
        for end in (far, near):
            end.bind(("127.0.0.1", 0))
        far.setblocking(False)
        port = _free_port()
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
        rig.run(300, lambda: rig.sources["a"].figures()["datagrams_waiting"] == 0)
        received = []
        try:
            while True:
                received.append(far.recv(2**16))
        except BlockingIOError:
            order = [[b"", *sent].index(datagram) for datagram in received]
    return {"order": order, "losses": rig.sources["a"].losses(), **rig.sources["a"].figures()}


def both_ways(tuning):
    """Bytes each way in 60 slots of A's bulk, of B's, and of both. B replies to A's datagram."""
    with (
        socket.socket(type=socket.SOCK_DGRAM) as far,
        socket.socket(type=socket.SOCK_DGRAM) as near,
    ):
        for end in (far, near):
            end.bind(("127.0.0.1", 0))
            end.setblocking(False)
        port = _free_port()
        ports = {"send_udp_port": port, "receive_udp_port": far.getsockname()[1]}
        rig = _rig(tuning, 14, {"occupancy": 0, "fading": "none"}, queue_s=0.2, **ports)
        rig.run(400, lambda: rig.b.sink is not None)
        rig.run(20)
        near.sendto(b"first", ("127.0.0.1", port))
        rig.run(20)
        ways, phases = [(near, ("127.0.0.1", port), far), (far, far.recvfrom(9)[1], near)], []
        for is_busy in ((1, 0), (0, 1), (1, 1)):
            counts = [0, 0]
            for slot in range(110):
                rig.run(1)
                for way, (sender, address, receiver) in enumerate(ways):
                    if is_busy[way]:
                        sender.sendto(bytes(300), address)
                    with contextlib.suppress(BlockingIOError):
                        while True:
                            counts[way] += len(receiver.recv(2**16)) * (slot >= 50)
            phases.append(counts)
    flows = [[f.delivered_packets, f.dropped_packets, max(f.delays_s)] for f in rig.a.flows.take()]
    return {"phases": phases, "flows": flows}


def airtime():
    """When in the air's slot each node is on, in symbols."""
    rig = Rig(8, impairments={"clock_ppm": -50})
    rig.run(30)
    spans = []
    for backlog in rig.air._buffers.values():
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

    def write(samples, *_):
        written.append(bool(samples.any()))
        if len(written) >= 50 and not any(written[-50:]):
            silent.set()

    nothing = np.zeros(0, np.complex64)
    port = SimpleNamespace(
        lead_samples=rig.layout.samples,
        write=write,
        read=lambda: ReceivedBlock(nothing),
        warnings=list,
        heard_samples=None,
    )
    hops = HopQueue(range(12), b"key")
    rig.a = NodeA(rig.plan, rig.key, rig.rng.bytes, *rig._traffic("a"))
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
    plans = sum(type(each).__name__ == "FftPlan" for each in gc.get_objects())
    return {"worst_error": max(errors), "plans": plans}


if __name__ == "__main__":
    print(json.dumps(globals()[sys.argv[1]](*map(json.loads, sys.argv[2:]))))

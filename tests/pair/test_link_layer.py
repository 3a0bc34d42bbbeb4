"""The parts of the pair that need no GNU Radio."""

import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dpact_sdr import BackendError, InputError, load_config
from flowgraphs.modem.equaliser import Equaliser
from flowgraphs.pair.link import keys
from flowgraphs.pair.link.arq import ArqReceiver, ArqSender
from flowgraphs.pair.link.frames import (
    Data,
    FrameCodec,
    Hello,
    Manifest,
    SlotMeasurement,
    Status,
    TrafficKind,
    Welcome,
)
from flowgraphs.pair.link.rate_adaptation import RateChooser, outlook
from flowgraphs.pair.plan import plan_slots
from flowgraphs.pair.ports.air_port import AirPort
from flowgraphs.pair.ports.air_server import AirServer
from flowgraphs.pair.ports.clock_drift import Resampler
from flowgraphs.pair.ports.two_way_air import TransmitBuffer
from flowgraphs.pair.traffic.sinks import ByteSink, FileSink, partial_path
from flowgraphs.pair.traffic.sources import ByteSource, FileSource
from flowgraphs.phy.qpsk import qpsk

SEAL = FrameCodec(b"key", 12, b"A" * 6 + b"B" * 6)
FOUND = [
    SlotMeasurement(11, 12.0, False),
    SlotMeasurement(0, -3.0, True),
    SlotMeasurement(5, None, True),
    SlotMeasurement(0, None, False, "clipping"),
]


def packets(seal, slot, offset):
    """Each kind of message, written under SEAL, with how `seal` reads it from nearby."""
    hello = Hello(slot, 7, b"nonce!", Manifest(TrafficKind.FILE, 2**32 - 1, b"digest"))
    data = Data(slot, 3, [(offset, b"abc"), (offset + 900, b"\0")], SEAL.nonces)
    welcome = Welcome(slot, b"nonce?", offset % 2**32)
    status = Status(slot, offset, 0xBEEF, FOUND, [(k * 2.0, k % 3 == 0) for k in range(12)])
    near, near_offset = slot + 1000, offset - 100_000
    return [
        (hello, SEAL.write_hello(hello, 40), seal.read_hello),
        (data, SEAL.write_data(data, 40), lambda p: seal.read_data(p, near, near_offset)),
        (welcome, SEAL.write_welcome(welcome), lambda p: seal.read_welcome(p, near)),
        (status, SEAL.write_status(status), lambda p: seal.read_status(p, near, near_offset)),
    ]


@given(st.integers(0, 2**32 - 1), st.integers(0, 2**40))
def test_messages_come_back_as_written_at_any_slot_and_offset(slot, offset):
    for message, packet, read in packets(SEAL, slot, offset):
        assert read(packet) == message


def test_any_change_of_bit_kind_key_or_nonce_is_refused():
    genuine = packets(SEAL, 70_000, 5)
    for _, packet, read in genuine:
        number = int.from_bytes(packet, "big")
        for bit in range(8 * len(packet)):
            assert read((number ^ 1 << bit).to_bytes(len(packet), "big")) is None
        assert all(read(other) is None for _, other, _ in genuine if other != packet)
        assert read(b"") is None
    for other in (
        FrameCodec(b"other", 12, SEAL.nonces),
        FrameCodec(b"key", 12, b"A" * 6 + b"C" * 6),
    ):
        assert all(read(packet) is None for _, packet, read in packets(other, 70_000, 5))


class Counting(ByteSource):
    sent = 0

    def read(self, count):
        piece = bytes(n % 251 for n in range(self.sent, min(self.sent + count, 3000)))
        self.sent += len(piece)
        return piece


class Keeping(ByteSink):
    kept = b""

    def write(self, piece):
        super().write(piece)
        self.kept += piece


@given(st.lists(st.tuples(st.integers(5, 200), st.booleans(), st.booleans()), max_size=80))
def test_the_stream_survives_any_losses_of_frames_and_reports(fates):
    outbox, inbox = ArqSender(Counting(), 0), ArqReceiver(Keeping(Manifest(TrafficKind.FILLER)))
    arrived = set()
    for room, passes, is_reported in fates + [(200, True, True)] * 40:
        segments, idle = outbox.fill(room)
        assert sum(4 + len(piece) for _, piece in segments) + idle <= room
        spans = [(offset, offset + len(piece)) for offset, piece in segments]
        if passes:
            inbox.take(segments)
            arrived.update(n for span in spans for n in range(*span))
        outbox.settle(spans, passed=passes and is_reported)
        if is_reported:
            outbox.acknowledge(inbox.sink.received_bytes)
        assert outbox.delivered_bytes <= len(arrived)
    assert inbox.sink.kept == Counting().read(3000) and outbox.delivered_bytes == 3000


def test_a_spoiled_partial_file_never_gets_the_name():
    Path("sent").write_bytes(b"0123456789")
    source = FileSource(Path("sent"))
    source.close()
    partial_path(Path("got"), source.manifest).write_bytes(b"01X3456789")
    sink = FileSink(source.manifest, Path("got"))
    with pytest.raises(BackendError, match="not the file that A announced"):
        sink.write(b"0123456789"[sink.received_bytes :])
    assert [path.name for path in Path().glob("got*")] == []


@pytest.mark.parametrize("ppm", [-200, 50])
def test_the_clock_resamples_the_outermost_channel(ppm):
    step, cycles = 1 + ppm * 1e-6, 0.375
    tone = np.exp(2j * np.pi * cycles * np.arange(60_000)).astype(np.complex64)
    clock = Resampler(step)
    made = np.concatenate([clock.convert(part) for part in np.split(tone, [0, 7, 300, 20_000])])
    right = np.exp(2j * np.pi * cycles * step * np.arange(len(made)))
    assert 0 <= 60_000 / step - len(made) < 256
    assert np.sqrt(np.mean(np.abs(made - right)[50:] ** 2)) < 1.6e-4 * abs(ppm)


def test_the_equaliser_nears_the_least_squared_error_of_a_linear_filter():
    rng, noise, taps = np.random.default_rng(0), 0.01, [1, 0.5j]
    sent = qpsk(rng.integers(2, size=1200).astype(np.uint8))
    hiss = rng.normal(scale=(noise / 2) ** 0.5, size=1200).view(complex)
    received = (np.convolve(sent, taps)[:600] + hiss).astype(np.complex64)
    made = Equaliser(sent[:32], 600).apply(received)[:-8]
    gain = np.vdot(sent[:-8], made) / len(made)
    sinr = abs(gain) ** 2 / np.mean(np.abs(made - gain * sent[:-8]) ** 2)
    best = 1 / np.mean(noise / (np.abs(np.fft.fft(taps, 256)) ** 2 + noise)) - 1
    assert 10 * np.log10(sinr / best) == pytest.approx(0, abs=1)


def test_samples_that_come_late_lose_their_time_and_no_others():
    backlog = TransmitBuffer(silent_samples=2)
    backlog.add(np.array([1], np.complex64))
    assert backlog.take(5).tolist() == [0, 0, 1, 0, 0]
    backlog.add(np.arange(2, 7, dtype=np.complex64))
    assert backlog.take(3).tolist() == [4, 5, 6]


def test_the_rate_follows_the_view_and_then_what_happens():
    chooser = RateChooser((55, 89, 124, 193))
    assert [chooser.choose(outlook(db, False)) for db in (0, 6, 9, 20)] == [0, 1, 2, 3]
    assert chooser.choose(None) == 0 and chooser.choose(outlook(14, True)) == 0
    rates = []
    for _ in range(1000):  # a radio whose distortion spoils the top rate at a good SINR
        rates.append(chooser.choose(outlook(20, False)))
        chooser.learn(outlook(20, False), rates[-1], 20.0, passed=rates[-1] < 3)
    assert rates[200:].count(2) > 0.9 * 800


def planned(*overrides):
    config = load_config(None, ["backend.type=pair", *overrides])
    keys.shared_key(config.backend, config.spec())
    return config, plan_slots(config.backend, config.spec())


def test_the_air_keeps_a_node_that_pauses_until_its_queue_is_full(ipc):
    config, layout = planned("backend.alone=true", f"backend.air_endpoint={ipc}")
    settings, stopping = replace(config.backend, timeout_s=100), threading.Event()
    server = AirServer(settings, config.spec(), layout, ipc)
    has_flooded, probe = threading.Event(), server._probe

    def hours_of_probes():
        if server._peers and not has_flooded.is_set():
            for _ in range(20_000):
                probe()
            has_flooded.set()

    server._probe = hours_of_probes
    with ThreadPoolExecutor() as pool:
        served = pool.submit(server.serve, stopping)
        try:
            with closing(AirPort(settings, layout, "a", lambda: None)) as port:
                assert has_flooded.wait(100)
                port.write(np.zeros(layout.samples, np.complex64))
                assert len(port.read().samples) == layout.samples
        finally:
            stopping.set()
    served.result()


def test_the_defaults_suit_the_pair():
    config, layout = planned()
    assert (len(layout.frequencies_hz), layout.width_hz, layout.slot_s) == (12, 125e3, 0.01)
    assert (layout.centre_hz, layout.sample_rate_hz) == (915e6, 2e6)
    assert config.risk.source == "learned"
    assert min(config.scenario.fading_correlation, config.scenario.occupancy_correlation) > 0.9
    assert planned("backend.return_link=wire")[1].payload_bytes[0] > layout.payload_bytes[0]


@pytest.mark.parametrize(
    ("overrides", "said"),
    [
        (["backend.slot_s=0.005"], r"slot_s: must be from 0\.006.* return_link: wire"),
        (["backend.slot_s=0.5"], r"to 0\.025 on 125 kHz"),
        (["backend.slot_s=0.0100001"], "whole number"),
        (["backend.sample_rate_hz=1e6"], "takes 2 MS/s"),
        (["backend.impairments.carrier_offset_hz=300 kHz"], "has 250 kHz to spare"),
        (["channels.count=300"], "at most 256"),
        (["backend.key_file=absent"], "absent: no such file"),
        (["backend.key_file=short"], "holds 3 bytes"),
        (["backend.send=a", "backend.receive_udp_port=5000"], "not both"),
        (["backend.send_udp_port=5000", "backend.receive_udp_port=5000"], "circle"),
        (["backend.node_b={driver: soapy, args: driver=x}"], "secret key"),
        (["backend.node_b={driver: soapy, args: driver=x}", "backend.key_file=key"], "be none"),
    ],
)
def test_bad_settings_are_named(overrides, said):
    Path("short").write_text("abc")
    Path("key").write_text("k" * 16)
    with pytest.raises(InputError, match=said):
        planned(*overrides)

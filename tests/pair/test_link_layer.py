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
from flowgraphs.pair.link.rate_adaptation import RateChooser, channel_estimate
from flowgraphs.pair.plan import plan_link
from flowgraphs.pair.ports.air_port import AirPort
from flowgraphs.pair.ports.air_server import AirServer
from flowgraphs.pair.ports.clock_drift import Resampler
from flowgraphs.pair.ports.simulated_radio import TransmitBuffer
from flowgraphs.pair.traffic.manifest import Manifest, TrafficKind
from flowgraphs.pair.traffic.sinks import ByteSink, FileSink, partial_path
from flowgraphs.pair.traffic.sources import ByteSource, FileSource
from flowgraphs.phy.qpsk import qpsk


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
    chooser, sizes = RateChooser(), np.array([55, 89, 124, 170, 193])
    fresh = [channel_estimate(db, False, 3) for db in (0, 6, 9, 20)]
    assert [chooser.choose(seen, sizes) for seen in fresh] == [0, 1, 2, 4]
    assert chooser.choose(channel_estimate(14, True, 3), sizes) == 0
    rates = []
    for _ in range(1000):  # a radio whose distortion spoils the top rate at a good SINR
        rates.append(chooser.choose(fresh[-1], sizes))
        chooser.learn(fresh[-1], rates[-1], 5, passed=rates[-1] < 4)
    assert rates[200:].count(3) > 0.9 * 800


def planned(*overrides):
    config = load_config(None, ["backend.type=pair", *overrides])
    keys.shared_key(config.backend, config.spec())
    return config, plan_link(config.backend, config.spec()).layout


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
                port.write(np.zeros(layout.samples, np.complex64), ())
                assert len(port.read().samples) == layout.samples
        finally:
            stopping.set()
    served.result()


def test_the_defaults_suit_the_pair():
    config, layout = planned()
    assert (len(layout.frequencies_hz), layout.width_hz, layout.slot_s) == (12, 125e3, 0.01)
    assert (layout.band_centre_hz, layout.sample_rate_hz) == (915e6, 2e6)
    assert config.risk.source == "learned"
    assert min(config.scenario.fading_correlation, config.scenario.occupancy_correlation) > 0.9
    assert planned("backend.return_link=wire")[1].splits[0][0].stop > layout.splits[0][0].stop


@pytest.mark.parametrize(("link", "slot_s"), [("air", 0.007), ("wire", 0.004)])
@pytest.mark.parametrize(
    "also", ["backend.send_udp_port=5000", "dwell_limit={window_s: 4}", "seed=1"]
)
def test_the_shortest_slots_that_were_released_are_still_played(link, slot_s, also):
    _, layout = planned(f"backend.return_link={link}", f"backend.slot_s={slot_s}", also)
    assert layout.slot_s == slot_s


@pytest.mark.parametrize(
    ("overrides", "said"),
    [
        (["backend.slot_s=0.005"], r"slot_s: must be from 0\.005.* return_link: wire"),
        (["backend.slot_s=0.5"], r"to 0\.025 on 125 kHz"),
        (["backend.slot_s=0.0100001"], "whole number"),
        (["backend.sample_rate_hz=1e6"], "takes 2 MS/s"),
        (["channels={count: 50, spacing_hz: 2 MHz}", "backend.width_hz=125e3"], "tuning: channel"),
        (["backend.width_hz=200e3"], "more than the channels' spacing"),
        (["backend.tuning=channel", "backend.settle_s=0.008"], "0.008 s to settle"),
        (["backend.tuning=channel", "channels.count=600"], "at most 512"),
        (["backend.tun=a/b"], "a device's name"),
        (["backend.tun=dp0", "backend.return_link=wire"], "needs return_link: air"),
        (["backend.tun=dp0", "backend.send=a"], "only one"),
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

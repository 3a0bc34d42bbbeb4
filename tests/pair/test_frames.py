"""The pair's frames and their encryption, on good bytes and on any others."""

import hashlib
import itertools

import pytest
from cryptography.hazmat.primitives.ciphers import Cipher as BlockCipher
from cryptography.hazmat.primitives.ciphers import algorithms, modes
from hypothesis import given
from hypothesis import strategies as st

from flowgraphs.pair.link.arq import ArqReceiver, ArqSender
from flowgraphs.pair.link.cipher import Cipher
from flowgraphs.pair.link.frames import (
    Accept,
    AnnouncedHop,
    Data,
    FrameCodec,
    Offer,
    SlotMeasurement,
    Status,
)
from flowgraphs.pair.link.hop_agreement import Announcing, HopAgreement
from flowgraphs.pair.link.session import Flight, Session
from flowgraphs.pair.traffic.manifest import Manifest, TrafficKind
from flowgraphs.pair.traffic.sinks import ByteSink
from flowgraphs.pair.traffic.sources import ByteSource

CODECS = [
    FrameCodec(is_b, count, band, two_way, 0 if is_b else 4)
    for is_b, count, band, two_way in itertools.product(*[(0, 1), (2, 12, 300), (0, 1), (0, 1)])
]


def ciphers(key=b"key", terms=b"terms", salt=b"salted"):
    return Cipher(key, terms, 0, salt), Cipher(key, terms, 1, salt)


@given(st.integers(2**20, 2**63), st.integers(0, 2**40))
def test_frames_come_back_as_written_at_any_slot_and_offset(slot, offset):
    found = [
        SlotMeasurement(11, 12.0, False, False, 5),
        SlotMeasurement(0, -3.0, True),
        SlotMeasurement(5, None, True),
        SlotMeasurement(fault="clipping"),
    ]
    view = [(k * 2.0, k % 3 == 0) for k in range(12)]
    segments = [(offset, b"abc"), (offset + 900, b"\0")]
    a, b = FrameCodec(False, 512, False, False, 2), FrameCodec(True, 12, True, True)
    for codec, frame in (
        (a, Offer(Manifest(TrafficKind.FILE, 2**32 - 1, b"digest"))),
        (a, Data([AnnouncedHop(511), AnnouncedHop(0)], None, segments)),
        (b, Accept(offset % 2**32)),
        (b, Data([], Status(slot - 3, offset + 7, 0xBEEF, found, view, True), segments)),
    ):
        assert codec.read(codec.write(frame, 60), slot, offset - 100_000, offset + 50) == frame


@given(st.sampled_from(CODECS), st.binary(max_size=80) | st.binary(min_size=40, max_size=60))
def test_no_bytes_break_the_parser_or_what_acts_on_its_frames(codec, body):
    frame = codec.read(body, 1000, 0, 0)
    if isinstance(frame, Data):
        assert all(0 <= hop.channel < codec.channel_count and hop.split < 3 for hop in frame.hops)
        session = Session(ciphers()[0])
        session.sender = ArqSender(ByteSource(), 0)
        session.sender.fill(50)
        session.launch(Flight(999, 0, 0, None, [(0, 46)], 0))
        receiver = ArqReceiver(ByteSink(Manifest(TrafficKind.FILLER)))
        receiver.take(frame.segments)
        assert receiver.sink.received_bytes <= len(body)
        if frame.status is not None:
            assert len(list(session.settle(frame.status))) <= 1
            assert 0 <= session.acknowledged_bytes <= 46


@given(st.binary(max_size=30))
def test_no_bytes_pass_for_a_beacon_or_a_frame(packet):
    a, b = ciphers()
    assert b.read_hello(packet, 0) is a.read_welcome(packet, 5, 0) is a.open(packet, 5, 0) is None


def test_any_change_of_bit_slot_channel_sender_key_terms_or_salt_is_refused():
    a, b = ciphers()
    packet = a.seal(b"a secret message", 70_000, 3)
    assert b.open(packet, 70_000, 3) == b"a secret message" and len(packet) == 16 + 6
    number = int.from_bytes(packet, "big")
    for bit in range(8 * len(packet)):
        assert b.open((number ^ 1 << bit).to_bytes(len(packet), "big"), 70_000, 3) is None
    assert (
        b.open(packet, 70_001, 3) is b.open(packet, 70_000, 4) is a.open(packet, 70_000, 3) is None
    )
    for other in (ciphers(key=b"other"), ciphers(terms=b"other"), ciphers(salt=b"pepper")):
        assert other[1].open(packet, 70_000, 3) is None
    with pytest.raises(ValueError, match="sealed already"):
        a.seal(b"another", 70_000, 4)


def test_the_payload_is_under_the_key_stream_of_rfc_3610():
    key = hashlib.blake2b(b"terms", digest_size=16, key=b"key", salt=b"salted", person=b"AES-CCM")
    nonce = (9).to_bytes(8, "big") + bytes((0, 2, 0))
    counter_block = bytes([14 - len(nonce)]) + nonce + (1).to_bytes(15 - len(nonce), "big")
    stream = BlockCipher(algorithms.AES(key.digest()), modes.CTR(counter_block)).encryptor()
    assert ciphers()[0].seal(b"x" * 40, 9, 2)[:40] == stream.update(b"x" * 40)


def test_keyed_slots_and_the_others_each_use_every_channel_once_a_round():
    hops = HopAgreement(Announcing(6, 3, True), (1, 4, 5, 7, 9), b"key", 50)
    keyed = [hops.keyed_channel(slot) for slot in range(400) if hops.is_keyed(slot)]
    others = [hops.keyed_channel(slot) for slot in range(400) if not hops.is_keyed(slot)]
    for played in (keyed, others[4:]):
        rounds = [played[first : first + 5] for first in range(0, 50, 5)]
        assert all(sorted(each) == [1, 4, 5, 7, 9] for each in rounds)
        assert len(set(map(tuple, rounds))) > 5

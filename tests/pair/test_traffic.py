"""Queues, packets and the flows that they are sorted into."""

import struct

from hypothesis import given
from hypothesis import strategies as st

from flowgraphs.pair.traffic.fair_queue import FairQueue
from flowgraphs.pair.traffic.interfaces import PacketInterface
from flowgraphs.pair.traffic.manifest import Manifest, TrafficKind
from flowgraphs.pair.traffic.packets import PacketSink, PacketSource
from flowgraphs.pair.traffic.tun import ip_flow

IP = Manifest(TrafficKind.IP)


class Lists(PacketInterface):
    def __init__(self, packets):
        self.waiting, self.written = list(packets), []

    def read(self):
        return self.waiting.pop(0) if self.waiting else None

    def write(self, packet):
        self.written.append(packet)

    def flow_of(self, packet):
        return ip_flow(packet)

    def close(self):
        pass


def ipv4(protocol, port, fragment=0):
    header = struct.pack(
        ">BBHHHBBH4s4s", 0x45, 0, 28, 1, fragment, 64, protocol, 0, b"here", b"away"
    )
    return header + struct.pack(">HHI", port, 80, 0)


def test_flows_are_told_apart_by_protocol_and_port_but_fragments_stay_together():
    assert len({ip_flow(ipv4(*flow)) for flow in ((6, 1), (6, 2), (17, 1), (1, 1))}) == 4
    assert ip_flow(ipv4(1, 1)) == ip_flow(ipv4(1, 2))
    assert ip_flow(ipv4(17, 1, fragment=0x2000)) == ip_flow(ipv4(17, 2, fragment=185))


@given(st.lists(st.binary(max_size=70), max_size=20), st.integers(1, 100))
def test_any_packets_cross_whole_once_and_in_the_order_of_their_flow(packets, room):
    near, far = Lists(packets), Lists([])
    source, sink = PacketSource(IP, near, FairQueue(10_000, 100)), PacketSink(IP, far)
    source.poll(0)
    while piece := source.read(room):
        sink.write(piece)
    assert sorted(far.written, key=ip_flow) == sorted(packets, key=ip_flow)


def test_a_small_packet_passes_a_bulk_transfer_and_two_transfers_share_the_bytes():
    queue = FairQueue(10**6, 100)
    for _ in range(100):
        queue.add(b"large", b"L" * 1500, 0)
        for _ in range(3):
            queue.add(b"small", b"s" * 500, 0)
    taken = b"".join(queue.take()[1] for _ in range(100))
    assert abs(taken.count(b"L") - taken.count(b"s")) <= 1500
    queue.add(b"ping", b"ping", 1)
    assert queue.take() == (1, b"ping")


def test_a_queue_is_bounded_in_bytes_at_the_largest_flows_cost_and_in_time():
    queue = FairQueue(3000, 10)
    for key, size, slot in ((b"bulk", 1500, 0), (b"bulk", 1500, 1), (b"ping", 84, 5)):
        queue.add(key, bytes(size), slot)
    assert (queue.size_bytes, queue.overflowed) == (1584, 1)
    queue.expire(11)
    assert (queue.expired, queue.take(), queue.take()) == (1, (5, bytes(84)), None)

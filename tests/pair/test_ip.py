"""The real ping and iperf3 between two network namespaces that only the air joins."""

import json
import re
import subprocess
import sys
from pathlib import Path

import pytest
from support.processes import DPACT, dpact, is_alive, sets, wait_until

import dpact_sdr
from dpact_sdr.bringup.ip_demo import ADDRESSES, IpTestbed

pytestmark = pytest.mark.gnuradio

FAR = ADDRESSES["b"]
# By the sample clock, on four channels, so that a busy machine only makes it slower.
LINK = {"policy.type": "keyed", "risk.source": "none", "scenario.jammer.type": "sweep"}
LINK |= {"channels.count": 4, "slots": 10**7, "backend.queue_s": 20, "backend.timeout_s": 100}
ECHO = """
import socket
with socket.create_server(("", 7)) as server:
    print(flush=True)
    peer = server.accept()[0]
    while piece := peer.recv(999):
        peer.sendall(piece)
"""
TALK = f"""
import socket, sys
stream = socket.create_connection(("{FAR}", 7), 200).makefile("rw")
for line in sys.stdin:
    print(line, end="", file=stream, flush=True)
    print(stream.readline(), end="", flush=True)
"""


def test_ping_iperf3_and_a_connection_that_outlives_node_b():
    with IpTestbed(sets(LINK), ["--out", "run"]) as testbed:

        def on(node, *command, **streams):
            return testbed.spawn(node, *command, stdout=subprocess.PIPE, **streams)

        on("b", "iperf3", "--server")
        testbed.await_link(200)
        said = on("a", "ping", "-c3", "-i0.2", "-s1472", "-Mdo", "-w100", FAR).communicate()[0]
        assert re.findall(r"icmp_seq=(\d+)", said)[:3] == ["1", "2", "3"] and "DUP" not in said
        said = on("a", "iperf3", "-c", FAR, "-n8K", "-l1K", "-R", "--json").communicate()[0]
        assert json.loads(said)["end"]["sum_received"]["bytes"] >= 8192
        on("b", sys.executable, "-c", ECHO).stdout.readline()
        talker = on("a", sys.executable, "-c", TALK, stdin=subprocess.PIPE)
        for line in ("before\n", "after\n"):
            print(line, end="", file=talker.stdin, flush=True)
            assert talker.stdout.readline() == line
            if line == "before\n":
                testbed.start("b")
        holders = [int(testbed.prefix(node)[1].partition("=")[2]) for node in "ab"]
        testbed.finish()
    wait_until(lambda: not any(map(is_alive, holders)))
    flows = json.loads(Path("run/summary.json").read_text())["flows"]
    assert all(flows[way]["delivered_packets"] >= 10 for way in ("a_to_b", "b_to_a"))
    assert dpact_sdr.load_run("run").num_rows > 50


@pytest.mark.parametrize(
    ("before", "said"),
    [
        ("true", r"no device dp0; make it with: sudo ip tuntap add dev dp0 mode tun user \w+ &&"),
        ("ip tuntap add dev dp0 mode tun", "dp0 is down; run: sudo ip link set dp0 up"),
    ],
)
def test_a_device_that_is_not_ready_is_named_with_the_command_to_run(before, said):
    script = f'{before} && exec "$@"'
    command = ["unshare", "-rn", "sh", "-c", script, "sh", *DPACT, "node", "b"]
    result = subprocess.run([*command, "--set=backend.tun=dp0"], capture_output=True, text=True)
    assert result.returncode != 0 and re.search(said, result.stderr), result.stderr


def test_one_run_cannot_hold_both_ends_of_a_device():
    said = dpact("run", *sets({"backend.type": "pair", "backend.tun": "dp0"}), code=2).stderr
    assert "dpact ip-demo" in said

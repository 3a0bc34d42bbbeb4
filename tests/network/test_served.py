"""A served network, whose links are played by separate programs."""

import contextlib
import json
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
import zmq
from support.processes import ROOT, serve, sets
from support.runs import Log

import dpact_sdr
from dpact_sdr.wire.network_responder import NetworkPlan
from dpact_sdr.wire.server import NetworkServer
from sim_backend.backend import SimBackend

WORLD = {"slots": 30, "seed": 4, "policy": "uniform", "network.links": 2}


@contextlib.contextmanager
def served(settings, **plan):
    spec = dpact_sdr.load_config(None, settings).spec()
    server = NetworkServer(SimBackend(None), NetworkPlan(spec, **plan), "tcp://127.0.0.1:0")
    thread = threading.Thread(target=server.serve)
    thread.start()
    try:
        yield server.endpoint
    finally:
        server.stop()
        thread.join()


@contextlib.contextmanager
def guest(endpoint, run="guest"):
    """`ask` sends a request and gives its answer. It uses pyzmq alone."""
    with zmq.Context() as context, context.socket(zmq.REQ) as socket:
        socket.rcvtimeo, socket.linger = 60_000, 0
        socket.connect(endpoint)

        def ask(kind, **fields):
            socket.send_json({"type": kind, "run": run, **fields})
            return json.loads(socket.recv().partition(b"\0")[0])

        yield ask


def test_a_controller_of_protocol_1_plays_a_link_against_ours():
    settings = WORLD | {"network.each.0.external": True}
    program = [sys.executable, ROOT / "tests/release/programs/protocol1_controller.py"]
    with serve("tcp://127.0.0.1:0", *sets(settings)) as server, ThreadPoolExecutor() as pool:
        theirs = pool.submit(subprocess.check_output, [*program, server.endpoint])
        ours = dpact_sdr.run(None, settings | {"backend.endpoint": server.endpoint}, out="ours")
    its_hops = {"network.each.0.policy": {"type": "sequence", "channels": list(range(12))}}
    together = dpact_sdr.run(None, WORLD | its_hops, out="together", in_process=True)
    assert json.loads(theirs.result()) == Log("together/link-0").reward.tolist()
    assert (Log("ours/link-1").reward == Log("together/link-1").reward).all()
    assert [link["link"] for link in ours.links] == [1]
    assert ours.share_of_best == pytest.approx(together.share_of_best)


def test_two_plain_runs_share_it_and_then_two_more():
    plain = {"slots": 30, "seed": 4, "policy": "uniform"}
    together = dpact_sdr.run(None, WORLD, in_process=True)
    with served(WORLD) as endpoint, ThreadPoolExecutor() as pool:
        for _ in range(2):
            runs = pool.map(dpact_sdr.run, [None] * 2, [plain | {"backend.endpoint": endpoint}] * 2)
            found = {run.link_index: run.goodput_mbps for run in runs}
            assert found == {link["link"]: link["goodput_mbps"] for link in together.links}


@pytest.mark.parametrize("dies_in", [0, 10])
def test_a_link_whose_controller_dies_falls_silent_and_the_rest_go_on(dies_in):
    """It dies before its first hop or later, and our wait outlasts our own timeout."""
    ours = {"policy": {"type": "fixed", "channel": 3}, "slots": 30, "backend.timeout_s": 2}
    waits = {"start_timeout_s": 20.0 if dies_in else 2.5, "slot_timeout_s": 2.5}
    with served(WORLD, **waits) as endpoint, guest(endpoint) as ask, ThreadPoolExecutor() as pool:
        assert ask("hello", protocol=2, spec={})["info"]["link_count"] == 2
        run = pool.submit(dpact_sdr.run, None, ours | {"backend.endpoint": endpoint}, out="run")
        for slot in range(dies_in):
            result = ask("step", slot=slot, channel=3)
            assert result["hit"] and result == ask("step", slot=slot, channel=3)
        assert run.result().complete
        assert "went on without it" in ask("step", slot=dies_in, channel=3)["message"]
    assert (Log("run").true_collided == (Log("run").slot < dies_in)).all()
    assert any("The network's own seed held" in note for note in run.result().notes)


def test_what_cannot_be_served_is_refused_and_spoils_nothing():
    with served(WORLD) as endpoint:
        with pytest.raises(dpact_sdr.InputError, match="seed: differs from that of the network"):
            dpact_sdr.run(None, WORLD | {"seed": 5, "backend.endpoint": endpoint})
        with guest(endpoint, "a") as a, guest(endpoint, "b") as b, guest(endpoint, "c") as c:
            assert a("hello", protocol=2, spec={"link_index": 2})["code"] == "bad_input"
            assert a("hello", protocol=9, spec={})["code"] == "version"
            assert a("hello", protocol=2, spec={"link_index": 1})["info"]["link_index"] == 1
            assert b("hello", protocol=2, spec={})["info"]["link_index"] == 0
            assert c("hello", protocol=2, spec={})["code"] == "busy"
            assert c("step", slot=0, channel=0)["code"] == "unknown_run"
            assert a("step", slot=0, channel=12)["code"] == "malformed"
            assert a("step", slot=1, channel=0)["code"] == "out_of_order"
            assert a("bye")["type"] == b("bye")["type"] == b("bye")["type"] == "bye"
        assert dpact_sdr.run(None, WORLD | {"backend.endpoint": endpoint}).complete

"""Each example is compiled by grcc, run, and played against."""

import os
import subprocess
from pathlib import Path

import pytest
from support.processes import DPACT, EXAMPLES, dpact, gnuradio_python, serving, started
from support.runs import play

pytestmark = pytest.mark.gnuradio

FLOWGRAPHS = [
    EXAMPLES / f"companion/{name}.grc" for name in ("headless", "own_channel", "waterfall")
]


@pytest.fixture
def display(program):
    command = [program("Xvfb"), "-displayfd", "1", "-nolisten", "tcp"]
    with started(*command, stderr=subprocess.DEVNULL) as server:
        yield os.environ | {"DISPLAY": f":{server.stdout.readline().strip()}"}
        server.terminate()
        server.wait(10)


@pytest.mark.parametrize("file", FLOWGRAPHS, ids=lambda path: path.stem)
def test_an_example_serves_runs(file, ipc, display):
    with serving(*DPACT, "companion", file, "--run", "--bind", ipc, env=display) as graph:
        settings = {"backend.endpoint": ipc, "risk.source": "learned", "policy.type": "sequence"}
        settings["backend.timeout_s"] = 60  # its window may still be coming up
        for _ in range(2):
            log = play(settings | {"slots": 120})
            assert log.summary.packet_delivery > 0.3
        if file.stem == "own_channel":  # its tone holds channel 3
            assert log.context[:, :, 3].mean(axis=0).round().tolist() == [1, 1, 1, 0, *[1] * 8]
        else:
            assert log.summary.hit_detection_rate > 0.9
        graph.terminate()
        assert graph.wait(20) == 0


def test_a_signal_never_has_two_threads_join_the_blocks_at_once(ipc):
    """That is a race inside Boost, which only now and then shows as a segmentation fault."""
    seen = gnuradio_python(Path(__file__).with_name("stopped_by_signal.py"), ipc)
    assert seen == ["enters", "leaves"] * 2


def test_a_flowgraph_keeps_the_protocol_and_refuses_another_plan(ipc):
    file = EXAMPLES / "companion/headless.grc"
    with serving(*DPACT, "companion", file, "--run", "--bind", ipc):
        dpact("check", "--endpoint", ipc)
        other = ["--set", f"backend.endpoint={ipc}", "--set", "channels.count=8"]
        assert "the flowgraph has 12 channels" in dpact("run", *other, code=2).stderr


def test_a_broken_flowgraph_is_explained(tmp_path):
    text = (EXAMPLES / "companion/headless.grc").read_text()
    (tmp_path / "bad.grc").write_text(text.replace("band: band", "band: nothing"))
    error = dpact("companion", "bad.grc", "--run", code=2).stderr
    assert "bad.grc" in error and "nothing" in error

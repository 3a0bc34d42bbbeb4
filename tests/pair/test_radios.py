"""Narrowband nodes on the loopback driver's imitations of two Plutos."""

import os
import re
from pathlib import Path

import pytest
from support.loopback import loopback_driver  # noqa: F401
from support.processes import EXAMPLES, dpact, dpact_json, sets

pytestmark = pytest.mark.gnuradio

BENCH = {"channels": "{count: 6, first_hz: 902.5 MHz, spacing_hz: 5 MHz}", "slots": 900}
BENCH |= {"policy.type": "keyed", "risk.source": "none"}


@pytest.fixture(autouse=True)
def bench(loopback_driver, monkeypatch):  # noqa: F811
    text = (EXAMPLES / "benches/two_plutos_902.yaml").read_text()
    Path("bench.yaml").write_text(text.replace("transmit: false", "transmit: true"))
    Path("link.key").write_bytes(os.urandom(32))
    Path("send.bin").write_bytes(os.urandom(6000))
    monkeypatch.setenv("DPACT_LOOPBACK", "medium=medium")
    yield
    Path("medium").unlink(missing_ok=True)


def test_a_file_crosses_25_mhz():
    # Guards longer than the example's, for a busy machine makes every retune late. A B that also
    # transmits loses time whenever its host stalls, so its reports go by wire.
    roomy = {"backend.settle_s": 0.08, "backend.slot_s": 0.1, "backend.return_link": "wire"}
    summary = dpact_json("run", "bench.yaml", *sets(BENCH | roomy))
    assert Path("received.bin").read_bytes() == Path("send.bin").read_bytes()
    assert summary["channels_used"] == 6


def test_a_slot_too_short_for_the_retune_is_refused_with_the_shortest():
    short = {"backend.settle_s": 0.001, "backend.slot_s": 0.01}
    said = dpact("run", "bench.yaml", *sets(BENCH | short), code=2).stderr
    assert int(re.search(r"the shortest slot that will do is (\d+) ms", said)[1]) > 20

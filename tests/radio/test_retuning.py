"""Radios that retune in every slot: gr-soapy on the loopback driver, and the check of a bench."""

from pathlib import Path

import pytest
from support.loopback import loopback_driver  # noqa: F401
from support.processes import gnuradio_python

from dpact_sdr.core.errors import SettingError
from flowgraphs.devices.bench.check import check_bench
from flowgraphs.devices.bench.ends import Bench, End
from flowgraphs.devices.retune_budget import RetuneBudget
from flowgraphs.devices.tuning import Tuning
from flowgraphs.settings import DeviceSettings

pytestmark = [pytest.mark.gnuradio, pytest.mark.usefixtures("loopback_driver")]

SCRIPT = Path(__file__).with_name("hopping_on_loopback.py")


def test_a_transmitter_sends_each_burst_whole_and_only_on_its_own_channel():
    seen = gnuradio_python(SCRIPT, "false")
    assert seen["heard"] == [0, 4, 8, 12]
    assert seen["retune_s"] >= 5 * 4096 / 5e5 + 0.002  # the driver's buffers, and its call


def test_a_receiver_follows_and_says_when_it_was_too_late():
    seen = gnuradio_python(SCRIPT, "true")
    assert len(seen["heard"]) >= 8 and not seen["overflows"]
    # A busy machine makes some retunes late. One that is just in time may still cost a few samples.
    assert len(set(range(16)) - set(seen["heard"]) - set(seen["late"])) <= 2


def test_the_check_times_a_slow_retune_and_gives_the_shortest_slot(monkeypatch):
    monkeypatch.setenv("DPACT_LOOPBACK", "medium=medium,lock_s=0.06")
    device = DeviceSettings(
        "soapy", "driver=plutosdr", None, True, 902e6, 928e6, tx_gain_db=70, rx_gain_db=40
    )
    tunings = tuple(Tuning(hz, 5e5, (hz + 1e5,), 125e3) for hz in (902.2e6, 927.5e6))
    ends = (
        End("node A", "backend.node_a", device, tunings, sends=True, listens=False),
        End("node B", "backend.node_b", device, tunings, sends=False, listens=True),
    )
    budget = RetuneBudget(0.005, 0.01, ("backend.settle_s",))
    report = check_bench(Bench(ends, 1e5, 2.0, 6e4, 5.0, budget))
    Path("medium").unlink()
    retune = report["retune"]
    assert 0.06 < retune["heard_s"] <= retune["retune_s"] < retune["guard_s"]
    assert retune["shortest_slot_s"] == pytest.approx(retune["guard_s"] + 0.01)
    assert f"slot that will do is {retune['shortest_slot_s'] * 1e3:g} ms" in report["problems"][-1]
    with pytest.raises(
        SettingError, match=r"backend\.settle_s to 0\.09, and backend\.slot_s to 0\.1 "
    ):
        budget.require(0.085)

"""Each mistake in wiring or rates is named as the flowgraph starts."""

from pathlib import Path

import pytest
from support.loopback import loopback_driver  # noqa: F401
from support.processes import gnuradio_python

pytestmark = pytest.mark.gnuradio

EXPECTED = {
    "air to radio": "error: the Air holds a jammer, so it never runs beside a transmitter",
    "air to radio by alias": "never runs beside a transmitter",
    "no /proc": "error: the Air failed: it needs Linux's /proc to make sure that no transmitter",
    "no hops": "error: the Hopper needs its `hop` port wired or a list of channels",
    "no rate": "needs its sample_rate_hz",
    "throttle's rate": "expects 1e+06 S/s, but is wired to throttle0 at 2e+06",
    "fractional slot": "slot_s is 4.4 samples",
    "decimations": "the Slot Meter expects 250000 S/s, but is wired to the Dehopper at 125000",
    "factors": "note: The Hopper takes 250000 S/s, and the Dehopper gives 125000",
    "no dehopper": "the Slot Meter goes after a Dehopper",
    "dropped guard": "keep the guard",
    "other slots": "the Hopper has slots of 0.004 s, and the Hop Controller of 0.008 s",
    "other channels": "different frequencies_hz",
    "tune for hop": "`tune` is wired to a port that needs its `hop`",
    "no stream": "note: The Hop Controller has no stream",
    "no report": "note: Nothing is wired to the Hop Controller's `report`",
    "hop for tune": "needs the Hop Controller's `tune`",
    "swapped": "the Spectrum Sensor's `sensing` is wired to the Hop Controller's `report`",
    "no guard": "note: With little or no guard",
    "interpolation": "interpolation 7 does not divide the slot's 4000 samples",
    "lead": "lead must be a whole number, from 1",
    "channel": "from 0 to 5, not 6",
    "scenario": "unknown key, 'ocupancy'",
}


@pytest.mark.usefixtures("loopback_driver")
def test_mistakes_are_named_and_no_jamming_reaches_a_radio():
    said = gnuradio_python(Path(__file__).parent / "programs/mistakes.py")
    assert said.keys() == EXPECTED.keys()
    assert {name: said[name] for name, words in EXPECTED.items() if words not in said[name]} == {}
    assert Path("emissions.txt").read_text() == ""

"""A run that an earlier release began on a recording is finished by the rules it began with."""

from pathlib import Path

import pytest

import dpact_sdr
from dpact_sdr.config.document import from_python
from dpact_sdr.config.loading import build_config

INPUTS = Path(__file__).with_name("inputs")


@pytest.mark.parametrize(
    ("name", "released_mbps"),
    [
        ("k7_jammed_unlogged.k7", 4.0),
        ("soapy_linear.csv", 4.0),
        ("restamp.sigmf-meta", 2.5052),
        ("offset_half.sigmf-meta", 3.9215),
        ("short_segments.sigmf-meta", 3.9684),
        ("hackrf_barrage.csv", 4.0),
        ("scan4.sigmf-meta", 1.3394),
        ("dc_spike.sigmf-meta", 3.6184),
        ("hackrf_appended_widths.csv", 2.0),
        ("any_numbers.csv", 4.0),
    ],
)
def test_a_stored_config_keeps_its_figures(name, released_mbps):
    stored = {"backend": {"type": "trace", "path": str(INPUTS / name)}, "slots": 200}
    stored |= {"policy": {"type": "uniform"}, "scenario": {"jammer": {"type": "none"}}}
    config = build_config([from_python(stored)], stored=True)
    summary = dpact_sdr.run(config, in_process=True)
    assert summary.goodput_mbps == pytest.approx(released_mbps, abs=1e-4)


@pytest.mark.parametrize(
    ("name", "more", "released_mbps"),
    [
        ("gap_floor.cs8", {"sample_rate_hz": 1e6, "centre_hz": 915e6}, 0.7429),
        ("dbm_table.csv", {"values": "db"}, 0.0),
    ],
)
def test_so_does_one_of_the_second_release(name, more, released_mbps):
    backend = {"type": "trace", "path": str(INPUTS / name), "first_release_rules": False, **more}
    stored = {"backend": backend | {"remove_dc": True}, "slots": 90, "policy": {"type": "uniform"}}
    stored |= {"scenario": {"jammer": {"type": "none"}}}
    summary = dpact_sdr.run(build_config([from_python(stored)], stored=True), in_process=True)
    assert summary.goodput_mbps == pytest.approx(released_mbps, abs=1e-4)

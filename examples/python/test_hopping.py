"""A check for your own CI: pytest test_hopping.py"""

import pytest

import dpact_sdr


@pytest.mark.parametrize("jammer", ["sweep", "predictive"])
def test_the_link_survives(jammer):
    config = {
        "slots": 3000,
        "policy": {"type": "planner"},
        "risk": {"source": "learned"},
        "scenario": {"jammer": {"type": jammer}},
        "expect": {"min_goodput_mbps": 3.2, "max_hit_rate": 0.15},
    }
    assert dpact_sdr.run(config).unmet_expectations == []

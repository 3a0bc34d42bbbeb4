from pathlib import Path

import pytest
from support.processes import dpact, dpact_json, sets

from dpact_sdr.experiments.calibrate import scale_tau
from dpact_sdr.experiments.reproduce import compare
from dpact_sdr.experiments.statistics import Mean


def test_reproduce_prints_ours_beside_the_paper_and_fails_on_a_miss():
    found = dpact_json("reproduce", "--quick", "--table", "frontier", "--out", "kept")
    assert found["figures"] == 36 and found["misses"] == []
    ours = found["tables"]["frontier"]["rows"]["τ=0.11 Safe95"]["goodput_mbps"]["ours"]
    printed = dpact("reproduce", "--quick", "--table", "frontier", "--out", "kept").stdout
    assert any(f"{ours:.3f}" in line and "3.111" in line for line in printed.splitlines())
    results = Path("kept/results.jsonl")
    results.write_text(results.read_text().replace('"goodput_mbps": 3.', '"goodput_mbps": 9.'))
    said = dpact("reproduce", "--quick", "--table", "frontier", "--out", "kept", code=1)
    assert "MISS" in said.stdout and "τ=0.11 Safe95: goodput_mbps disagrees" in said.stderr


@pytest.mark.parametrize(
    ("metric", "gap", "miss"),
    [("goodput_mbps", 0.039, False), ("goodput_mbps", -0.041, True), ("hit_rate", 0.016, True)],
)
def test_a_miss_lies_beyond_our_interval_by_more_than_the_tolerance(metric, gap, miss):
    assert compare(metric, Mean(1.0, 0.01, 20), 1.0 + gap).miss == miss


def test_calibrate_finds_the_papers_budget_on_other_seeds():
    found = dpact_json("calibrate", "--seeds", 3, "--tau=0.1", "--tau=0.11", "--tau=0.12")
    assert found["tau"] == 0.11 and found["seeds"] == [1001, 1002, 1003]


def test_calibrate_keeps_clear_of_the_configs_seed_and_scales_to_its_k():
    settings = sets({"seed": 1001, "slots": 500, "channels.count": 4})
    found = dpact_json("calibrate", "--seeds", 2, "--jobs", 1, *settings)
    assert 1001 not in found["seeds"] and found["tau"] > 1 / 4
    assert [scale_tau(0.11, 1 / count) for count in (8, 16, 32)] == pytest.approx(
        [0.1505, 0.0898, 0.0594]  # the paper's scaling table
    )

"""Presets, the Air's own arguments, and the sweep of jammer-to-signal ratio."""

import math
from pathlib import Path

import pytest
from scipy.special import j0
from support.processes import ROOT, dpact, dpact_json

from dpact_sdr import InputError, load_config
from dpact_sdr.core.presets import AIR_PRESETS
from dpact_sdr.experiments.sweep import load_plan, load_sweep
from dpact_sdr.experiments.sweep_file import read_sweep
from dpact_sdr.reports.jamming_curves import find_curves
from flowgraphs.air.arguments import read_scenario

SWEEP = """
base: {slots: 40, policy: keyed, scenario: {preset: cable, jammer: none, emitters: [barrage]}}
seeds: 1
grid: {scenario.emitters.0.power_db: [30, -20]}
"""


@pytest.mark.parametrize("name", AIR_PRESETS)
def test_a_preset_fills_both_sections_and_its_correlation_is_its_dopplers(name):
    config = load_config({"backend": "pair", "scenario": {"preset": name}})
    scenario, impairments = AIR_PRESETS[name]
    assert scenario.items() <= vars(config.scenario).items()
    assert impairments.items() <= vars(config.backend.impairments).items()
    assert load_config(config.to_dict()) == config
    if doppler_hz := config.backend.impairments.doppler_hz:
        wanted = 1 - j0(2 * math.pi * doppler_hz * 1e-3)
        assert 1 - config.scenario.fading_correlation == pytest.approx(wanted, rel=0.02)


def test_what_the_user_sets_wins_over_a_preset():
    own = ["scenario.preset=vehicle_915", "scenario.fading_bandwidth_hz=0"]
    assert load_config(None, own).scenario.fading_bandwidth_hz == 0
    config = load_config({"backend": {"type": "gnuradio", "impairments": {"doppler_hz": 0}}}, own)
    assert config.backend.impairments.doppler_hz == 0 < config.backend.impairments.multipath_us
    with pytest.raises(InputError, match="cannot change during a run"):
        load_config({"timeline": [{"from_slot": 5, "scenario": {"preset": "cable"}}]})


@pytest.mark.parametrize(
    ("scenario", "words"),
    [
        ({"emitters": [{"type": "tone", "power_db": 61}]}, "power_db: must be .* at most 60"),
        ({"emitters": [{"type": "tone", "duty": 1}]}, "unknown key, 'duty'"),
        ({"emitters": {"type": "tone"}}, "must be like"),
        ({"fading": "rice"}, "one of rayleigh, none"),
        ({"preset": "garden"}, "one of cable"),
        ({"rician_k": math.nan}, "rician_k"),
    ],
)
def test_a_scenario_given_in_python_is_checked(scenario, words):
    with pytest.raises(InputError, match=words):
        read_scenario(scenario)


def test_the_shipped_sweep_plays_every_emitter_that_needs_no_file():
    from dpact_sdr.core import plugins

    plan = read_sweep(ROOT / "examples/experiments/emitters.yaml")
    played = {cell.config["scenario"]["emitters"][0]["type"] for cell in plan.cells}
    ours = {
        name
        for name in plugins.targets(plugins.EMITTERS)
        if plugins.is_ours(plugins.EMITTERS, name)
    }
    assert played >= ours - {"recording"}


@pytest.mark.gnuradio
def test_a_sweep_of_a_users_flowgraph_draws_delivery_against_jamming():
    Path("sweep.yaml").write_text(SWEEP)
    flowgraph = ROOT / "examples/companion/gmsk.grc"
    dpact_json("sweep", "sweep.yaml", "--flowgraph", flowgraph, "--out", "out")
    curve = find_curves(load_plan(Path("out")), load_sweep(Path("out")).cells)[""]["barrage"]
    for metric in ("packet_delivery", "slots_through"):
        delivery = {round(db): cell.metrics[metric].mean for db, cell in curve.items()}
        assert delivery[-20] > 0.8 and delivery[30] == 0
    dpact("report", "out")
    assert next(Path("out").rglob("delivery_against_jamming.png"))
    Path("out/results.jsonl").unlink()
    assert "--flowgraph" in dpact("sweep", "--resume", "out", code=2).stderr

"""The paper's Safe95 rule: of the Pareto-efficient budgets that keep 95% of D-PACT-Hit's
goodput, the one with the least expected hit."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from dpact_sdr.config.checks import known_channel_count, located
from dpact_sdr.config.loading import load_config
from dpact_sdr.config.model import Config
from dpact_sdr.control.connection import connect
from dpact_sdr.core.errors import InputError, SettingError
from dpact_sdr.experiments.own_types import origins_of
from dpact_sdr.experiments.paper import CALIBRATION_FIRST_SEED, FRONTIER_TAUS
from dpact_sdr.experiments.plan import Cell
from dpact_sdr.experiments.statistics import Mean, mean_of
from dpact_sdr.experiments.workers import Workers

_PAPER_UNIFORM_RISK = 1 / 12
_WIDER_TAUS = ((0.16, 0.18, 0.2), (0.23, 0.26, 0.3), (0.35, 0.4, 0.5), (0.65, 0.8, 1.0))
"""Tried in turn where none of the paper's budgets keeps enough."""


@dataclass(frozen=True)
class Point:
    tau: float | None
    """None for D-PACT-Hit."""
    goodput_mbps: Mean
    expected_hit: Mean
    hit_rate: Mean


@dataclass(frozen=True)
class Calibration:
    tau: float | None
    """None if no budget tried keeps enough."""
    retain: float
    seeds: list[int]
    hit: Point
    points: list[Point]


def scale_tau(tau: float, uniform_risk: float) -> float:
    """The budget with the same excess over M/K, as a share of 1 − M/K, as the paper's has."""
    excess = (tau - _PAPER_UNIFORM_RISK) / (1 - _PAPER_UNIFORM_RISK)
    return round(uniform_risk + excess * (1 - uniform_risk), 4)


def choose(points: Sequence[Point], least_goodput_mbps: float) -> float | None:
    """The least expected hit, and then the most goodput, is always Pareto-efficient."""
    enough = [point for point in points if point.goodput_mbps.mean >= least_goodput_mbps]
    if not enough:
        return None
    return min(enough, key=lambda p: (round(p.expected_hit.mean, 9), -p.goodput_mbps.mean)).tau


def calibrate(
    config: Config,
    workers: Workers,
    *,
    seed_count: int = 20,
    first_seed: int | None = None,
    retain: float = 0.95,
    taus: Sequence[float] = (),
    folder: Path | None = None,
) -> Calibration:
    """On seeds from 1001 by default, and never on the config's own."""
    first = CALIBRATION_FIRST_SEED if first_seed is None else first_seed
    with located(config):
        if first <= config.seed < first + seed_count:
            if first_seed is not None:
                raise SettingError("seed", "is one of the calibration seeds; change --first-seed")
            first = config.seed + CALIBRATION_FIRST_SEED
        if any(phase.policy != config.policy for phase in config.timeline):
            raise SettingError("timeline", "changes the policy, so there is no one tau to choose")
        if config.risk.source == "none":
            raise SettingError("risk.source", "is none, so tau has no effect")
    seeds = list(range(first, first + seed_count))

    def measure(budgets: Sequence[float | None]) -> list[Point]:
        cells = {tau: _cell(config, tau) for tau in budgets}
        jobs = {tau: [cell.job(seed) for seed in seeds] for tau, cell in cells.items()}
        results = workers.play((job for group in jobs.values() for job in group), folder)
        points = []
        for tau, group in jobs.items():
            goodput, expected, hit = (
                mean_of(results[job.key][name] for job in group)
                for name in ("goodput_mbps", "expected_hit", "hit_rate")
            )
            if goodput is None or hit is None:
                raise InputError("tau is chosen by goodput and hits, and this backend lacks one")
            points.append(Point(tau, goodput, expected or hit, hit))
        return points

    grids: list[Sequence[float]] = [sorted(set(taus))]
    if not taus:
        uniform_risk = config.jammer_budget / _channel_count(config)
        grids = [
            [scale_tau(tau, uniform_risk) for tau in grid] for grid in (FRONTIER_TAUS, *_WIDER_TAUS)
        ]
    hit, *points = measure([None, *grids.pop(0)])
    while (tau := choose(points, retain * hit.goodput_mbps.mean)) is None and grids:
        points += measure(grids.pop(0))
    return Calibration(tau, retain, seeds, hit, points)


def _cell(config: Config, tau: float | None) -> Cell:
    mode = {"policy.mode": "hit"} if tau is None else {"policy.mode": "safe", "policy.tau": tau}
    variant = load_config(config, {"policy.type": "dpact"} | mode)
    return Cell({"tau": str(tau)}, variant.to_dict(), origins_of(variant))


def _channel_count(config: Config) -> int:
    if (count := known_channel_count(config)) is not None:
        return count
    with connect(config.backend, in_process=True) as backend, located(config):
        return backend.open(config.spec())[0].channel_count

"""Plays a sweep into a folder, and sums up what a folder holds."""

import dataclasses
import shlex
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from dpact_sdr.experiments.own_types import plugin_options
from dpact_sdr.experiments.plan import SWEEP_VERSION, Cell, SweepPlan, is_sweep, load_plan, plan_in
from dpact_sdr.experiments.statistics import Mean, mean_of, paired_difference
from dpact_sdr.experiments.store import Metrics, read_results
from dpact_sdr.experiments.workers import LINK_METRICS, METRICS, NETWORK_METRICS, Workers
from dpact_sdr.experiments.worst_cases import WorstCase, worst_cases
from dpact_sdr.runlog import folder as files
from dpact_sdr.runlog.caveats import unmet_expectations
from dpact_sdr.runlog.export import write_csv

__all__ = ["CellSummary", "SweepSummary", "is_sweep", "load_plan", "load_sweep", "run_sweep"]

TABLE_FILE = "summary.csv"


@dataclass(frozen=True)
class CellSummary:
    name: str
    settings: dict[str, str]
    metrics: dict[str, Mean | None]
    versus: str | None
    """The cell that `differences` are from."""
    differences: dict[str, Mean | None]
    """Paired by seed."""


@dataclass(frozen=True)
class SweepSummary:
    axes: dict[str, list[str]]
    seeds: list[int]
    runs: int
    complete: bool
    cells: list[CellSummary]
    warnings: list[str]
    worst_cases: list[WorstCase]
    unmet_expectations: list[str]

    @property
    def outcome(self) -> str:
        """The metric that cells are compared by: goodput, unless some cell's is not known."""
        return "mean_reward" if "mean_reward" in self.cells[0].differences else "goodput_mbps"

    def to_dict(self) -> dict[str, Any]:
        """The last two are left out where they are empty."""
        plain = {"format_version": SWEEP_VERSION, **dataclasses.asdict(self)}
        optional = ("worst_cases", "unmet_expectations")
        return {key: value for key, value in plain.items() if value or key not in optional}


def load_sweep(folder: Path) -> SweepSummary:
    """What has finished so far."""
    return summarise(load_plan(folder), read_results(folder)[0])


def run_sweep(plan: SweepPlan, folder: Path, workers: Workers) -> SweepSummary:
    """Plays only what the folder does not hold yet."""
    plan = plan_in(folder, plan)
    # Seed by seed, so that an interrupted sweep is still paired.
    jobs = (cell.job(seed) for seed in plan.seeds for cell in plan.cells)
    try:
        summary = summarise(plan, workers.play(jobs, folder))
    except BaseException as error:
        own = plugin_options(origin for cell in plan.cells for origin in cell.plugins)
        command = shlex.join(["dpact", "sweep", "--resume", str(folder), *own])
        error.add_note(f"finished runs are saved; continue with: {command}")
        raise
    files.write_json(folder / files.SUMMARY_FILE, summary.to_dict())
    write_csv(folder / TABLE_FILE, _table(summary))
    return summary


def summarise(plan: SweepPlan, results: dict[str, Metrics]) -> SweepSummary:
    rows = {
        cell.name: [results.get(cell.job(seed).key, {}) for seed in plan.seeds]
        for cell in plan.cells
    }

    def values(name: str, metric: str) -> list[float | None]:
        return [row.get(metric) for row in rows[name]]

    played = [row for finished in rows.values() for row in finished if row]
    reported = {metric for row in played for metric in row}
    compared = ["goodput_mbps", "hit_rate"]
    if "mean_reward" in reported and any(row.get("goodput_mbps") is None for row in played):
        compared.append("mean_reward")
    metric_names = [
        *METRICS,
        *(metric for metric in (*LINK_METRICS, *NETWORK_METRICS) if metric in reported),
    ]
    cells, unmet = [], list[str]()
    for cell in plan.cells:
        other = Cell(cell.settings | plan.reference, {}).name
        versus = other if other != cell.name and other in rows else None
        metrics = {metric: mean_of(values(cell.name, metric)) for metric in metric_names}
        differences = {
            metric: paired_difference(values(cell.name, metric), values(other, metric))
            if versus
            else None
            for metric in compared
        }
        cells.append(CellSummary(cell.name, cell.settings, metrics, versus, differences))
        unmet += (f"{cell.name}: {cause}" for cause in _unmet(cell, metrics, rows[cell.name]))
    runs = len(played)
    complete = runs == len(plan.cells) * len(plan.seeds)
    worst = worst_cases(plan, {cell.name: cell.metrics["goodput_mbps"] for cell in cells})
    return SweepSummary(plan.axes, plan.seeds, runs, complete, cells, plan.warnings, worst, unmet)


def _unmet(cell: Cell, metrics: dict[str, Mean | None], runs: list[Metrics]) -> Iterator[str]:
    """`expect` is held against the cell's means, once all its runs are in."""
    if failed := sum(bool(run.get("failed")) for run in runs):
        yield f"the backend failed at its job in {failed} of {len(runs)} runs"
    if all(runs):
        means = {name: mean.mean for name, mean in metrics.items() if mean is not None}
        yield from unmet_expectations(cell.config["expect"], means)


def _table(summary: SweepSummary) -> Iterator[list[Any]]:
    first = summary.cells[0]
    names = [*first.metrics, *(f"{metric}_difference" for metric in first.differences)]
    yield [*summary.axes, *(name + suffix for name in names for suffix in ("", "_ci95")), "versus"]
    for cell in summary.cells:
        means = [*cell.metrics.values(), *cell.differences.values()]
        numbers = [x for mean in means for x in ((mean.mean, mean.ci95) if mean else (None, None))]
        yield [*cell.settings.values(), *numbers, cell.versus]

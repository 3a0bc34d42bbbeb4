"""The report on a sweep."""

import itertools
import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from dpact_sdr.config.loading import dump_yaml
from dpact_sdr.core.errors import InputError
from dpact_sdr.experiments.plan import CONDITION_AXIS
from dpact_sdr.experiments.statistics import Mean
from dpact_sdr.experiments.sweep import CellSummary, SweepSummary, load_plan, load_sweep
from dpact_sdr.reports.jamming_curves import curve_plots, find_curves
from dpact_sdr.reports.page import COLOURS, GREY, MARKERS, WIDTH_INCHES, Plot, write_page
from dpact_sdr.reports.tables import sweep_table, worst_case_table

_OUTCOME_LABELS = {"goodput_mbps": "goodput (Mbps)", "mean_reward": "mean reward"}
_MOST_PANELS = 12
_MOST_LABELS = 40


def write_sweep_report(sweep: Path, folder: Path) -> Path:
    summary = load_sweep(sweep)
    outcome = summary.outcome
    cells = [cell for cell in summary.cells if cell.metrics["hit_rate"] and cell.metrics[outcome]]
    if not cells:
        raise InputError(f"{sweep}: no run of the sweep has finished")

    plan = load_plan(sweep)

    def plots() -> Iterator[Plot]:
        if curves := find_curves(plan, cells):
            yield from curve_plots(curves, outcome)
            return
        yield _frontier(summary, cells, plan.policy_axes() or list(summary.axes)[:1])
        conditions = summary.axes.get(CONDITION_AXIS, [])
        if len(summary.axes) < 3 or not 0 < len(conditions) <= _MOST_PANELS:
            yield _heat_maps(list(summary.axes), cells, outcome, "heat_maps", "Heat maps")
            return
        others = [axis for axis in summary.axes if axis != CONDITION_AXIS]
        for number, name in enumerate(conditions, 1):
            if own := [cell for cell in cells if cell.settings[CONDITION_AXIS] == name]:
                yield _heat_maps(others, own, outcome, f"heat_maps_{number}", f"Heat maps: {name}")

    notes = ["Paired columns are differences, seed by seed, from the reference.", *summary.warnings]
    notes += (f"Failed: {cause}" for cause in summary.unmet_expectations)
    settings = {"seeds": plan.seeds, "axes": plan.axes, "first cell": plan.cells[0].config}
    worst = worst_case_table(summary) if summary.worst_cases else None
    table = sweep_table(summary)
    return write_page(folder, table, notes, plots(), dump_yaml(settings), digest=worst)


def _mean(cell: CellSummary, metric: str) -> Mean:
    mean = cell.metrics[metric]
    assert mean is not None
    return mean


def _short(label: str) -> str:
    return "\n".join(textwrap.wrap(label, 26, max_lines=2, placeholder="…"))


def _split(names: list[str], cell: CellSummary) -> tuple[str, str]:
    """The cell's label on the first axis, and on all the others."""
    first, *others = [cell.settings[axis] for axis in names] or ["base"]
    return first, ", ".join(others)


def pareto_front(points: list[tuple[float, float]]) -> list[tuple[float, float]]:
    """The (hit rate, goodput) points that no other beats on both."""
    front: list[tuple[float, float]] = []
    for point in sorted(points, key=lambda p: (p[0], -p[1])):
        if not front or point[1] > front[-1][1]:
            front.append(point)
    return front


def _frontier(summary: SweepSummary, cells: list[CellSummary], policy_axes: list[str]) -> Plot:
    """A panel for each world, because points from different worlds do not compete."""
    worlds = [axis for axis in summary.axes if axis not in policy_axes]
    panels: dict[str, list[CellSummary]] = {}
    for cell in cells:
        panels.setdefault(", ".join(cell.settings[axis] for axis in worlds), []).append(cell)
    shown = list(panels)[:_MOST_PANELS]
    columns = min(len(shown), 2 if len(shown) == 4 else 3)
    rows = -(-len(shown) // columns)
    figure = Figure(figsize=(WIDTH_INCHES, 4.2 if len(shown) == 1 else 2.9 * rows + 0.2))
    styles: dict[str, int] = {}
    handles = {}
    for index, world in enumerate(shown):
        axes, points = figure.add_subplot(rows, columns, index + 1), []
        for cell in panels[world]:
            label = (
                ", ".join(v for axis, v in cell.settings.items() if axis not in worlds) or "base"
            )
            style = styles.setdefault(label, len(styles))
            hit, goodput = _mean(cell, "hit_rate"), _mean(cell, summary.outcome)
            points.append((hit.mean, goodput.mean))
            marker = MARKERS[(style + style // len(COLOURS)) % len(MARKERS)]
            handles[label] = axes.errorbar(
                *points[-1],
                goodput.ci95,
                hit.ci95,
                marker,
                color=COLOURS[style % len(COLOURS)],
                capsize=2,
                markersize=5.5,
            )
        axes.plot(
            *zip(*pareto_front(points), strict=True),
            color=GREY,
            linewidth=0.8,
            linestyle="--",
            zorder=0,
        )
        axes.set(
            xlabel="hit rate",
            ylabel=_OUTCOME_LABELS[summary.outcome] * (index % columns == 0),
            title=_short(world),
        )
        axes.locator_params("x", nbins=9 // columns, steps=[1, 2, 5, 10])
        axes.locator_params("y", nbins=5)
        axes.margins(0.1)
    if len(handles) <= _MOST_LABELS:
        title = ", ".join(axis for axis in summary.axes if axis not in worlds and axis != "case")
        marks: list[Any] = list(handles.values())
        figure.legend(marks, map(_short, handles), loc="outside right upper", title=_short(title))
    caption = "Means with 95% intervals. The dashed frontier joins the points that no other beats."
    caption += f" The first {len(shown)} of {len(panels)} panels." * (len(shown) < len(panels))
    return Plot("frontier", "Goodput against risk", caption, figure)


def _heat_maps(
    names: list[str], cells: list[CellSummary], outcome: str, name: str, heading: str
) -> Plot:
    places = [_split(names, cell) for cell in cells]
    rows, columns = (
        {label: index for index, label in enumerate(dict.fromkeys(labels))}
        for labels in zip(*places, strict=True)
    )
    is_wide = len(columns) > 5
    height = min(0.36 * len(rows), 9.0) + 1.5 + 0.7 * is_wide
    figure = Figure(figsize=(WIDTH_INCHES, height * (1 + is_wide)))
    maps = (
        (outcome, _OUTCOME_LABELS[outcome], "Blues", ".2f"),
        ("hit_rate", "hit rate", "Reds", ".3f"),
    )
    panels = figure.subplots(*((2, 1) if is_wide else (1, 2)), sharey=True)
    for axes, (metric, title, shades, digits) in zip(panels, maps, strict=True):
        values = np.full((len(rows), len(columns)), np.nan)
        for cell, (row, col) in zip(cells, places, strict=True):
            values[rows[row], columns[col]] = _mean(cell, metric).mean
        image = axes.imshow(values, shades, aspect="auto", interpolation="nearest")
        if len(rows) <= _MOST_LABELS:
            axes.set_yticks(list(rows.values()), list(map(_short, rows)))
        if len(columns) <= _MOST_LABELS:
            labels = [textwrap.shorten(label, 44, placeholder="…") for label in columns]
            axes.set_xticks(list(columns.values()), labels, rotation=30, ha="right")
        axes.set(title=title, xlabel=", ".join(names[1:]))
        if len(rows) > 25 or len(columns) > 14:
            figure.colorbar(image)
            continue
        for y, x in itertools.product(rows.values(), columns.values()):
            if not np.isnan(value := values[y, x]):
                colour = "white" if image.norm(value) > 0.6 else "black"
                axes.text(x, y, f"{value:{digits}}", ha="center", va="center", color=colour, size=9)
    panels[0].set_ylabel(next(iter(names), ""))
    return Plot(name, heading, "Means over the seeds.", figure)

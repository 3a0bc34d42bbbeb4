"""Delivery against jammer-to-signal ratio, for a sweep in which emitters' power varies."""

import math
import textwrap
from collections import defaultdict
from typing import Any

from matplotlib.figure import Figure

from dpact_sdr.experiments.plan import SweepPlan
from dpact_sdr.experiments.sweep import CellSummary
from dpact_sdr.reports.page import COLOURS, GREY, MARKERS, WIDTH_INCHES, Plot

_MOST_COLUMNS, _MOST_PANELS = 3, 9
_NO_EMITTER = ""
_DELIVERY = {
    "packet_delivery": "share of packets delivered",
    "slots_through": "share of slots that got through",
}
"""The first that is known is drawn. Of a stream, nobody counts the packets that were sent."""

Curves = dict[str, dict[str, dict[float, CellSummary]]]
"""By panel, by emitter and by power in dB."""


def find_curves(plan: SweepPlan, cells: list[CellSummary]) -> Curves:
    """Empty unless some emitter is played at two powers or more, with all else the same."""
    configs = {cell.name: cell.config for cell in plan.cells}
    emitters = {name: config["scenario"].get("emitters", []) for name, config in configs.items()}
    other_axes = [axis for axis in plan.axes if not _changes_emitters(plan, axis)]
    labels = _labels(emitters)
    curves: Curves = defaultdict(lambda: defaultdict(dict))
    for cell in cells:
        total = sum(10 ** (each["power_db"] / 10) for each in emitters[cell.name])
        panel = ", ".join(cell.settings[axis] for axis in other_axes)
        line, power_db = curves[panel][labels[cell.name]], 10 * math.log10(total or 1.0)
        if configs[line.setdefault(power_db, cell).name] != configs[cell.name]:
            return {}  # an axis changes something else too, so no curve would be of one link
    return (
        curves if any(len(line) > 1 for lines in curves.values() for line in lines.values()) else {}
    )


def curve_plots(curves: Curves, outcome: str) -> list[Plot]:
    """`outcome` is the metric that the sweep's cells are compared by."""
    cells = [cell for lines in curves.values() for line in lines.values() for cell in line.values()]
    known = [metric for metric in _DELIVERY if any(cell.metrics.get(metric) for cell in cells)]
    plots = [_plot(curves, metric, "Delivery", _DELIVERY[metric]) for metric in known[:1]]
    if outcome == "mean_reward":
        return [*plots, _plot(curves, outcome, "Reward", "mean reward")]
    return [*plots, _plot(curves, outcome, "Goodput", "goodput (Mbps)")]


def _changes_emitters(plan: SweepPlan, axis: str) -> bool:
    lines = defaultdict(set)
    for cell in plan.cells:
        others = tuple(label for name, label in cell.settings.items() if name != axis)
        lines[others].add(repr(cell.config["scenario"].get("emitters")))
    return any(len(kinds) > 1 for kinds in lines.values())


def _labels(emitters: dict[str, list[dict[str, Any]]]) -> dict[str, str]:
    """Each cell's emitters by type, with those settings that differ within a type, bar power."""
    values = defaultdict(set)
    for each in (each for listed in emitters.values() for each in listed):
        for key in each.keys() - {"power_db"}:
            values[each["type"], key].add(repr(each[key]))

    def label(each: dict[str, Any]) -> str:
        varied = (f" {k}={v}" for k, v in each.items() if len(values[each["type"], k]) > 1)
        return str(each["type"]) + "".join(varied)

    return {name: " + ".join(map(label, listed)) for name, listed in emitters.items()}


def _plot(curves: Curves, metric: str, word: str, unit: str) -> Plot:
    shown = list(curves)[:_MOST_PANELS]
    columns = min(len(shown), _MOST_COLUMNS)
    rows = math.ceil(len(shown) / columns)
    figure = Figure(figsize=(WIDTH_INCHES, 1.2 + 3.0 * rows))
    styles: dict[str, int] = {}
    handles: dict[str, Any] = {}
    first = None
    for index, panel in enumerate(shown):
        axes = figure.add_subplot(rows, columns, index + 1, sharex=first, sharey=first)
        first = first or axes
        for label, line in curves[panel].items():
            points = sorted(
                (db, mean) for db, cell in line.items() if (mean := cell.metrics[metric])
            )
            if points and label == _NO_EMITTER:
                handles["no emitter"] = axes.axhline(points[0][1].mean, color=GREY, linestyle="--")
            elif points:
                style = styles.setdefault(label, len(styles))
                handles[label] = axes.errorbar(
                    [db for db, _ in points],
                    [mean.mean for _, mean in points],
                    [mean.ci95 or 0.0 for _, mean in points],
                    marker=MARKERS[(style + style // len(COLOURS)) % len(MARKERS)],
                    color=COLOURS[style % len(COLOURS)],
                    linestyle=":" if style >= len(COLOURS) else "-",
                    markersize=4.5,
                    linewidth=1.3,
                    elinewidth=0.6,
                )
        title = textwrap.shorten(panel, 90 // columns, placeholder="…")
        axes.set(
            xlabel="jammer-to-signal ratio (dB)", ylabel=unit * (index % columns == 0), title=title
        )
        axes.grid(alpha=0.25)
    assert first is not None
    top = 1.03 if metric in _DELIVERY else first.get_ylim()[1]
    first.set_ylim(-0.02 * top, top)
    names = [textwrap.fill(label, 26) for label in handles]
    figure.legend(list(handles.values()), names, loc="outside right upper", title="emitter")
    caption = (
        "Means with 95% intervals. The ratio is the emitters' total mean power at the receiver, "
        "over a burst's mean power."
    )
    caption += f" The first {len(shown)} of {len(curves)} panels." * (len(shown) < len(curves))
    return Plot(f"{word.lower()}_against_jamming", f"{word} against jamming", caption, figure)

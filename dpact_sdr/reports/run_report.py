"""The report on one run."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from dpact_sdr.config.loading import dump_yaml
from dpact_sdr.core.errors import InputError
from dpact_sdr.reports import hop_plots
from dpact_sdr.reports.digest import Digest
from dpact_sdr.reports.flow_plot import flow_plots
from dpact_sdr.reports.link_report import link_plots
from dpact_sdr.reports.page import BLUE, GREEN, GREY, RED, WIDTH_INCHES, Plot, write_page
from dpact_sdr.reports.tables import LEAST_MBPS, run_table
from dpact_sdr.runlog.reader import SlotLog
from dpact_sdr.runlog.summary import Summary

_LEAST_CALIBRATION_SLOTS = 20


def write_run_report(log: SlotLog, folder: Path) -> Path:
    digest = Digest(log)
    if not digest.slots:
        raise InputError(f"{log.path}: holds no slots")
    summary, config = digest.tally.summary([], None), log.header.config
    starts = [phase["from_slot"] for phase in summary.phases[1:]]

    def plots() -> Iterator[Plot]:
        yield from flow_plots(digest)
        yield from link_plots(log)
        yield hop_plots.last_hops(digest)
        if summary.lost_slots:
            yield hop_plots.losses(digest, summary)
        yield hop_plots.overview(digest)
        yield hop_plots.channel_use(digest, summary)
        yield _running(digest, summary, starts, config["policy"].get("max_hit"))
        yield from _mixture(digest, starts)
        if len(digest.sinrs):
            yield _sinr(digest)
        if summary.risk_source != "none":
            yield _calibration(digest, summary.risk_source)

    return write_page(
        folder,
        run_table(summary),
        [*summary.notes, *log.caveats()],
        plots(),
        dump_yaml(config),
        alerts=summary.alerts,
    )


def _mark_phases(axes: Axes, starts: list[int]) -> None:
    for slot in starts:
        axes.axvline(slot, color=GREY, linewidth=0.6, linestyle=":")


def _running(digest: Digest, summary: Summary, starts: list[int], max_hit: float | None) -> Plot:
    outcome, title, unit, scale = "goodput_mbps", "Goodput", " (Mbps)", 1.0
    if summary.goodput_mbps is None or not digest.tally.header.knows_bit_rate:
        outcome, title, unit = "reward", "Reward", ""
    elif summary.goodput_mbps < LEAST_MBPS:
        unit, scale = " (kbit/s)", 1e3
    figure = Figure(figsize=(WIDTH_INCHES, 4.6))
    above, below = figure.subplots(2, sharex=True)
    for axes, name, factor, colour in (
        (above, outcome, scale, BLUE),
        (below, digest.hit_column, 1.0, RED),
    ):
        axes.plot(
            digest.ends,
            factor * digest.series(name),
            color=colour,
            alpha=0.25,
            linewidth=0.8,
            label="each period",
        )
        axes.plot(
            digest.ends, factor * digest.series(name, running=True), color=colour, label="so far"
        )
        _mark_phases(axes, starts)
    for name, running, label, style in (
        ("true_expected_hit", True, "expected, so far", {"color": GREEN}),
        ("policy_tau", False, "budget τ", {"color": "black", "linestyle": "--"}),
    ):
        if not np.isnan(values := digest.series(name, running=running)).all():
            below.plot(digest.ends, values, label=label, linewidth=1.1, **style)
    if max_hit is not None:
        below.axhline(max_hit, color="black", linestyle="-.", linewidth=1.1, label="max_hit")
    above.set_ylabel(title.lower() + unit)
    below.set(xlabel="slot", ylabel="hit rate", xlim=(0, digest.slots), ylim=(0, None))
    for axes in (above, below):
        axes.legend(loc="lower right", bbox_to_anchor=(1, 0.97), ncols=5)
    kind = "true" if digest.info.gives_truth else "detected"
    return Plot("running", f"{title} and hit rate", f"Hits are the {kind} ones.", figure)


def _mixture(digest: Digest, starts: list[int]) -> Iterator[Plot]:
    for name, title, caption in (
        ("local_mass", "Local mass", "The weight that D-PACT's master gives its Local base."),
        ("minimax", "Minimax share", "How often the planner plays its unexploitable mix."),
    ):
        if np.isnan(values := digest.series(f"policy_{name}")).all():
            continue
        figure = Figure(figsize=(WIDTH_INCHES, 2.2))
        axes = figure.subplots()
        axes.plot(digest.ends, values, color=GREEN)
        axes.set(xlabel="slot", ylabel=title, xlim=(0, digest.slots), ylim=(-0.03, 1.03))
        _mark_phases(axes, starts)
        yield Plot(name, title, caption, figure)


def _sinr(digest: Digest) -> Plot:
    true, measured, hit = digest.sinrs.T
    figure = Figure(figsize=(WIDTH_INCHES, 3.4))
    left, right = figure.subplots(1, 2, sharex=True)
    for chosen, colour, label in ((hit == 0, BLUE, "clear"), (hit == 1, RED, "hit")):
        for axes, values in ((left, measured), (right, measured - true)):
            axes.scatter(
                true[chosen],
                values[chosen],
                5,
                colour,
                alpha=0.4,
                linewidths=0,
                label=label,
                rasterized=True,
            )
    left.axline((0, 0), slope=1, color=GREY, linewidth=0.7)
    right.axhline(0, color=GREY, linewidth=0.7)
    left.set(xlabel="true SINR (dB)", ylabel="measured SINR (dB)")
    right.set(xlabel="true SINR (dB)", ylabel="error (dB)")
    left.legend(markerscale=3)
    is_exact = " This backend measures without error." if (true == measured).all() else ""
    return Plot("sinr", "Measured against true SINR", f"{len(true):,} slots.{is_exact}", figure)


def _calibration(digest: Digest, source: str) -> Plot:
    slots, forecast, hits = digest.calibration[:, digest.calibration[0] >= _LEAST_CALIBRATION_SLOTS]
    rate = hits / slots
    figure = Figure(figsize=(WIDTH_INCHES, 3.4))
    left, right = figure.subplots(1, 2, sharex=True)
    left.errorbar(
        forecast / slots,
        rate,
        1.96 * np.sqrt(rate * (1 - rate) / slots),
        fmt="o",
        color=BLUE,
        capsize=2,
    )
    left.axline((0, 0), slope=1, color=GREY, linewidth=0.7)
    right.vlines(forecast / slots, 0, slots, BLUE, linewidth=5)
    left.set(xlabel="risk forecast for the channel played", ylabel="share that were hit")
    right.set(xlabel="risk forecast for the channel played", ylabel="slots", ylim=(0, None))
    caption = "Points on the line are well calibrated. Bars are 95% intervals."
    return Plot("calibration", f"Calibration of the {source} risk", caption, figure)

"""The report on a network: all its links together."""

from collections import Counter
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from dpact_sdr.config.loading import dump_yaml
from dpact_sdr.core.errors import InputError
from dpact_sdr.reports import hop_plots
from dpact_sdr.reports.digest import Digest
from dpact_sdr.reports.page import BLUE, COLOURS, GREY, ORANGE, RED, WIDTH_INCHES, Plot, write_page
from dpact_sdr.reports.tables import plain_name, run_table
from dpact_sdr.runlog.network import NetworkRecord, link_folder
from dpact_sdr.runlog.reader import SlotLog
from dpact_sdr.runlog.schema import column
from dpact_sdr.runlog.summary import Summary

_CLOSE_UP_SLOTS = 60
_MARKERS = "osD^v<>p"
_LINK_COLOURS = [colour for colour in COLOURS if colour not in (ORANGE, "#000000")]
"""Without the jammer's and a collision's."""


def write_network_report(network: Path, folder: Path) -> Path:
    record = NetworkRecord.load(network)
    logs = [SlotLog(link_folder(network, index)) for index in record.links]
    digests = [Digest(log) for log in logs]
    for log, digest in zip(logs, digests, strict=True):
        if not digest.slots:
            raise InputError(f"{log.path}: holds no slots")
    summary = record.summary([digest.tally.summary([], None) for digest in digests], None)
    plots = (draw(digests, summary) for draw in (_last_hops, _outcomes, _channel_shares, _running))
    notes = [*summary.notes, *(caveat for log in logs for caveat in log.caveats())]
    notes.append(f"For one link in detail: dpact report {link_folder(network, record.links[0])}")
    table, config = run_table(summary), dump_yaml(record.config)
    return write_page(folder, table, notes, plots, config, alerts=summary.alerts)


def _last_hops(digests: list[Digest], summary: Summary) -> Plot:
    shortest = min(digests, key=lambda digest: digest.slots)
    first = max(shortest.slots - _CLOSE_UP_SLOTS, 0)
    figure = Figure(figsize=(WIDTH_INCHES, min(2.4 + 0.12 * shortest.info.channel_count, 8.0)))
    axes = figure.subplots()
    jamming = hop_plots.draw_jamming(axes, shortest)
    is_few = len(digests) <= len(_LINK_COLOURS)
    handles: list[Any] = []
    collisions: Counter[tuple[float, float]] = Counter()
    for place, digest in enumerate(digests):
        slots, channels = column(digest.close_up, "slot"), column(digest.close_up, "channel")
        collided = column(digest.close_up, "true_collided") == 1
        collisions.update(zip(slots[collided], channels[collided], strict=True))
        colour = matplotlib.colormaps["turbo"](place / len(digests))
        marks = axes.scatter(
            slots[~collided],
            channels[~collided],
            26,
            color=_LINK_COLOURS[place] if is_few else colour,
            marker=_MARKERS[place % len(_MARKERS)],
            linewidths=0,
            label=f"link {digest.info.link_index}",
        )
        handles += [marks] * is_few
    if collisions:
        x, y = np.transpose(list(collisions))
        handles.append(
            axes.scatter(x, y, 50, "black", marker="X", linewidths=0, label="a collision")
        )
    axes.set_xlim(first - 0.5, shortest.slots - 0.5)
    figure.legend(handles=[*handles, *jamming], loc="outside upper right", ncols=6)
    caption = f"The last {shortest.slots - first} slots, with a colour for each link."
    return Plot("hops", "All links' hops", caption, figure)


def _link_axis(axes: Any, digests: list[Digest]) -> None:
    step = -(-len(digests) // 20)
    axes.set_yticks(range(0, len(digests), step), [d.info.link_index for d in digests[::step]])
    axes.set(ylabel="link", ylim=(len(digests) - 0.5, -0.5))


def _height_inches(digests: list[Digest]) -> float:
    return min(1.3 + 0.3 * len(digests), 6.0)


def _channel_shares(digests: list[Digest], summary: Summary) -> Plot:
    shares = [digest.tally.channel_use.slots / digest.slots for digest in digests]
    figure = Figure(figsize=(WIDTH_INCHES, _height_inches(digests)))
    axes = figure.subplots()
    shades = LinearSegmentedColormap.from_list("", ["white", BLUE])
    image = axes.imshow(shares, shades, vmin=0, aspect="auto", interpolation="nearest")
    figure.colorbar(image, label="share of slots", pad=0.01, format=PercentFormatter(1))
    _link_axis(axes, digests)
    axes.set_xlabel("channel")
    axes.xaxis.set_major_locator(MaxNLocator(12, integer=True))
    return Plot("channel_use", "Who used which channel", "Over the whole run.", figure)


def _running(digests: list[Digest], summary: Summary) -> Plot:
    """Of the links that have the same slots, which is all of them unless the run crashed."""
    alike = [digest for digest in digests if digest.slots == summary.slots]
    figure = Figure(figsize=(WIDTH_INCHES, 4.0))
    above, below = figure.subplots(2, sharex=True)
    for axes, name, label, colour, style in (
        (above, "true_best_reward", "the best assignment", GREY, "--"),
        (above, "reward", "the links", BLUE, "-"),
        (below, "true_collided", "collided", hop_plots.CAUSE_STYLES["collided"][0], "-"),
        (below, "true_hit", "jammed", RED, "-"),
    ):
        means = np.mean([digest.series(name) for digest in alike], axis=0)
        axes.plot(alike[0].ends, means, style, color=colour, linewidth=1.1, label=label)
    above.set(ylabel="mean reward", ylim=(0, 1.03))
    below.set(xlabel="slot", ylabel="share of hops", xlim=(0, summary.slots), ylim=(0, None))
    for axes in (above, below):
        axes.legend(loc="lower right", bbox_to_anchor=(1, 0.97), ncols=2)
    caption = f"Means over the links, in periods of {alike[0].period_slots:,} slots."
    return Plot("running", "Reward and collisions", caption, figure)


def _outcomes(digests: list[Digest], summary: Summary) -> Plot:
    figure = Figure(figsize=(WIDTH_INCHES, _height_inches(digests) + 0.4))
    rewards, losses = figure.subplots(1, 2, sharey=True)
    places, links = np.arange(len(digests)), summary.links
    rewards.barh(places, [link["mean_reward"] or 0.0 for link in links], 0.7, color=BLUE)
    rewards.set(xlabel="mean reward", xlim=(0, 1))
    _link_axis(rewards, digests)
    so_far = np.zeros(len(links))
    for cause in summary.lost_slots:
        shares = np.array([link["lost_slots"].get(cause, 0) / link["slots"] for link in links])
        colour = hop_plots.CAUSE_STYLES[cause][0]
        losses.barh(places, shares, 0.7, so_far, color=colour, label=plain_name(cause))
        so_far = so_far + shares
    losses.set_xlabel("slots lost")
    losses.xaxis.set_major_formatter(PercentFormatter(1))
    if summary.lost_slots:
        figure.legend(loc="outside upper right", ncols=6)
    return Plot("links", "Each link", "What it earned, and why its slots were lost.", figure)

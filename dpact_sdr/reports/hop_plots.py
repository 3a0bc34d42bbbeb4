"""Where a run hopped, and why the slots that it lost were lost."""

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator, PercentFormatter

from dpact_sdr.core.slots import Floats
from dpact_sdr.reports.digest import Digest, attacked_mask
from dpact_sdr.reports.page import BLUE, GREEN, GREY, ORANGE, RED, WIDTH_INCHES, Plot
from dpact_sdr.reports.tables import plain_name
from dpact_sdr.runlog.channel_use import channels_played
from dpact_sdr.runlog.losses import CAUSES, NOT_LOST, is_idle
from dpact_sdr.runlog.schema import column
from dpact_sdr.runlog.summary import Summary

_JAMMED = "#F5CD7A"
CAUSE_STYLES = {
    "out_of_step": ("#7B3294", "D"),
    "fault": ("black", "P"),
    "jammed": (RED, "X"),
    "collided": ("#56B4E9", "*"),
    "occupied": (GREEN, "s"),
    "faded": ("#8C6D31", "v"),
    "unreported": ("#999999", "h"),
    "unexplained": ("#CC79A7", "^"),
}
_MOST_LOSS_BARS = 50


def channel_axis(axes: Axes) -> None:
    axes.set_ylabel("channel")
    axes.yaxis.set_major_locator(MaxNLocator(6, integer=True))


def draw_jamming(axes: Axes, digest: Digest) -> list[Artist]:
    """Shade the jammed channels of the last slots, and return what the legend needs for that."""
    last, count = digest.close_up, digest.info.channel_count
    slots = column(last, "slot")
    extent = slots[0] - 0.5, slots[-1] + 0.5, -0.5, count - 0.5
    jamming = attacked_mask(last, count)
    _draw_map(axes, jamming, _JAMMED, 1.0, extent)
    axes.set_xlabel("slot")
    return [Patch(color=_JAMMED, label="the jammer")] if jamming.any() else []


def _draw_map(
    axes: Axes, values: Floats, colour: str, top: float, extent: tuple[float, float, float, float]
) -> None:
    """`values` is (time, channel)."""
    axes.imshow(
        values.T,
        LinearSegmentedColormap.from_list("", ["white", colour]),
        vmin=0,
        vmax=top,
        origin="lower",
        aspect="auto",
        extent=extent,
        interpolation="nearest",
    )
    channel_axis(axes)


def last_hops(digest: Digest) -> Plot:
    last = digest.close_up
    slots, channels = column(last, "slot"), channels_played(last, digest.info.channel_count)
    causes, idle = digest.tally.losses.causes(last), is_idle(last)
    was_hit, was_carried = column(last, digest.hit_column) == 1, (causes == NOT_LOST) & ~idle
    figure = Figure(figsize=(WIDTH_INCHES, 3.2))
    axes = figure.subplots()
    jamming = draw_jamming(axes, digest)
    marks = [
        ("got through", was_carried & ~was_hit, 14, BLUE, "o"),
        ("hit, yet got through", was_carried & was_hit, 36, BLUE, "X"),
        ("idle", idle, 8, "#BBBBBB", "o"),
    ]
    for index, cause in enumerate(CAUSES):
        marks.append((f"lost: {plain_name(cause)}", causes == index, 36, *CAUSE_STYLES[cause]))
    handles = [
        axes.scatter(slots[at], channels[at], size, colour, marker=marker, linewidths=0, label=name)
        for name, at, size, colour, marker in marks
        if at.any()
    ]
    figure.legend(handles=[*handles, *jamming], loc="outside upper right", ncols=5)
    return Plot("hops", "Hops, jamming and losses", f"The last {len(slots)} slots.", figure)


def losses(digest: Digest, summary: Summary) -> Plot:
    figure = Figure(figsize=(WIDTH_INCHES, 2.8))
    totals, in_time = figure.subplots(1, 2, width_ratios=(1, 2))
    names = list(summary.lost_slots)
    colours = [CAUSE_STYLES[name][0] for name in names]
    shares = [count / summary.slots for count in summary.lost_slots.values()]
    bars = totals.barh([plain_name(name) for name in names], shares, 0.6, color=colours)
    totals.bar_label(bars, [f"{share:.1%}" for share in shares], padding=3)
    totals.set(xlabel="share of all slots", xlim=(0, 1.3 * max(shares)))
    totals.set_ylim(max(len(names), 3) - 0.5, -0.5)
    totals.xaxis.set_major_locator(MaxNLocator(3))
    totals.xaxis.set_major_formatter(PercentFormatter(1))
    firsts = np.arange(0, len(digest.ends), -(-len(digest.ends) // _MOST_LOSS_BARS))
    edges = np.append(firsts * digest.period_slots, digest.slots)
    counts = np.add.reduceat(digest.lost, firsts, axis=1)[[CAUSES.index(name) for name in names]]
    heights = counts / np.diff(edges)
    in_time.stackplot(edges, np.c_[heights, heights[:, -1]], colors=colours, step="post")
    in_time.set(xlabel="slot", ylabel="lost", xlim=(0, digest.slots))
    in_time.yaxis.set_major_formatter(PercentFormatter(1))
    caption = (
        "Each lost slot has the first cause that applies: out of step, a fault, jammed, collided, "
        "occupied by another user, or faded, which is as weak as the weakest fifth of the slots "
        "that got through."
    )
    return Plot("losses", "Why slots were lost", caption, figure)


def overview(digest: Digest) -> Plot:
    shares, start = digest.channel_shares()
    maps = list(zip(("hops", "jammed", "hits"), shares, (BLUE, ORANGE, RED), strict=True))
    if not digest.info.gives_truth:
        del maps[1]
    figure = Figure(figsize=(WIDTH_INCHES, 1.6 * len(maps) + 0.4))
    end = start + shares.shape[1] * digest.period_slots
    extent = start, end, -0.5, digest.info.channel_count - 0.5
    for axes, (name, values, colour) in zip(
        figure.subplots(len(maps), sharex=True), maps, strict=True
    ):
        # At least twice the mean, so that an even share is a pale shade and not the darkest.
        top = min(max(np.quantile(values, 0.995), values.max() / 4, 2 * values.mean()), 1.0) or 1.0
        _draw_map(axes, values, colour, top, extent)
        figure.colorbar(axes.images[0], label=name, pad=0.01)
    axes.set(xlabel="slot", xlim=(0, digest.slots))
    caption = "Each slot of the run."
    if digest.period_slots > 1:
        caption = (
            f"Each channel's share of the slots, smoothed over about {2 * digest.period_slots:,}. "
            "Anything faster, such as a sweep, is an even shade here: see the last slots above."
        )
    return Plot("overview", "The whole run", caption, figure)


def channel_use(digest: Digest, summary: Summary) -> Plot:
    shares = digest.tally.channel_use.slots / digest.slots
    figure = Figure(figsize=(WIDTH_INCHES, 2.2))
    axes = figure.subplots()
    axes.stairs(shares, np.arange(len(shares) + 1) - 0.5, fill=True, color=BLUE)
    axes.axhline(1 / np.count_nonzero(shares), color=GREY, linewidth=0.8, linestyle="--")
    axes.set(xlabel="channel", ylabel="share of slots", xlim=(-0.5, len(shares) - 0.5))
    axes.xaxis.set_major_locator(MaxNLocator(12, integer=True))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    caption = (
        f"{summary.channels_used} of {summary.channel_count} channels were used, and the dashed "
        f"line is an even share of those. The most time on one channel in any "
        f"{summary.dwell_window_s:g} s was {summary.worst_dwell_s:g} s."
    )
    return Plot("channel_use", "Use of the channels", caption, figure)

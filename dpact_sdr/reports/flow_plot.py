"""The throughput, delay and drops of each flow of the user's data."""

from collections.abc import Iterator

import numpy as np
from matplotlib.figure import Figure

from dpact_sdr.reports.digest import Digest
from dpact_sdr.reports.page import COLOURS, WIDTH_INCHES, Plot
from dpact_sdr.reports.tables import plain_name
from dpact_sdr.runlog.schema import flow_column

_MOST_POINTS = 50
_PANELS = (
    ("delivered_bits", "delivered (kbit/s)"),
    ("delivered_packets", "delivered (packets/s)"),
    ("delays_s", "mean delay (ms)"),
    ("dropped_packets", "dropped (packets/s)"),
)


def flow_plots(digest: Digest) -> Iterator[Plot]:
    """A panel for each thing that the backend counts; nothing if it counts none."""
    names, slot_s = digest.info.flow_names, digest.info.slot_s
    panels = {
        key: label
        for key, label in _PANELS
        if any(digest.totals(flow_column(name, key))[0].any() for name in names)
    }
    if "delivered_bits" in panels:
        panels.pop("delivered_packets", None)
    if not panels or slot_s is None:
        return
    firsts = np.arange(0, len(digest.ends), -(-len(digest.ends) // _MOST_POINTS))
    edges_s = np.append(firsts * digest.period_slots, digest.slots) * slot_s
    figure = Figure(figsize=(WIDTH_INCHES, 1.7 * len(panels) + 0.7))
    all_axes = figure.subplots(len(panels), sharex=True, squeeze=False)[:, 0]
    for axes, (key, label) in zip(all_axes, panels.items(), strict=True):
        for index, name in enumerate(names):
            counts, sums = np.add.reduceat(digest.totals(flow_column(name, key)), firsts, axis=1)
            values = sums / np.diff(edges_s) / (1e3 if key == "delivered_bits" else 1.0)
            if key == "delays_s":
                values = 1e3 * sums / np.where(counts > 0, counts, np.nan)
            colour = COLOURS[index % len(COLOURS)]
            values = values if counts.any() else values * np.nan
            axes.stairs(values, edges_s, baseline=None, color=colour, label=plain_name(name))
        axes.set(ylabel=label, ylim=(0, None))
    axes.set(xlabel="time (s)", xlim=(0, edges_s[-1]))
    if len(names) > 1:
        figure.legend(*axes.get_legend_handles_labels(), loc="outside upper right", ncols=4)
    yield Plot("traffic", "Traffic", "The user's data, as the backend counted it.", figure)

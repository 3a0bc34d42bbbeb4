"""Run with `python -m` by a HopTx, whose own interpreter cannot read a config.

Standard input is JSON with `file`, `frequencies_hz` and `slot_s`. The output is a JSON list of the
schedule's hops, as indices into those frequencies.
"""

import json
import sys

import numpy as np

from dpact_sdr.config.loading import build_config, override_layer, source_layer
from dpact_sdr.control.schedule import scheduled_hops
from dpact_sdr.core.channels import nearest_channel
from dpact_sdr.core.errors import DpactError, InputError

_MOST_SLOTS = 10**6


def grid_schedule(file: str, frequencies_hz: list[float], slot_s: float) -> list[int]:
    """The grid's channels are the plan, unless the file has one of its own."""
    grid = override_layer({"channels.frequencies_hz": frequencies_hz})
    config = build_config([grid, source_layer(file)])
    if config.slots > _MOST_SLOTS:
        raise InputError(f"{file}: slots: a HopTx repeats at most {_MOST_SLOTS:,} hops")
    plan, centres_hz = config.channels, np.array(frequencies_hz)
    channels = {
        hz: nearest_channel(centres_hz, hz) if plan.names_frequencies else index
        for index, hz in enumerate(plan.centres_hz())
    }
    hops = []
    for hop in scheduled_hops(config, slot_s):
        if (channel := channels[hop.frequency_hz]) is None or channel >= len(centres_hz):
            where = f"{hop.frequency_hz / 1e6:g} MHz" if channel is None else f"channel {channel}"
            raise InputError(f"{file}: slot {hop.slot} is on {where}, which the grid does not have")
        hops.append(channel)
    return hops


if __name__ == "__main__":
    try:
        print(json.dumps(grid_schedule(**json.load(sys.stdin))))
    except DpactError as error:
        sys.exit(str(error))

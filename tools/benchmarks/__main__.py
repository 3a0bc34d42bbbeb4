"""Measures speed and memory, each beside its yardstick in the same run."""

import argparse
import json
import sys
from collections.abc import Callable

from benchmarks import (
    air,
    learners,
    loop,
    network,
    own_modem,
    own_modem_quality,
    pair,
    pair_ip,
    radio,
    stock_modems,
    waiting,
)
from dpact_sdr import DpactError

PARTS: dict[str, Callable[[], dict[str, float]]] = {
    "learner": learners.against_vowpal_wabbit,
    "zmq": loop.against_echo,
    "in_process": loop.in_process,
    "network": network.cost_by_links,
    "fresh_clone": waiting.fresh_clone,
    "first_use": waiting.first_use,
    "reproduce": waiting.reproduce,
    "channels": learners.cost_by_channels,
    "length": loop.cost_by_length,
    "gnuradio": radio.against_free_running,
    "air": air.cost,
    "pair": pair.free_running,
    "pair_realtime": pair.real_time,
    "pair_slot": pair.shortest_slot,
    "pair_channel": pair.shortest_narrowband_slot,
    "pair_ip": pair_ip.against_filler,
    "pair_ip_policies": pair_ip.by_policy,
    "own_modem": own_modem.against_fixed_hops,
    "stock_modems": stock_modems.in_clean_air,
    "stock_modems_sweep": stock_modems.under_a_sweep,
    "slot_meter": own_modem_quality.slot_meter,
    "gmsk_loss": own_modem_quality.packet_loss,
    "soak": radio.soak,
    "vw_goodput": learners.vowpal_wabbit_goodput,
}
SLOW_PARTS = (
    "fresh_clone",
    "reproduce",
    "pair_realtime",
    "pair_slot",
    "stock_modems",
    "stock_modems_sweep",
    "pair_channel",
    "pair_ip",
    "pair_ip_policies",
    "slot_meter",
    "gmsk_loss",
    "soak",
    "vw_goodput",
)


def main() -> None:
    usual = [name for name in PARTS if name not in SLOW_PARTS]
    parser = argparse.ArgumentParser("tools/bench", description=__doc__)
    parser.add_argument(
        "parts", nargs="*", help=f"of {', '.join(PARTS)}; not {', '.join(SLOW_PARTS)} by default"
    )
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    arguments = parser.parse_args()
    if unknown := [name for name in arguments.parts if name not in PARTS]:
        parser.error(f"no part {unknown[0]!r}; use {', '.join(PARTS)}")
    figures: dict[str, float] = {}
    skipped = {}
    for name in arguments.parts or usual:
        print(f"measuring: {name}", file=sys.stderr)
        try:
            figures |= PARTS[name]()
        except DpactError as error:
            skipped[name] = str(error)
            print(f"skipped {name}: {error}", file=sys.stderr)
    if arguments.json:
        print(json.dumps(figures | {"skipped": skipped}, indent=2))
        return
    for key, value in figures.items():
        print(f"{key:34}{value:12,.{3 if abs(value) < 100 else 0}f}")


if __name__ == "__main__":
    main()

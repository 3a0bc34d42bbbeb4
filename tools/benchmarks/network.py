"""How a network's cost grows with its links."""

import statistics
import tempfile

import dpact_sdr
from benchmarks.measuring import median_ratio

_ROUNDS, _CHANNELS, _HOPS = 3, 36, 12_000


def _cost_us(links: int, seed: int, in_process: bool) -> float:
    """The wall time of one logged slot of planners, without the start-up."""
    settings = {"policy": "planner", "risk.source": "learned", "channels.count": _CHANNELS}
    settings |= {"network.links": links, "slots": _HOPS // links, "seed": seed}
    with tempfile.TemporaryDirectory() as folder:
        summary = dpact_sdr.run(None, settings, out=folder, in_process=in_process)
    assert summary.slots_per_s is not None
    return 1e6 / summary.slots_per_s


def cost_by_links() -> dict[str, float]:
    figures = {}
    for name, in_process in (("network", True), ("network_zmq", False)):
        rounds = [[_cost_us(n, seed, in_process) for n in (3, 30)] for seed in range(_ROUNDS)]
        few, many = zip(*rounds, strict=True)
        figures[f"{name}_slot_us_3_links"] = statistics.median(few)
        figures[f"{name}_slot_us_30_links"] = statistics.median(many)
        figures[f"{name}_30_vs_3_links"] = median_ratio(many, few)
    return figures

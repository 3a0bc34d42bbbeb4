"""The pair's radios, as its nodes open them and as `dpact bench-check` measures them."""

from flowgraphs.devices.bench.ends import Bench, End
from flowgraphs.devices.consent import check_consent
from flowgraphs.devices.retune_budget import RetuneBudget
from flowgraphs.devices.tuning import Tuning
from flowgraphs.modem.slot_format import PEAK, SlotFormat, span
from flowgraphs.pair.settings import PairSettings


def describe_bench(settings: PairSettings, layout: SlotFormat) -> Bench:
    rate_hz, width_hz, both = layout.sample_rate_hz, layout.width_hz, layout.reports_on_air
    groups, budget = [layout.playable], None
    if not layout.hears_band:
        groups = [(channel,) for channel in layout.playable]
        least_symbols = layout.bursts.start - layout.quiet.start + sum(layout.shortest_bursts)
        least_symbols += span(layout.quiet)  # for the guards
        least_s = least_symbols * layout.slot_s / layout.symbols
        budget = RetuneBudget(layout.settle_s, least_s, ("backend.settle_s",))
    tunings = tuple(
        Tuning(
            layout.tuning_hz(group[0]),
            rate_hz,
            tuple(layout.frequencies_hz[k] for k in group),
            width_hz,
        )
        for group in groups
    )
    return Bench(
        (
            End("node A", "backend.node_a", settings.node_a, tunings, sends=True, listens=both),
            End("node B", "backend.node_b", settings.node_b, tunings, sends=both, listens=True),
        ),
        symbol_rate_hz=layout.symbols / layout.slot_s,
        peak=PEAK,
        max_offset_hz=layout.widest_offset_hz,
        max_latency_s=settings.patience_slots * layout.slot_s / 2,
        retune_budget=budget,
    )


def check_consents(settings: PairSettings, layout: SlotFormat) -> None:
    """For the nodes that A's process starts, before either has opened its radio."""
    for end in describe_bench(settings, layout).ends[: 1 if settings.alone else 2]:
        if end.sends and end.device.driver is not None:
            check_consent(end.device, end.tunings, end.key)

"""The pair's radios, as `dpact bench-check` needs to know them."""

from dpact_sdr.core.backend import RunSpec
from flowgraphs.devices.bench.ends import Bench, End
from flowgraphs.devices.tuning import Tuning
from flowgraphs.modem.acquisition import widest_offset_hz
from flowgraphs.modem.slot_format import PEAK
from flowgraphs.pair.plan import plan_slots
from flowgraphs.pair.settings import PairSettings


def describe_bench(settings: PairSettings, spec: RunSpec) -> Bench:
    layout = plan_slots(settings, spec)
    allowed_hz = tuple(layout.frequencies_hz[k] for k in layout.allowed)
    tunings = (Tuning(layout.centre_hz, layout.sample_rate_hz, allowed_hz, layout.width_hz),)
    both = layout.reports_on_air
    return Bench(
        (
            End("node A", "backend.node_a", settings.node_a, tunings, sends=True, listens=both),
            End("node B", "backend.node_b", settings.node_b, tunings, sends=both, listens=True),
        ),
        symbol_rate_hz=layout.symbols / layout.slot_s,
        peak=PEAK,
        max_offset_hz=widest_offset_hz(layout),
        max_latency_s=settings.patience_slots * layout.slot_s / 2,
    )

"""From a config to the slot format that both nodes use."""

from itertools import pairwise

from dpact_sdr.core.backend import RunSpec
from dpact_sdr.core.channels import check_channels
from dpact_sdr.core.errors import SettingError
from flowgraphs.devices.consent import refuse_simulated
from flowgraphs.devices.tuning import clear_centre
from flowgraphs.modem.slot_format import ROLL_OFF, SlotFormat, shortest_burst
from flowgraphs.pair.link import frames as packets
from flowgraphs.pair.settings import FIRST_HZ, WIDTH_HZ, PairImpairments, PairSettings
from flowgraphs.phy.band import USABLE_SHARE

_MAX_SYMBOLS = 2500
"""A burst has one timing, from which clocks 100 ppm apart must not drift by much of a symbol."""
_MAX_SLOT_SAMPLES = 2**20


def _sample_rate_hz(frequencies_hz: tuple[float, ...], width_hz: float) -> float:
    """The least multiple of four channel widths that holds the plan clear of DC."""
    multiple = int((max(frequencies_hz) - min(frequencies_hz)) / (4 * width_hz * USABLE_SHARE))
    while clear_centre(frequencies_hz, width_hz, 4 * multiple * width_hz) is None:
        multiple += 1
    return 4 * multiple * width_hz


def plan_slots(settings: PairSettings, spec: RunSpec) -> SlotFormat:
    if settings.uses_devices:
        refuse_simulated(spec, settings.impairments)
    frequencies_hz = spec.channels.centres_hz(first_hz=FIRST_HZ, spacing_hz=WIDTH_HZ)
    if len(frequencies_hz) > packets.MAX_CHANNELS:
        raise SettingError("channels", f"the pair has at most {packets.MAX_CHANNELS} channels")
    allowed = spec.channels.allowed or tuple(range(len(frequencies_hz)))
    check_channels("channels.allowed", allowed, len(frequencies_hz))
    gaps_hz = [high - low for low, high in pairwise(sorted(frequencies_hz))]
    width_hz = round(min(spec.link.bandwidth_hz, *gaps_hz), 3)
    ample_hz = _sample_rate_hz(frequencies_hz, width_hz)
    rate_hz = settings.sample_rate_hz or ample_hz
    if (centre_hz := clear_centre(frequencies_hz, width_hz, rate_hz)) is None:
        cause = f"node B listens to the whole band, which takes {ample_hz / 1e6:g} MS/s"
        raise SettingError("backend.sample_rate_hz", cause)
    on_air = settings.return_link == "air"
    layout = SlotFormat(
        frequencies_hz,
        tuple(allowed),
        width_hz,
        centre_hz,
        rate_hz,
        settings.slot_s,
        on_air,
        packets.report_bytes(len(frequencies_hz)),
        packets.DATA_OVERHEAD_BYTES + packets.SEGMENT_OVERHEAD_BYTES,
    )
    _check_slot(layout)
    _check_offset(layout, settings.impairments)
    return layout


def _check_offset(layout: SlotFormat, impairments: PairImpairments) -> None:
    edge_hz = max(abs(hz - layout.centre_hz) for hz in layout.frequencies_hz) + layout.width_hz / 2
    room_hz = layout.sample_rate_hz / 2 - edge_hz
    if (offset_hz := abs(impairments.offset_hz(layout.centre_hz))) > room_hz:
        key = "carrier_offset_hz" if impairments.carrier_offset_hz else "clock_ppm"
        raise SettingError(
            f"backend.impairments.{key}",
            f"puts B {offset_hz / 1e3:.0f} kHz out of tune, and its band has "
            f"{room_hz / 1e3:.0f} kHz to spare; raise backend.sample_rate_hz",
        )


def _check_slot(layout: SlotFormat) -> None:
    symbol_s = (1 + ROLL_OFF) / layout.width_hz
    spare = layout.burst.stop - layout.burst.start - shortest_burst(packets.HELLO_BYTES)
    if spare < 0 or layout.symbols > _MAX_SYMBOLS:
        raise SettingError(
            "backend.slot_s",
            f"must be from {(layout.symbols - spare) * symbol_s:.3g} to "
            f"{_MAX_SYMBOLS * symbol_s:.3g} on {layout.width_hz / 1e3:g} kHz channels"
            + (", or less with return_link: wire" if spare < 0 and layout.reports_on_air else ""),
        )
    exact = layout.sample_rate_hz * layout.slot_s
    if abs(exact - layout.samples) > 1e-6 or exact > _MAX_SLOT_SAMPLES:
        raise SettingError(
            "backend.slot_s",
            f"is {exact:.10g} samples at {layout.sample_rate_hz / 1e6:g} MS/s; "
            f"it must be a whole number, of at most {_MAX_SLOT_SAMPLES}",
        )

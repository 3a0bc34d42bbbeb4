"""From a config to the plan that both nodes work to, or to an error that names the setting."""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np

from dpact_sdr.core.backend import RunSpec
from dpact_sdr.core.channels import check_channels
from dpact_sdr.core.errors import SettingError
from flowgraphs.devices.consent import refuse_simulated
from flowgraphs.devices.tuning import clear_centre
from flowgraphs.modem.slot_format import MAX_BURST_SYMBOLS, ROLL_OFF, SlotFormat, span
from flowgraphs.pair.link.frames import FrameCodec
from flowgraphs.pair.link.hop_agreement import Announcing
from flowgraphs.pair.nodes.link_plan import LinkPlan
from flowgraphs.pair.settings import FIRST_HZ, WIDTH_HZ, PairImpairments, PairSettings
from flowgraphs.phy.band import USABLE_SHARE

_MAX_CHANNELS = {"band": 256, "channel": 512}
_MAX_SLOT_SAMPLES = 2**20
_ANNOUNCED_IN_BAND, _ANNOUNCED, _ANNOUNCED_IN_SHORT_SLOTS = 2, 6, 4
"""A receiver of the whole band loses little by missing them, and each makes the hops staler."""
_SHORT_SLOT_SYMBOLS = 600
_SUGGEST_CHANNEL = "; or set backend.tuning: channel, for nodes that hear one channel at a time"


def plan_link(settings: PairSettings, spec: RunSpec) -> LinkPlan:
    """Raises SettingError for a config that the pair cannot play."""
    if settings.uses_devices:
        refuse_simulated(spec, settings.impairments)
    frequencies_hz = spec.channels.centres_hz(first_hz=FIRST_HZ, spacing_hz=WIDTH_HZ)
    count, hears_band = len(frequencies_hz), settings.tuning == "band"
    if count > (most := _MAX_CHANNELS[settings.tuning]):
        cause = f"the pair has at most {most} channels" + _SUGGEST_CHANNEL * hears_band
        raise SettingError("channels", cause)
    allowed = tuple(spec.channels.allowed or range(count))
    check_channels("channels.allowed", allowed, count)
    width_hz = _width_hz(settings, spec, frequencies_hz)
    later = (each.allowed or range(count) for each in spec.channel_maps)
    playable = tuple(sorted(set(allowed).union(*later)))
    layout = SlotFormat(
        frequencies_hz, allowed, playable, width_hz, 0.0, settings.slot_s, None, (0, 0)
    )
    layout = (_tuned_to_band if hears_band else _tuned_to_channel)(layout, settings)
    announcing, on_air = _announcing(layout, settings, spec), settings.return_link == "air"
    a, b = (
        FrameCodec(is_b, count, hears_band, settings.is_two_way, announcing.count * (not is_b))
        for is_b in (False, True)
    )
    least_bytes = a.least_packet_bytes, b.least_packet_bytes * on_air
    layout = replace(layout, least_bytes=least_bytes, is_two_way=settings.is_two_way)
    _check_slot(layout)
    _check_offset(layout, settings.impairments)
    keyed = allowed if hears_band else _always_allowed(spec, allowed)
    # A radio's receiver is tuned apart from its transmitter, so A must scan for the welcomes too.
    greeting_slots = settings.patience_slots + 2 * len(keyed) * settings.uses_devices
    timing = settings.patience_slots, settings.written_ahead_slots, greeting_slots
    return LinkPlan(layout, (a, b), announcing, keyed, spec.dwell_limit, *timing)


def _width_hz(settings: PairSettings, spec: RunSpec, frequencies_hz: tuple[float, ...]) -> float:
    gap_hz = round(min(high - low for low, high in pairwise(sorted(frequencies_hz))), 3)
    if settings.width_hz is None:
        return min(round(spec.link.bandwidth_hz, 3), gap_hz)
    if settings.width_hz > gap_hz:
        raise SettingError("backend.width_hz", f"is more than the channels' spacing, {gap_hz:g} Hz")
    return settings.width_hz


def _tuned_to_band(layout: SlotFormat, settings: PairSettings) -> SlotFormat:
    """By default, at the least multiple of four channel widths that holds the plan clear of DC."""
    frequencies_hz, step_hz = layout.frequencies_hz, 4 * layout.width_hz
    multiple = int((max(frequencies_hz) - min(frequencies_hz)) / (step_hz * USABLE_SHARE))
    while clear_centre(frequencies_hz, layout.width_hz, multiple * step_hz) is None:
        multiple += 1
    rate_hz = settings.sample_rate_hz or multiple * step_hz
    centre_hz = clear_centre(frequencies_hz, layout.width_hz, rate_hz)
    if centre_hz is None or rate_hz * layout.slot_s > _MAX_SLOT_SAMPLES:
        cause = f"node B listens to the whole band, which takes {multiple * step_hz / 1e6:g} MS/s"
        raise SettingError("backend.sample_rate_hz", cause + _SUGGEST_CHANNEL)
    return replace(layout, sample_rate_hz=rate_hz, band_centre_hz=centre_hz)


def _tuned_to_channel(layout: SlotFormat, settings: PairSettings) -> SlotFormat:
    """Twice a channel's width leaves room for the clocks' error. A radio also needs DC clear."""
    if_hz = layout.width_hz * settings.uses_devices
    least_hz = 2 * (layout.width_hz + if_hz)
    if (rate_hz := settings.sample_rate_hz or least_hz) < least_hz:
        raise SettingError("backend.sample_rate_hz", f"must be {least_hz / 1e3:g} kS/s or more")
    return replace(layout, sample_rate_hz=rate_hz, settle_s=settings.settle_s, if_hz=if_hz)


def _announcing(layout: SlotFormat, settings: PairSettings, spec: RunSpec) -> Announcing:
    # With no burst of B's after it, the end of A's is read a slot later.
    distance = settings.written_ahead_slots + 1 + (settings.return_link == "wire")
    if not layout.hears_band:
        is_short = layout.symbols < _SHORT_SLOT_SYMBOLS
        return Announcing(_ANNOUNCED_IN_SHORT_SLOTS if is_short else _ANNOUNCED, distance, True)
    # B answers on A's hop where its burst carries data, or has to keep to A's dwell limit.
    if settings.is_two_way or (spec.dwell_limit is not None and settings.return_link == "air"):
        return Announcing(_ANNOUNCED_IN_BAND, distance, False)
    return Announcing(0, 0, False)


def _always_allowed(spec: RunSpec, allowed: tuple[int, ...]) -> tuple[int, ...]:
    maps = [each.allowed for each in spec.channel_maps if each.allowed is not None]
    if not (always := set(allowed).intersection(*maps)):
        cause = "must keep a channel allowed throughout, for the keyed slots of tuning: channel"
        raise SettingError("timeline", cause)
    return tuple(sorted(always))


def _check_offset(layout: SlotFormat, impairments: PairImpairments) -> None:
    edge_hz = int(np.abs(layout.centre_bins).max()) / layout.slot_s + layout.width_hz / 2
    room_hz = layout.sample_rate_hz / 2 - edge_hz
    if not layout.hears_band:
        room_hz = min(room_hz, layout.width_hz / 2)
    top_hz = layout.tuning_hz(int(np.argmax(layout.frequencies_hz)))
    if (offset_hz := abs(impairments.offset_hz(top_hz))) > room_hz:
        key = "carrier_offset_hz" if impairments.carrier_offset_hz else "clock_ppm"
        wider = "sample_rate_hz" if layout.hears_band else "width_hz"
        raise SettingError(
            f"backend.impairments.{key}",
            f"puts B {offset_hz / 1e3:.0f} kHz out of tune, and its band has "
            f"{room_hz / 1e3:.0f} kHz to spare; raise backend.{wider}",
        )


def _check_slot(layout: SlotFormat) -> None:
    symbol_s = (1 + ROLL_OFF) / layout.width_hz
    spare = span(layout.splits[0][0]) - layout.shortest_bursts[0]
    if spare < 0 or (layout.hears_band and layout.symbols > MAX_BURST_SYMBOLS):
        least = f"{math.ceil((layout.symbols - spare) * symbol_s * 1e5) / 1e5:.3g}"
        most = f"{MAX_BURST_SYMBOLS * symbol_s:.3g}"
        limits = f"from {least} to {most}" if layout.hears_band else f"{least} or more"
        raise SettingError(
            "backend.slot_s",
            f"must be {limits} on {layout.width_hz / 1e3:g} kHz channels"
            + (f" that take {layout.settle_s:g} s to settle" if layout.settle_s else "")
            + (", or less with return_link: wire" if spare < 0 and layout.reports_on_air else ""),
        )
    exact = layout.sample_rate_hz * layout.slot_s
    if abs(exact - layout.samples) > 1e-6 or exact > _MAX_SLOT_SAMPLES:
        raise SettingError(
            "backend.slot_s",
            f"is {exact:.10g} samples at {layout.sample_rate_hz / 1e6:g} MS/s; "
            f"it must be a whole number, of at most {_MAX_SLOT_SAMPLES}",
        )

"""A channel plan as tunings that suit a real radio."""

from dataclasses import replace

from dpact_sdr.core.backend import RunSpec
from dpact_sdr.core.errors import SettingError
from flowgraphs.devices.bench.ends import Bench, End
from flowgraphs.devices.tuning import Tuning, clear_centre
from flowgraphs.lockstep.frame_search import WIDEST_OFFSET_BINS
from flowgraphs.lockstep.modulator import peak_amplitude
from flowgraphs.phy.band import Band, plan_bands
from flowgraphs.settings import GnuRadioSettings

_CLEARANCE = 0.4
"""Of a channel's width, between its centre and DC: a little beyond the edge of its burst."""


def tuning_of(band: Band) -> Tuning:
    return Tuning(band.centre_hz, band.sample_rate_hz, band.frequencies_hz, band.occupied_hz)


def plan_for_radio(spec: RunSpec, sample_rate_hz: float | None) -> list[Band]:
    """No channel lies on DC, where a radio has a spike of its own and a notch to hide it."""
    frequencies_hz, bandwidth_hz = spec.channels.centres_hz(), spec.link.bandwidth_hz
    bands = plan_bands(frequencies_hz, bandwidth_hz, sample_rate_hz)
    return [part for band in bands for part in _cleared(band)]


def describe_bench(settings: GnuRadioSettings, spec: RunSpec) -> Bench:
    bands, device = plan_for_radio(spec, settings.sample_rate_hz), settings.device
    tunings = tuple(map(tuning_of, bands))
    return Bench(
        (End("the radio", "backend.device", device, tunings, True, True, bursts=True),),
        bands[0].symbol_rate_hz,
        peak=max(map(peak_amplitude, bands)),
        max_offset_hz=WIDEST_OFFSET_BINS * bands[0].bin_hz,
        max_latency_s=device.max_latency_s + device.command_lead_s,
    )


def _cleared(band: Band) -> list[Band]:
    width_hz = 2 * band.symbol_rate_hz
    if min(abs(hz - band.centre_hz) for hz in band.frequencies_hz) >= _CLEARANCE * width_hz:
        return [band]
    centre_hz = clear_centre(band.frequencies_hz, 2 * _CLEARANCE * width_hz, band.sample_rate_hz)
    if centre_hz is not None:
        return [replace(band, centre_hz=centre_hz)]
    if len(band.channels) == 1:
        cause = f"must be at least {2 * width_hz:g} Hz, to keep a channel clear of the radio's DC"
        raise SettingError("backend.sample_rate_hz", cause)
    ascending = sorted(zip(band.frequencies_hz, band.channels, strict=True))
    parts = []
    for half in (ascending[:-1], ascending[-1:]):
        frequencies_hz, channels = zip(*half, strict=True)
        middle_hz = (frequencies_hz[0] + frequencies_hz[-1]) / 2
        parts += _cleared(
            replace(band, centre_hz=middle_hz, channels=channels, frequencies_hz=frequencies_hz)
        )
    return parts

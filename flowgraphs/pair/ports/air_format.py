"""What the air is told of the pair: its channels and slot, and how others would imitate it."""

from functools import partial

import numpy as np

from dpact_sdr.core.emitter import Signal
from flowgraphs.air.link_format import LinkFormat
from flowgraphs.modem.modulator import modulate
from flowgraphs.modem.sequences import KeyedSequences
from flowgraphs.modem.slot_format import SlotFormat, span
from flowgraphs.modem.sounding import Sounding


def shares(layout: SlotFormat, place: slice) -> tuple[float, float]:
    return place.start / layout.symbols, place.stop / layout.symbols


def air_format(layout: SlotFormat) -> LinkFormat:
    sounding = Sounding(layout, KeyedSequences(b"another key")) if layout.hears_band else None
    burst, answer = layout.splits[0]
    return LinkFormat(
        layout.frequencies_hz,
        layout.width_hz,
        layout.slot_s,
        symbol_rate_hz=layout.symbols / layout.slot_s,
        burst=shares(layout, burst),
        jamming=(layout.jamming_start / layout.symbols, 1.0),
        decoy=partial(_slot, layout, None, [burst]),
        stranger=partial(_slot, layout, sounding, [burst, answer][: 1 + layout.reports_on_air]),
        reference_hz=layout.band_centre_hz,
    )


def _slot(
    layout: SlotFormat,
    sounding: Sounding | None,
    places: list[slice],
    channel: int,
    rng: np.random.Generator,
) -> list[Signal]:
    """Under any other key, preamble, pilots and data are all just random symbols."""
    sequences, samples = KeyedSequences(rng.bytes(8)), np.zeros(layout.samples, np.complex64)
    beside = None if sounding is None else sounding.spectrum(int(rng.integers(2**62)))
    for index, place in enumerate(places):
        row = int(rng.choice(layout.allowed)) if index and layout.hears_band else channel
        symbols = sequences.symbols(b"", index, span(place))
        samples += modulate(layout, symbols, place.start, row, None if index else beside)
    return [Signal(samples, layout.sample_rate_hz, layout.tuning_hz(channel), 0.0)]

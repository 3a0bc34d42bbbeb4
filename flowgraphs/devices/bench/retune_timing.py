"""Times a receiver's retune: it hops away from a steady tone, and back at a known sample."""

import statistics
from collections.abc import Sequence

import numpy as np

from flowgraphs.devices.bench.ends import HeardTone
from flowgraphs.devices.hopping_radio import HoppingRadio
from flowgraphs.devices.tuning import Tuning

RETUNE_TONE_S = 3.0
_TRIES = 5
_STEP_S = 0.0002
_LEAST_WAIT_S = 0.2
_BACK_SHARE = 0.5
"""Of the tone's power, from which it counts as heard."""


def time_retune(
    radio: HoppingRadio, tunings: Sequence[Tuning], sent_hz: float, heard: HeardTone
) -> float | None:
    """The median time from a hop's sample until the tone is back; None if it cannot be told."""
    home = tunings[0]
    away = max(tunings, key=lambda tuning: abs(tuning.centre_hz - home.centre_hz))
    rate_hz, step = home.sample_rate_hz, round(_STEP_S * home.sample_rate_hz)
    wait = step * round(max(2 * radio.retune_s, _LEAST_WAIT_S) / _STEP_S)
    offset_hz = sent_hz + heard.offset_hz - home.centre_hz
    reference = np.exp(-2j * np.pi * offset_hz / rate_hz * np.arange(step)) / step
    lengths_s = []
    for _ in range(_TRIES):
        back_at = radio.samples_read + radio.unread_samples + wait
        radio.hop(away.centre_hz, sends=False)
        radio.hop(home.centre_hz, back_at, sends=False)
        radio.read(back_at - radio.samples_read)
        powers = np.abs(radio.read(wait).reshape(-1, step) @ reference) ** 2
        is_back = powers > _BACK_SHARE * 10 ** (heard.level_dbfs / 10)
        if not is_back[0] and is_back.any():  # else the tone has ended, or never went away
            lengths_s.append((int(is_back.argmax()) + 1) * _STEP_S)
    return statistics.median(lengths_s) if lengths_s else None

"""Labels that name channels, such as `ch11`, `902.5 MHz` and `2400000000`."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dpact_sdr.core.channels import IEEE802154_HZ
from dpact_sdr.inputs.cells import HERTZ_BY_UNIT
from dpact_sdr.inputs.table import column_name

CHANNEL_WORDS = {"channel", "chan", "ch", "chnl", "c", "k", "f", "freq", "frequency", "band"}
CHANNEL_WORDS |= {"subband", "subchannel", "carrier", "subcarrier", "kanal", "canal"}
_LABEL = re.compile(
    r"([^-\d]*|\D*[^\W\d]-)(\d{1,15}(?:\.\d{1,20})?(?:e\+?\d\d?)?)[\s_]*([kmg]?hz|[kmg]$)?(\D*)",
    re.IGNORECASE,
)
_MOST_CHANNEL_NUMBER = 255
_HIGHEST_HZ = 1e11
_FINEST_STEP_HZ = 1e3
"""Unix times look like frequencies near 1.7 GHz, but follow each other more closely than this."""


class ChannelLabel(NamedTuple):
    number: float
    unit: str
    """A key of `HERTZ_BY_UNIT`, or empty."""
    words: str
    """The rest of the label, as `column_name` writes it."""


def read_label(text: str) -> ChannelLabel | None:
    if (match := _LABEL.fullmatch(text[:100])) is None:
        return None
    unit, words = (match[3] or "").lower(), column_name(f"{match[1]} {match[4]}")
    unit = unit or next((word for word in words.split("_") if word in HERTZ_BY_UNIT), "")
    return ChannelLabel(float(match[2]), unit + "hz" * (len(unit) == 1), words)


def look_like_channels(texts: Sequence[str]) -> bool:
    """Whether these labels are channels or frequencies, and not counts or times."""
    labels = [label for label in map(read_label, dict.fromkeys(texts)) if label]
    if len(labels) < max(2, 0.9 * len(set(texts))):  # the reader names a damaged one
        return False
    if all(label.unit or CHANNEL_WORDS & set(label.words.split("_")) for label in labels):
        return True
    numbers = np.unique([label.number for label in labels])
    if any(label.words for label in labels) or len(numbers) < 2:
        return False
    if set(numbers) <= IEEE802154_HZ.keys():
        return True
    steps = np.diff(numbers)
    step = float(np.median(steps))
    is_even = np.mean(np.abs(steps - step) < 0.05 * step) > 0.7
    if numbers[-1] >= 1e6:
        is_round = not (numbers % 1e5).any()
        return bool(numbers[-1] < _HIGHEST_HZ and step >= _FINEST_STEP_HZ and (is_even or is_round))
    return bool(numbers[0] > 2 * step and (is_even or (numbers[0] >= 400 and step >= 0.1)))


def frequencies_of(
    labels: Sequence[ChannelLabel], heading: str
) -> tuple[list[float] | None, list[str]]:
    """In Hz, or None for channel numbers of no known plan. With notes on what was assumed.

    `heading` is "channel", "frequency" or a unit if the table says which its labels are.
    """
    numbers = [label.number for label in labels]
    unit, notes = heading if heading in HERTZ_BY_UNIT else "", []
    if not unit and not all(label.unit for label in labels):
        highest = max(numbers)
        is_whole = not any(number % 1 for number in numbers)
        is_numbered = highest <= _MOST_CHANNEL_NUMBER or min(numbers) <= 1
        if is_whole and is_numbered and highest < 1e5 and heading != "frequency":
            if set(numbers) <= IEEE802154_HZ.keys():
                note = "Its channels are taken for IEEE 802.15.4's 11 to 26."
                return [IEEE802154_HZ[int(number)] for number in numbers], [note]
            return None, [
                "It has no frequencies, so those shown are nominal; `channels` sets them."
            ]
        name = "Hz" if highest >= 1e6 else "kHz" if highest >= 1e5 else "MHz"
        name = "GHz" if highest < 10 else name
        unit, notes = name.lower(), [f"Its frequencies have no unit, and are taken for {name}."]
    return [round(each.number * HERTZ_BY_UNIT[each.unit or unit], 3) for each in labels], notes

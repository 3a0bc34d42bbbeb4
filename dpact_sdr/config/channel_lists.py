"""Channels as people write them, to indices in the plan."""

import re
from dataclasses import dataclass

import numpy as np

from dpact_sdr.config import scalars
from dpact_sdr.config.document import ConfigNode
from dpact_sdr.config.hop_columns import MAX_HOPS, Entry
from dpact_sdr.config.hop_tables import entries_of, refuse_decimal_commas
from dpact_sdr.core.channels import ChannelPlan, grid_through, nearest_channel, no_such_channel
from dpact_sdr.core.limits import MAX_CHANNELS
from dpact_sdr.core.settings import to_plain
from dpact_sdr.inputs.units import LOWEST_FREQUENCY_HZ, lost_unit

_RANGE = re.compile(r"(.*?[\dzkmg])\s*-(\d.*)", re.IGNORECASE)
_HAS_UNIT = re.compile(r"[\d\s.]([kmg]?hz|[kmg])\s*$", re.IGNORECASE)
_MAP = re.compile(r"0x[\da-f_]{1,1100}|(?=.*[a-f])[\da-f]{10}", re.IGNORECASE)
_MAP_IN_BYTES = re.compile(r"(?=.*([a-f]|\b0\d))([\da-f]{2}[ :]){4}[\da-f]{2}", re.IGNORECASE)


@dataclass
class PlanImplied(Exception):
    """The config has no plan, and its hops' frequencies make one."""

    channels: dict[str, object]


def read_frequencies(
    node: ConfigNode, key: str, name: str, *, is_checked: bool
) -> tuple[float, ...]:
    """A list of them. If it `is_checked`, numbers that can only be MHz are refused."""
    entries, found = entries_of(node, key), []
    if is_checked:
        refuse_decimal_commas(entries, key)
    for entry in entries:
        try:
            found.append(float(scalars.number(entry.text, hertz=True)))
        except ValueError as error:
            raise ConfigNode(None, entry.place).refuse(key, str(error)) from None
    is_baseband = min(found, default=0) <= 0
    for entry, hertz in zip(entries, found, strict=True):
        cause = lost_unit(name, hertz)
        if cause and is_checked and not is_baseband and not has_unit(entry.text):
            raise ConfigNode(None, entry.place).refuse(key, cause)
    return tuple(found)


def has_unit(text: object) -> bool:
    return not re.fullmatch(r"[-+\d\s._e]*", str(text), re.IGNORECASE)


class ChannelReader:
    """`is_final` is false if the backend may fill in the plan otherwise than the defaults do."""

    def __init__(self, plan: ChannelPlan, *, is_final: bool, is_implied: bool) -> None:
        self._is_implied = is_implied
        self.dwell_s: float | None = None
        """How long each hop of the list last read lasts, if its table says."""
        self._plan, self._centres_hz = plan, np.array(plan.centres_hz())
        is_listed = bool(plan.preset or plan.frequencies_hz)
        self._knows_count = is_final or is_listed or plan.count is not None
        self._knows_centres = is_final or is_listed or None not in (plan.first_hz, plan.spacing_hz)

    def read(self, node: ConfigNode, key: str, *, is_set: bool) -> tuple[int, ...]:
        """A set may also be a bit map."""
        entries = (is_set and self._bit_map(node, key)) or entries_of(node, key)
        if any(map(_is_frequency, entries)):
            refuse_decimal_commas(entries, key)
        self.dwell_s = entries[0].lasts_s if entries else None
        known: dict[tuple[str, int | None], list[int]] = {}
        found: list[int] = []
        for entry in entries:
            try:
                if (entry.text, entry.channel) not in known:
                    known[entry.text, entry.channel] = self._indices(entry, entries, is_set)
            except ValueError as error:
                raise ConfigNode(None, entry.place).refuse(key, str(error)) from None
            found += known[entry.text, entry.channel]
            if len(found) > MAX_HOPS:
                raise node.refuse(key, f"over {MAX_HOPS:,} entries")
        return tuple(found)

    def read_one(self, node: ConfigNode, key: str) -> int:
        """A plain index is left to its setting, for some wrap around the band."""
        if str(node.value).isdecimal() and len(str(node.value)) < 3 and not self._plan.preset:
            return int(node.value)
        if isinstance(node.value, list | dict) or node.value is None:
            raise node.refuse(
                key, "needs a value" if node.value is None else "expected a single value"
            )
        if len(channels := self.read(node, key, is_set=False)) != 1:
            raise node.refuse(key, "expected a single channel")
        return channels[0]

    def _bit_map(self, node: ConfigNode, key: str) -> list[Entry]:
        """Bit n stands for channel n, as in Bluetooth's channel map."""
        is_listed = isinstance(node.value, list) and len(node.value) == 1
        value = node.value[0].value if is_listed else node.value
        if isinstance(value, str) and _MAP_IN_BYTES.fullmatch(value.strip()):
            cause = "bytes can be in either order; write the map as one number, as in 0x1FFFFFFFFF"
            raise node.refuse(key, cause)
        if isinstance(value, str) and _MAP.fullmatch(value.strip()):
            bits = int(value.strip().replace("_", "").lower().removeprefix("0x") or "0", 16)
        elif type(value) is int and value > 0 and not is_listed and self._plan.preset == "ble":
            bits = value if value >= len(self._centres_hz) else -1  # YAML read it as a number
        else:
            return []
        if bits < 0 or (is_listed and bits < MAX_CHANNELS):
            return []
        if not bits:
            raise node.refuse(key, "this map allows no channel")
        return [Entry(str(n), node.place) for n in range(bits.bit_length()) if bits >> n & 1]

    def _indices(self, entry: Entry, entries: list[Entry], is_set: bool) -> list[int]:
        if (ends := _RANGE.fullmatch(entry.text[:100])) is None:
            return [self._index(entry, entries, is_set)]
        first_text, last_text = ends.groups()
        if (unit := _HAS_UNIT.search(last_text)) and not _HAS_UNIT.search(first_text):
            first_text += unit[1]
        first, last = (entry._replace(text=text) for text in (first_text, last_text))
        if not (_is_frequency(first) and _is_frequency(last)):
            start, end = (self._index(each, entries, is_set) for each in (first, last))
            return list(range(start, end + 1) if start <= end else range(start, end - 1, -1))
        low_hz, high_hz = _hertz(first), _hertz(last)
        self._require_centres()
        inside = (self._centres_hz - low_hz) * (self._centres_hz - high_hz) <= 0
        if not inside.any():
            raise ValueError(f"the plan has no channel in {entry.text}")
        channels = sorted(np.flatnonzero(inside).tolist(), key=self._centres_hz.__getitem__)
        return channels if low_hz <= high_hz else channels[::-1]

    def _index(self, entry: Entry, entries: list[Entry], is_set: bool) -> int:
        if _is_frequency(entry):
            return self._by_frequency(entry, entries, is_set)
        written = scalars.number(entry.text)
        index = written - self._plan.first_number
        if written % 1 or not 0 <= index < (
            len(self._centres_hz) if self._knows_count else MAX_CHANNELS
        ):
            is_mhz = self._centres_hz.min() <= written * 1e6 <= self._centres_hz.max()
            if is_mhz or (written % 1 and written > 100):
                raise ValueError(f"no channel {entry.text}; did you mean {entry.text} MHz?")
            if written % 1:
                raise ValueError(f"expected a whole number, not {entry.text[:40]!r}")
            raise ValueError(no_such_channel(int(written), self._plan, len(self._centres_hz)))
        return int(index)

    def _by_frequency(self, entry: Entry, entries: list[Entry], is_set: bool) -> int:
        hertz, plan = float(scalars.number(entry.text, hertz=True)), self._plan
        index = nearest_channel(self._centres_hz, hertz) if self._knows_centres else None
        if index is None:
            _hertz(entry)  # a unit may be all that is missing
        if index is None and not (plan.names_frequencies or plan.count or is_set):
            _imply_plan(entries)
        self._require_centres()
        if index is None:
            near_hz = self._centres_hz[np.abs(self._centres_hz - hertz).argmin()]
            raise ValueError(
                f"{hertz / 1e6:.10g} MHz is not in the channel plan; "
                f"the nearest is {near_hz / 1e6:.10g} MHz"
            )
        agreeing = (None, index, index + plan.standard_first_number)
        if entry.channel not in agreeing and not self._is_implied:
            raise ValueError(
                f"the row has channel {entry.channel}, but {hertz / 1e6:.10g} MHz is the "
                f"plan's channel {index + plan.first_number}; keep one of the two columns"
            )
        return index

    def _require_centres(self) -> None:
        if not self._knows_centres:
            raise ValueError("only the backend knows the frequencies; give them under `channels`")


def _is_frequency(entry: Entry) -> bool:
    if entry.is_frequency or _HAS_UNIT.search(entry.text[-20:]):
        return True
    try:
        return (
            not entry.text.lower().startswith("0x")
            and scalars.number(entry.text) >= LOWEST_FREQUENCY_HZ
        )
    except ValueError:
        return False


def _hertz(entry: Entry) -> float:
    hertz = float(scalars.number(entry.text, hertz=True))
    if not has_unit(entry.text) and (cause := lost_unit("frequency_hz", hertz)):
        raise ValueError(cause)
    return hertz


def _imply_plan(entries: list[Entry]) -> None:
    """The grid on which a table's channels have its frequencies, or else just those."""
    if not all(map(_is_frequency, entries)):
        return
    channel_by_hz = {_hertz(entry): entry.channel for entry in set(entries)}
    if not 2 <= len(frequencies_hz := sorted(channel_by_hz)) <= MAX_CHANNELS:
        return
    grid = grid_through([channel_by_hz[hz] or 0 for hz in frequencies_hz], frequencies_hz)
    plan = to_plain(grid or ChannelPlan(frequencies_hz=tuple(frequencies_hz)))
    raise PlanImplied({key: plan[key] for group in ChannelPlan.alternatives for key in group})

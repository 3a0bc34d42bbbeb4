"""K7 link traces: a JSON line, then `datetime,src,dst,channel,mean_rssi,pdr,tx_count`."""

import math
import re
from array import array
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import islice, takewhile
from pathlib import Path
from typing import Any

import numpy as np

from dpact_sdr.core.channels import IEEE802154_HZ
from dpact_sdr.core.errors import InputError, SettingError
from dpact_sdr.core.limits import MAX_CHANNELS
from dpact_sdr.core.slots import Floats
from dpact_sdr.inputs.cells import is_empty
from dpact_sdr.inputs.dates import DateReader
from dpact_sdr.inputs.lines import Line, is_text, read_lines, split_fields
from dpact_sdr.inputs.table import HEADER_WITHIN_ROWS

_COLUMNS = ("datetime", "src", "dst", "channel", "mean_rssi", "pdr")
_MAX_LINKS = 2**20
_EVERY_CHANNEL = -1
_LISTED = re.compile(r"channels\W{1,8}?\[([^\]]*)\]", re.IGNORECASE)
_ALL_SIXTEEN = re.compile(r"channel_count\W{1,8}16\b", re.IGNORECASE)

Link = tuple[str, str]


@dataclass
class LinkRounds:
    """One link, as (round, channel). A round is one pass of its source over the channels."""

    delivery: Floats
    rssi_dbm: Floats
    """NaN where nothing was heard."""
    absent: int
    """Cells without a row."""


def _column_names(line: Line) -> list[str]:
    return [re.sub(r"[\s-]+", "_", name.strip().lower()) for name in split_fields(line.text)]


def _is_header(line: Line) -> bool:
    return len(line.text) < 2**16 and {"src", "dst"} <= set(_column_names(line))


def is_k7(path: Path) -> bool:
    return is_text(path) and any(map(_is_header, islice(read_lines(path), HEADER_WITHIN_ROWS)))


@lru_cache(maxsize=4096)
def node_name(text: str) -> str:
    """`7`, `07` and `7.0` are one node; so are a MAC address's two letter cases."""
    number = re.fullmatch(r"0*(\d+)(\.0*)?", text.strip())
    return number[1] if number else text.strip().lower()


def _listed_channels(path: Path) -> set[int]:
    """Those in the JSON line, which is searched because spreadsheets break its syntax."""
    lines = takewhile(lambda line: not _is_header(line), read_lines(path))
    text = " ".join(line.text[: 2**16] for line in lines)
    if match := _LISTED.search(text):
        numbers = re.findall(r"(?<![\d.])(\d{1,4})(?:\.0+)?(?![\d.])", match[1])
        return {int(number) for number in numbers if int(number) < MAX_CHANNELS}
    return set(IEEE802154_HZ) if _ALL_SIXTEEN.search(text) else set()


def _number(text: str, name: str, least: float, most: float) -> float:
    """NaN for an empty cell."""
    if is_empty(text):
        return math.nan
    try:
        if least <= (value := float(text)) <= most:
            return value
    except ValueError:
        pass
    raise ValueError(
        f"{name} must be a number from {least:g} to {most:g}, not {text.strip()[:20]!r}"
    )


@lru_cache(maxsize=MAX_CHANNELS)
def _channel(text: str) -> int:
    value = _number(text, "channel", 0, MAX_CHANNELS - 1)
    if value % 1 > 0:
        raise ValueError(f"channel must be a whole number, not {text.strip()[:20]!r}")
    return _EVERY_CHANNEL if math.isnan(value) else int(value)


class K7File:
    """Reads the file once, and keeps only the rows that one source sent.

    A channel that was jammed throughout has no row. So the channels are the header's, unless the
    rows disagree with it. Without a list there, they are those heard and the `planned` ones.
    """

    def __init__(
        self, path: Path, link: tuple[str, ...] | None = None, planned: Iterable[int] = ()
    ) -> None:
        self.path = path
        self._link = None if link is None else (node_name(link[0]), node_name(link[1]))
        self._links: Counter[Link] = Counter()
        self._kept: dict[str, array[float]] = defaultdict(lambda: array("d"))
        self.skipped = self._without_channel = 0
        channels, self.best_delivery = set(), -1.0
        for (src, dst), values in self._rows():
            self._links[src, dst] += 1
            if len(self._links) > _MAX_LINKS:
                raise InputError(f"{path}: over {_MAX_LINKS:,} links")
            channels.add(int(values[1]))
            self._without_channel += values[1] == _EVERY_CHANNEL
            self.best_delivery = max(self.best_delivery, values[3])  # NaN is never larger
            if self._link is None and len(self._links) > 1:
                self._kept.clear()
            elif self._link is None or src == self._link[0]:
                self._kept[dst].extend(values)
        self.heard, self.listed = channels - {_EVERY_CHANNEL}, _listed_channels(path)
        expected = self.listed or (set(planned) if self.heard <= IEEE802154_HZ.keys() else set())
        is_borne_out = self.heard and (self.heard <= expected or not self.listed)
        self.channels = sorted(self.heard | expected if is_borne_out else self.heard)
        if self.best_delivery < 0:
            raise InputError(f"{path}: no row with a finite pdr value")
        if len(self.channels) < 2:
            found = f"only channel {self.channels[0]}" if self.channels else "no channel in any row"
            raise InputError(f"{path}: {found}, so it cannot drive hopping")

    def describe(self) -> dict[str, Any]:
        return {
            "rows": self._links.total(),
            "rows_without_channel": self._without_channel,
            "links": len(self._links),
            "nodes": len({node for link in self._links for node in link}),
            "channels": self.channels,
            "fullest_links": self._fullest(),
            "skipped_lines": self.skipped,
        }

    def rounds(self) -> LinkRounds:
        """A cell without a row is a total loss: receivers log only what they hear."""
        link = self._link or (next(iter(self._links)) if len(self._links) == 1 else None)
        if link is None or link not in self._links:
            problem = "choose a link" if link is None else f"no link {link[0]} to {link[1]}"
            cause = f"{problem} in {self.path.name}; the fullest are {', '.join(self._fullest())}"
            raise SettingError("backend.link", cause)
        heard = {dst: np.array(values).reshape(-1, 4) for dst, values in self._kept.items()}
        own = heard[link[1]]
        # The receiver that hears the source best shows where its rounds begin.
        clock = max([own, *heard.values()], key=lambda rows: (rows[:, 1] >= 0).sum())
        starts = _round_starts(clock)
        shape = len(starts) + 1, len(self.channels) + 1  # the last column is for every channel
        columns = np.where(own[:, 1] < 0, shape[1] - 1, np.searchsorted(self.channels, own[:, 1]))
        cells = np.searchsorted(starts, own[:, 0]) * shape[1] + columns

        def mean(values: Floats) -> Floats:
            known = ~np.isnan(values)
            counts = np.bincount(cells[known], minlength=shape[0] * shape[1]).reshape(shape)
            sums = np.bincount(cells[known], values[known], shape[0] * shape[1]).reshape(shape)
            means = np.where(counts > 0, sums / np.maximum(counts, 1), np.nan)
            return np.where(np.isnan(means[:, :-1]), means[:, -1:], means[:, :-1])

        delivery = mean(own[:, 3])
        return LinkRounds(np.nan_to_num(delivery), mean(own[:, 2]), int(np.isnan(delivery).sum()))

    def _fullest(self) -> list[str]:
        ranked = sorted(self._links.items(), key=lambda item: (-item[1], item[0]))
        return [f"[{src[:40]}, {dst[:40]}]" for (src, dst), _ in ranked[:5]]

    def _rows(self) -> Iterator[tuple[Link, tuple[float, float, float, float]]]:
        """Each row's link, with (seconds, channel, RSSI, delivery)."""
        lines = read_lines(self.path)
        names = _column_names(next(filter(_is_header, lines)))
        for name in ("datetime", "channel", "pdr"):
            if name not in names:
                raise InputError(f"{self.path}: no {name} column, so it cannot drive hopping")
        width = max(names.index(name) for name in _COLUMNS if name in names) + 1
        time, src, dst, channel, rssi, pdr = (
            names.index(name) if name in names else -1 for name in _COLUMNS
        )
        columns = len([name for name in names if name])
        dates = DateReader(
            lambda: ("".join(split_fields(each.text)[time:][:1]) for each in read_lines(self.path))
        )
        for line in lines:
            fields = split_fields(line.text)
            is_short = len(fields) < (width if line.is_ended else columns)
            if is_short or not fields[time].strip()[:1].isdigit():
                self.skipped += 1
                continue
            try:
                values = (
                    dates.epoch_seconds(fields[time]),
                    _channel(fields[channel]),
                    math.nan if rssi < 0 else _number(fields[rssi], "mean_rssi", -300, 300),
                    _number(fields[pdr], "pdr", 0, 1),
                )
            except ValueError as error:
                raise InputError(f"{self.path}:{line.number}: {error}") from None
            yield (node_name(fields[src]), node_name(fields[dst])), values


def _round_starts(rows: Floats) -> Floats:
    """Times between rounds. A round ends when a channel recurs at a later time."""
    rows = rows[rows[:, 1] >= 0]
    starts, previous_s = [], 0.0
    seen: dict[float, float] = {}
    for seconds, channel in rows[rows[:, 0].argsort(kind="stable"), :2].tolist():
        if seen.get(channel, seconds) < seconds:
            seen = {other: when for other, when in seen.items() if when == seconds}
            starts.append((previous_s + seconds) / 2 if previous_s < seconds else seconds - 1e-4)
        seen[channel] = previous_s = seconds
    return np.array(starts)

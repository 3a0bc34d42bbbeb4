"""Dates and times in the cells of one file, in whichever order that file writes them."""

import re
from collections.abc import Callable, Iterable
from datetime import datetime, timezone
from functools import cached_property, lru_cache

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = rf"(?:{'|'.join(_MONTHS)})[a-z]*"
_DATETIME = re.compile(
    rf"(?P<first>\d{{4}}|\d\d?|{_MONTH})(?P<mark>\D)\s*(?P<second>\d\d?|{_MONTH})\D\s*"
    r"(?P<third>\d{4}|\d\d?)"
    r"(?:\D+(?P<hour>\d\d?)\D(?P<minute>\d\d)(?:\D(?P<seconds>\d\d(?:\.\d+)?))?)?\s*"
    r"(?:(?P<half>[ap])m)?\s*(?:z|utc|(?P<sign>[-+])(?P<zone_h>\d\d):?(?P<zone_min>\d\d))?"
)
_ADVICE = "year first, as in 2018-01-11 16:32:22"


def _parts(text: str) -> re.Match[str] | None:
    return _DATETIME.fullmatch(text.strip().lower().replace(",", "."))


class DateReader:
    """Reads a column of dates and times.

    `01/02/2025` alone could be in January or February. The rest of the column decides, so
    `column` gives all of its cells. It is called at most once, and only if such a date occurs.
    """

    def __init__(self, column: Callable[[], Iterable[str]]) -> None:
        self._column = column
        self.epoch_seconds = lru_cache(maxsize=64)(self._epoch_seconds)

    def _epoch_seconds(self, text: str) -> float:
        """Without a zone it counts as UTC. Raises ValueError with the cause."""
        shown = repr(text.strip()[:30])
        if (parts := _parts(text)) is None:
            raise ValueError(f"write the datetime {shown} {_ADVICE}")
        year, month, day = self._date(parts, shown)
        hour, minute = int(parts["hour"] or 0), int(parts["minute"] or 0)
        hour = hour % 12 + 12 * (parts["half"] == "p") if parts["half"] else hour
        try:
            start = datetime(year, month, day, hour, minute, tzinfo=timezone.utc).timestamp()
        except ValueError:
            raise ValueError(f"there is no datetime {shown}; write it {_ADVICE}") from None
        zone_s = 3600 * int(parts["zone_h"] or 0) + 60 * int(parts["zone_min"] or 0)
        return start + float(parts["seconds"] or 0) + (zone_s if parts["sign"] == "-" else -zone_s)

    def _date(self, parts: re.Match[str], shown: str) -> tuple[int, int, int]:
        first, second, third = parts.group("first", "second", "third")
        if first.isdigit() and len(first) == 4:
            year, month, day = first, second, third
        else:
            if first.isalpha() or second.isalpha():
                is_day_first: bool | None = second.isalpha()
            elif (is_day_first := self._is_day_first) is None:
                cause = "no date in its column shows whether the day or the month comes first"
                raise ValueError(f"write the datetime {shown} {_ADVICE}: {cause}")
            day, month = (first, second) if is_day_first else (second, first)
            year = third if len(third) == 4 else f"20{third:0>2}"
        number = _MONTHS.index(month[:3]) + 1 if month.isalpha() else int(month)
        return int(year), number, int(day) if day.isdigit() else 0

    @cached_property
    def _is_day_first(self) -> bool | None:
        """None if nothing shows it."""
        marks = set()
        for parts in filter(None, map(_parts, self._column())):
            first, second = parts.group("first", "second")
            if len(first) > 2 or len(second) > 2:
                continue
            if max(int(first), int(second)) > 12:
                return int(first) > 12
            marks.add(parts["mark"])
        return True if marks == {"."} else None  # dates with dots have the day first

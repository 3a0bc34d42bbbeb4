"""A hop table with a header: which column has the hops, in what order, and for how long."""

import math
from itertools import islice, pairwise
from typing import NamedTuple

from dpact_sdr.config import scalars
from dpact_sdr.core.errors import InputError
from dpact_sdr.inputs import cells
from dpact_sdr.inputs.columns import (
    SECONDS_BY_UNIT,
    find_roles,
    hertz_unit,
    name_and_unit,
    with_units,
)
from dpact_sdr.inputs.table import TextRow

MAX_HOPS = 100_000
"""A saved run's config holds them all, and must stay within the limits of a config."""
_TICKS_PER_S = 10**6
_UNIT_IN_EACH_CELL = math.inf


class Entry(NamedTuple):
    """One value or range, as it was written."""

    text: str
    place: str
    follows_comma: bool = False
    """No more than a comma lies between it and the digit before, as in `868,1`."""
    is_frequency: bool = False
    """It stands in a column of frequencies."""
    channel: int | None = None
    """The channel that its row gives beside the frequency."""
    lasts_s: float | None = None
    """Where the table has times. It is the same for all: a longer hop is repeated."""


class _Hop(NamedTuple):
    start: int
    length: int
    entry: Entry


def read_columns(header: TextRow, rows: list[TextRow], where: str) -> list[Entry]:
    """`where` and a line's number make a place."""
    if rows and (names := with_units(header.cells, rows[0].cells)):
        header, rows = header._replace(cells=names), rows[1:]
    roles = find_roles(header.cells)
    for role in roles.keys() & {"channel", "frequency"}:
        if len(roles[role]) > 1:
            both = " and ".join(header.cells[place][:30] for place in roles[role][:2])
            raise InputError(f"{where}{header.number}: both {both} could be the {role}; keep one")
    places = {role: found[0] for role, found in roles.items()}
    names_by_role = {role: header.cells[place] for role, place in places.items()}
    units_s = {
        role: SECONDS_BY_UNIT.get(name_and_unit(name)[1]) for role, name in names_by_role.items()
    }
    for role in places.keys() & {"time", "dwell"}:  # the unit may stand in each cell instead
        if any(scalars.is_time("".join(row.cells[places[role] :][:1])) for row in rows):
            units_s[role] = units_s[role] or _UNIT_IN_EACH_CELL
    hops: list[_Hop] = []
    for row in rows:
        if cells.is_comment(row.cells[0]) or row.cells == header.cells:
            continue
        place = f"{where}{row.number}"
        texts = {role: "".join(row.cells[at : at + 1]) for role, at in places.items()}
        try:
            if any(row.cells[len(header.cells) :]):
                raise ValueError("more cells than the header has; write decimals with a point")
            start = _whole(texts["slot"]) if "slot" in texts else len(hops)
            if "time" in texts and "slot" not in texts:
                start = _ticks(texts["time"], units_s["time"] or 1.0)
            dwell, unit_s = texts.get("dwell", "1"), units_s.get("dwell")
            if (length := _ticks(dwell, unit_s) if unit_s else _whole(dwell)) < 1:
                raise ValueError(f"a dwell must be over 0, not {dwell[:20]}")
            hops.append(_Hop(start, length, _entry(texts, names_by_role, place)))
        except ValueError as error:
            raise InputError(f"{place}: {error}") from None
    if not hops:
        raise InputError(f"{where}{header.number}: no hop after the header")
    hops.sort(key=lambda hop: hop.start)
    is_timed = bool(units_s.get("dwell"))
    if "slot" in places:
        _refuse_gaps(hops)
    elif "time" in places and "dwell" not in places and len(hops) > 1:
        hops, is_timed = _last_until_the_next(hops), bool(units_s["time"])
        hops = hops if is_timed else [hop._replace(length=1) for hop in hops]
    tick = math.gcd(*(hop.length for hop in hops)) if is_timed else 1
    lasts_s = tick / _TICKS_PER_S if is_timed else None
    entries = (
        hop.entry._replace(lasts_s=lasts_s) for hop in hops for _ in range(hop.length // tick)
    )
    return list(islice(entries, MAX_HOPS + 1))


def _entry(texts: dict[str, str], names: dict[str, str], place: str) -> Entry:
    if cells.is_empty(text := texts.get("frequency", texts.get("channel", ""))):
        raise ValueError("a row without its channel or frequency")
    if "frequency" not in texts:
        return Entry(text, place)
    if text[-1].isdigit() and (unit := hertz_unit(names["frequency"])) not in ("", "hz"):
        text = f"{text} {unit}"
    channel = _whole(texts["channel"]) if texts.get("channel") else None
    return Entry(text, place, is_frequency=True, channel=channel)


def _refuse_gaps(hops: list[_Hop]) -> None:
    for hop, following in pairwise(hops):
        if following.start - hop.start not in (1, hop.length):
            raise InputError(
                f"{following.entry.place}: slot {following.start} follows slot {hop.start}; give a "
                "row for each slot, or a dwell column, or no slot column and policy.dwell"
            )


def _last_until_the_next(hops: list[_Hop]) -> list[_Hop]:
    """Only even steps say how long the last hop is."""
    step = hops[1].start - hops[0].start
    for hop, following in pairwise(hops):
        if not step or abs(following.start - hop.start - step) > 1:
            cause = "the times are not evenly spaced; give each hop's length in a dwell_ms column"
            raise InputError(f"{following.entry.place}: {cause}")
    return [hop._replace(length=step) for hop in hops]


def _whole(text: str) -> int:
    return int(scalars.number(text, whole=True))


def _ticks(text: str, unit_s: float) -> int:
    if scalars.is_time(text):
        unit_s = 1.0
    elif unit_s == _UNIT_IN_EACH_CELL:
        if scalars.number(text):
            raise ValueError(f"{text[:20]} has no unit, and others in its column have one")
        return 0
    if not abs(seconds := scalars.number(text, seconds=True) * unit_s) < 1e12:
        raise ValueError(f"{text[:20]} is too long a time")
    return round(seconds * _TICKS_PER_S)

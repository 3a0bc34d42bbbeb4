"""Which column of a log means what: by its name, or as the user says."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from dpact_sdr.core.errors import InputError
from dpact_sdr.core.plugins import suggest
from dpact_sdr.inputs.cells import HERTZ_BY_UNIT
from dpact_sdr.inputs.columns import NAMES, SECONDS_BY_UNIT, find_roles, hertz_unit, name_and_unit
from dpact_sdr.inputs.table import column_name

ROLES = tuple(role for role in NAMES if role != "dwell")
OUTCOMES = ("reward", "success", "failure", "sinr", "hit")
"""A slot's reward comes from the first of these that it has."""
_SHARES = ("percent", "pct")
_UNITS = {
    "time": tuple(SECONDS_BY_UNIT),
    "frequency": tuple(HERTZ_BY_UNIT),
    "sinr": ("db", "linear", "lin"),
    **dict.fromkeys(("probability", "success", "failure", "reward"), _SHARES),
}


class Column(NamedTuple):
    place: int
    name: str
    unit: str
    is_named_by_user: bool = False


class ColumnMapping:
    """From `ROLE=COLUMN[:UNIT]` options. A column is a name or a number from 1, or none."""

    def __init__(self, options: Sequence[str]) -> None:
        self._given: dict[str, tuple[str, str]] = {}
        for option in options:
            key, equals, column = (part.strip() for part in option.partition("="))
            roles = [role for role in find_roles([key]) if role in ROLES]
            if not equals or not roles:
                cause = f"write it as ROLE=COLUMN, and for the role {suggest(key.lower(), ROLES)}"
                raise InputError(f"--column {option}: {cause}")
            name, colon, unit = column.rpartition(":")
            unit = unit.strip().lower().replace("%", "percent")
            if not (colon and unit in _UNITS.get(roles[0], ())):
                name, unit = column, _unit(roles[0], key)
            self._given[roles[0]] = name.strip(), unit

    @property
    def is_by_number(self) -> bool:
        """Then the file needs no header."""
        names = [name for name, _ in self._given.values() if name]
        return bool(names) and all(map(str.isdecimal, names))

    def is_header(self, names: list[str]) -> bool:
        if any(self._place(name, names) is None for name, _ in self._given.values() if name):
            return False
        roles = find_roles(names).keys() | {role for role, (name, _) in self._given.items() if name}
        return len(roles) > 1 and bool(roles & {"channel", "frequency"})

    def columns(self, names: list[str], where: str) -> dict[str, Column]:
        found, listed = {}, ", ".join(name[:30] for name in names[:40] if name)
        for role, (name, unit) in self._given.items():
            if name and (place := self._place(name, names)) is not None:
                found[role] = Column(place, names[place], unit or _unit(role, names[place]), True)
            elif name:
                raise InputError(f"{where}: no column {name!r} for the {role}; it has {listed}")
        taken = {column.place for column in found.values()}
        free = ["" if place in taken else name for place, name in enumerate(names)]
        for role, (place, *others) in find_roles(free).items():
            if role in self._given or role not in ROLES:
                continue
            if others:
                both = f"{names[place][:30]} and {names[others[0]][:30]}"
                raise InputError(
                    f"{where}: both {both} could be the {role}; say which with --column {role}=NAME"
                )
            found[role] = Column(place, names[place], _unit(role, names[place]))
        is_numbered = [re.fullmatch(r"ch(an|annel)?_?\d+", column_name(name)) for name in names]
        if sum(map(bool, is_numbered)) > 1 and not found.keys() & {"channel", "frequency"}:
            raise InputError(
                f"{where}: has a column for each channel, and no hops; play it as a trace with "
                "dpact run --set backend.type=trace --set backend.path=FILE"
            )
        for wanted, what in ((("channel", "frequency"), "channel"), (OUTCOMES, "success")):
            if not found.keys() & set(wanted):
                kinds = " or ".join(wanted)
                raise InputError(
                    f"{where}: no column for the {kinds} among {listed}; "
                    f"name one, as in --column {what}=NAME, or by its number from 1"
                )
        return found

    @staticmethod
    def _place(name: str, names: list[str]) -> int | None:
        if name in names:
            return names.index(name)
        if name.isdecimal() and len(name) < 6:
            return int(name) - 1 if 1 <= int(name) <= len(names) else None
        plain = [column_name(each) for each in names]
        plain += [column_name(each.rpartition(" (")[0]) for each in names]  # without its unit
        return plain.index(column_name(name)) % len(names) if column_name(name) in plain else None


def _unit(role: str, name: str) -> str:
    unit = hertz_unit(name) if role == "frequency" else name_and_unit(name)[1]
    return unit if unit in _UNITS.get(role, ()) else ""

"""Checks what a log says of each slot, and turns it into a reward."""

import numpy as np

from dpact_sdr.core.errors import InputError
from dpact_sdr.core.reward import SINR_FLOOR_DB, LinkBudget
from dpact_sdr.core.slots import Floats, Mask
from dpact_sdr.importing.roles import OUTCOMES
from dpact_sdr.importing.source import ImportedLog

_HIGHEST_SINR_DB = 150.0
_POWER_UNDER_DB = -40.0
"""A column that is mostly under this holds received power in dBm."""
_LARGEST_EXACT = 2.0**53


def check_columns(source: ImportedLog) -> list[str]:
    """Refuses a value that cannot be, and drops the columns that say nothing. Returns notes."""
    values, notes = source.values, []
    if "time" in source.faults and "slot" in values and not source.columns["time"].is_named_by_user:
        del values["time"], source.faults["time"]
    if source.faults:
        raise next(iter(source.faults.values()))
    for role in [role for role, column in values.items() if np.isnan(column).all()]:
        del values[role]
    if "slot" in values and "time" not in values and (values["slot"] % 1 > 0).any():
        values["time"], source.columns["time"] = values.pop("slot"), source.columns["slot"]
    is_own_scale = "reward" in values and ((values["reward"] < 0) | (values["reward"] > 1)).any()
    if (
        is_own_scale
        and len(values.keys() & set(OUTCOMES)) > 1
        and not source.columns["reward"].is_named_by_user
    ):
        del values["reward"]
    for wanted in (("channel", "frequency"), OUTCOMES):
        if not values.keys() & set(wanted):
            raise InputError(f"{source.path}: no row has a {' or '.join(wanted)}")

    def require(role: str, is_right: Mask, what: str) -> None:
        if len(wrong := np.flatnonzero(~is_right)):
            value = values[role][wrong[0]]
            found = "an empty cell" if np.isnan(value) else f"{value:g}"
            raise source.refuse(int(wrong[0]), role, f"must be {what}, not {found}")

    for role, column in values.items():
        is_empty = np.isnan(column)
        if role in ("slot", "channel"):
            require(
                role,
                (np.abs(column) < _LARGEST_EXACT) & (column == np.rint(column)),
                "a whole number",
            )
        elif role in ("time", "frequency"):
            require(role, np.abs(column) < (1e15 if role == "frequency" else 1e20), f"a {role}")
        elif role == "probability":
            require(role, (column >= 1e-300) & (column <= 1), "over 0 and at most 1")
        elif role == "hit":
            require(role, is_empty | (column == 0) | (column == 1), "0 or 1")
        elif role != "sinr":
            require(role, is_empty | ((column >= 0) & (column <= 1)), "from 0 to 1")
        elif source.columns[role].unit.startswith("lin"):
            require(role, is_empty | (column >= 0), "a ratio of powers")
        else:
            require(
                role,
                is_empty | (column <= _HIGHEST_SINR_DB),
                "in dB (or add --column sinr=NAME:linear)",
            )
    if (sinr := values.get("sinr")) is not None:
        if source.columns["sinr"].unit.startswith("lin"):
            sinr = 10 * np.log10(sinr.clip(1e-30, 10 ** (_HIGHEST_SINR_DB / 10)))
        elif not source.columns["sinr"].unit:
            if np.nanmedian(sinr.clip(SINR_FLOOR_DB)) < _POWER_UNDER_DB:
                cause = "these look like powers in dBm; if they are SINR, add --column sinr=NAME:dB"
                raise source.refuse(0, "sinr", cause)
            notes.append(f"{source.columns['sinr'].name} is taken to be in dB.")
        values["sinr"] = sinr.clip(SINR_FLOOR_DB)
    return notes


def find_rewards(
    values: dict[str, Floats], link: LinkBudget, knows_rate: bool
) -> tuple[Floats, list[str]]:
    """NaN for a slot of which the log says nothing."""
    peak = f"{link.peak_mbps:g} Mbps (link.bandwidth_hz × link.max_bits_per_hz)"
    figure, peak = ("Goodput", peak) if knows_rate else ("The reward", "1")
    rewards, notes = np.full(len(next(iter(values.values()))), np.nan), list[str]()
    for role in (role for role in OUTCOMES if role in values):
        column = values[role]
        if role == "hit" and notes:  # the radio measures more, and measured nothing here
            column = np.where(column == 1, column, np.nan)
        if role == "sinr":
            worth = link.rewards(10.0 ** (column / 10), np.ones(len(column), np.bool_))
            scale = "" if knows_rate else " / link.max_bits_per_hz"
            rule = f"log2(1 + SINR){scale}, nothing under link.outage_db and at most {peak}"
        else:
            worth = column if role in ("reward", "success") else 1.0 - column
            what = {"reward": "a reward of 1", "hit": "a slot without a hit"}
            rule = f"{peak} for {what.get(role, 'a success')}"
        if filled := np.count_nonzero(taken := np.isnan(rewards) & ~np.isnan(column)):
            which = "" if filled == len(column) else f" in {filled:,} of the slots"
            notes.append(f"{figure}{which} is assumed to be {rule}.")
        rewards[taken] = worth[taken]
    if unmeasured := np.count_nonzero(np.isnan(rewards)):
        notes.append(
            f"{unmeasured:,} slots have no outcome, and are left out of the figures. "
            "If they were lost, the figures are too high."
        )
    return rewards, notes

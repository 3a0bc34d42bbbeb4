"""Checks what a modem sends to the `report` and `sensing` ports, once it is a plain dictionary."""

import math
from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np

from dpact_sdr.core.reward import SINR_FLOOR_DB, LinkBudget, from_db
from dpact_sdr.core.slots import Feedback, Floats, Mask

REPORT_KEYS = ("slot", "delivered", "sinr_db", "hit", "bits", "reward", "fault", "idle", "occupied")
SENSING_KEYS = ("slot", "power_db", "free")

_MOST_DB = 300.0
_MOST_BITS = 2**31 - 1
_LONGEST_FAULT = 40


class MalformedError(ValueError):
    """Its text completes "a message was ignored, because …"."""


def read_slot(message: Mapping[str, Any]) -> int:
    if "slot" not in message:
        raise MalformedError("it has no `slot`")
    return read_whole(message, "slot", -(2**63), 2**64)


def read_report(message: Mapping[str, Any]) -> dict[str, Any]:
    """The measurements in a report."""
    values: dict[str, Any] = {}
    for key in ("delivered", "hit", "idle", "occupied"):
        if key in message:
            if not isinstance(message[key], Real) or message[key] not in (0, 1):
                raise _wrong(message, key, "true or false")
            values[key] = bool(message[key])
    if "sinr_db" in message:
        values["sinr_db"] = max(_number(message, "sinr_db", -math.inf, _MOST_DB), SINR_FLOOR_DB)
    if "reward" in message:
        values["reward"] = _number(message, "reward", 0, 1)
    if "bits" in message:
        values["bits"] = read_whole(message, "bits", 0, _MOST_BITS)
    if "fault" in message:
        if not (isinstance(message["fault"], str) and message["fault"]):
            raise _wrong(message, "fault", "a word")
        values["fault"] = message["fault"][:_LONGEST_FAULT]
    if not values.get("idle") and not values.keys() - {"idle", "occupied"}:
        raise MalformedError("it has none of `delivered`, `sinr_db`, `hit`, `bits` or `reward`")
    return values


def to_feedback(values: Mapping[str, Any], channel: int, link: LinkBudget) -> Feedback:
    """The reward is the first that is given of: itself, delivery, SINR, bits, and no hit."""
    delivered, bits, sinr_db = values.get("delivered"), values.get("bits"), values.get("sinr_db")
    if "fault" in values:
        reward = 0.0
    elif "reward" in values or delivered is not None:
        reward = float(values.get("reward", delivered))
    elif sinr_db is not None:
        reward = link.reward(from_db(sinr_db), True)
    elif values.get("idle"):
        reward = 0.0
    else:
        reward = float(not values["hit"] if bits is None else bits > 0)
    return Feedback(
        channel,
        reward,
        sinr_db,
        values.get("hit"),
        values.get("fault"),
        delivered=delivered,
        payload_bits=0 if delivered is False and bits is not None else bits,
        idle=values.get("idle"),
        occupied=values.get("occupied"),
    )


def read_sensing(message: Mapping[str, Any], channel_count: int) -> tuple[Floats, Mask | None]:
    """Each channel's linear power, which is NaN if not measured, and whether it is free."""
    if "power_db" not in message:
        raise MalformedError("it has no `power_db`")
    power_db = read_row(message, "power_db", channel_count)
    if (power_db > _MOST_DB).any():
        raise MalformedError(f"`power_db` must be at most {_MOST_DB:g}")
    free = read_row(message, "free", channel_count) > 0 if "free" in message else None
    return 10.0 ** (power_db / 10.0), free


def read_row(message: Mapping[str, Any], key: str, length: int) -> Floats:
    try:
        row = np.asarray(message[key])
    except ValueError:
        row = np.array(None)
    if row.dtype.kind not in "biuf" or row.ndim != 1:
        raise _wrong(message, key, "a vector of real numbers")
    if len(row) != length:
        raise MalformedError(f"`{key}` has {len(row)} values, for {length} channels")
    return row.astype(np.float64)


def _number(message: Mapping[str, Any], key: str, least: float, most: float) -> float:
    value = message[key]
    if not (isinstance(value, int | float) and least <= value <= most):
        limits = f" from {least:g} to {most:g}" if least > -math.inf else f" up to {most:g}"
        raise _wrong(message, key, f"a number{limits}")
    return float(value)


def read_whole(message: Mapping[str, Any], key: str, least: int, most: int) -> int:
    value = message[key]
    if type(value) not in (int, float) or not least <= value <= most or value % 1:
        raise _wrong(message, key, "a whole number" if least else f"a whole number up to {most}")
    return int(value)


def _wrong(message: Mapping[str, Any], key: str, wanted: str) -> MalformedError:
    return MalformedError(f"`{key}` must be {wanted}, not {message[key]!r:.40}")

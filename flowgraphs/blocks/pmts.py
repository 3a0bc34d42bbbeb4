"""Dictionaries, to and from GNU Radio's message type."""

from collections.abc import Iterable
from functools import cache
from typing import Any

import numpy as np
import pmt

from flowgraphs.endpoint.messages import MalformedError

symbol = cache(pmt.intern)
SLOT_TAG = symbol("slot")

_MAKERS = {bool: pmt.from_bool, int: pmt.from_long, float: pmt.from_double, str: symbol}


def to_message(values: dict[str, Any]) -> Any:
    message = pmt.make_dict()
    for key, value in values.items():
        if isinstance(value, np.ndarray):
            item = pmt.init_f32vector(len(value), value.tolist())
        else:
            item = _MAKERS[type(value)](value)
        message = pmt.dict_add(message, symbol(key), item)
    return message


def from_message(message: Any, keys: Iterable[str]) -> dict[str, Any]:
    """These keys of a dictionary, or of a PDU's metadata, where they have a value."""
    if pmt.is_pair(message) and not pmt.is_dict(message) and pmt.is_dict(pmt.car(message)):
        message = pmt.car(message)
    values = {}
    try:
        if not pmt.is_dict(message):
            raise ValueError
        for key in keys:
            item = pmt.dict_ref(message, symbol(key), pmt.PMT_NIL)
            if not pmt.is_null(item):
                values[key] = _plain(item)
    except (ValueError, TypeError, RuntimeError):
        raise MalformedError("it is not a dictionary or a PDU") from None
    return values


def payload_bits(message: Any) -> int | None:
    """The size of a PDU's payload, or None for any other message."""
    if not (pmt.is_pair(message) and pmt.is_uniform_vector(payload := pmt.cdr(message))):
        return None
    return int(8 * pmt.length(payload) * pmt.uniform_vector_itemsize(payload))


def _plain(item: Any) -> Any:
    if pmt.is_bool(item):
        return pmt.to_bool(item)
    if pmt.is_integer(item):
        return pmt.to_long(item)
    if pmt.is_real(item):
        return pmt.to_double(item)
    if pmt.is_f32vector(item):
        return pmt.f32vector_elements(item)
    try:
        return pmt.to_python(item)
    except (ValueError, TypeError, RuntimeError):
        return [pmt.write_string(item)]

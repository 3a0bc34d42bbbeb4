"""A slot's sensing, in a message's binary tail or in its JSON."""

import numpy as np

from dpact_sdr.core.backend import BackendInfo
from dpact_sdr.core.slots import Floats, Sensing
from dpact_sdr.wire.fields import Message, unit, unit_list

_FLOAT64 = np.dtype("<f8")
_UINT64 = np.dtype("<u8")
_BITS_OF_ONE = np.ones(1, _FLOAT64).view(_UINT64).item()


def sensing_tail(sensing: Sensing, info: BackendInfo) -> bytes:
    """The tail of a `ready` or `result` message."""
    tail = sensing.context.astype(_FLOAT64, copy=False).tobytes()
    if sensing.jammer_risk is not None:
        tail += sensing.jammer_risk.astype(_FLOAT64, copy=False).tobytes()
    if info.gives_context_age and sensing.age is not None:
        tail += sensing.age.astype(_FLOAT64, copy=False).tobytes()
    return tail


def read_sensing(slot: int, message: Message, tail: bytes, info: BackendInfo) -> Sensing:
    sensing = _read_tail(slot, tail, info) if tail else _read_json(slot, message, info)
    if info.imposed_every and (channel := message.get("imposed_channel")) is not None:
        if type(channel) is not int or not 0 <= channel < info.channel_count:
            raise ValueError("imposed_channel must be a channel's number")
        sensing.imposed_channel = channel
    return sensing


def _read_tail(slot: int, tail: bytes, info: BackendInfo) -> Sensing:
    count, size = len(info.frequencies_hz), info.context_size
    split, units = count * size, count * (size + info.gives_risk)
    if len(tail) != (expected_bytes := 8 * (units + count * info.gives_context_age)):
        raise ValueError(f"the binary tail has {len(tail)} bytes, not {expected_bytes}")
    values, age = np.frombuffer(bytearray(tail), _FLOAT64), None
    if info.gives_context_age:
        values, age = values[:units], _ages(values[units:], count)
    bits = values.view(_UINT64)  # as integers, NaN and every negative number exceed 1.0
    if bits.item(bits.argmax()) > _BITS_OF_ONE:
        unit(values, "the binary tail")
    risk = values[split:] if info.gives_risk else None
    return Sensing(slot, values[:split].reshape(count, size), risk, age)


def _read_json(slot: int, message: Message, info: BackendInfo) -> Sensing:
    count = info.channel_count
    sensing = Sensing(slot, unit_list(message, "context", (count, info.context_size)))
    if info.gives_risk:
        sensing.jammer_risk = unit_list(message, "jammer_risk", (count,))
    if info.gives_context_age:
        ages = [np.inf if age is None else age for age in message["context_age"]]
        sensing.age = _ages(np.array(ages, dtype=np.float64), count)
    return sensing


def _ages(values: Floats, count: int) -> Floats:
    if values.shape != (count,) or not values.min() >= 0.0:
        raise ValueError("context_age must hold a number from 0 up for each channel")
    return values

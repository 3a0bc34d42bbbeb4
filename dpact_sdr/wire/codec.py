"""Messages as bytes: a JSON object, then optionally a NUL and little-endian float64 values.

docs/protocol.md is the specification. Whatever breaks it raises ProtocolError.
"""

import json
import re
from dataclasses import replace
from typing import Any, NoReturn

import numpy as np

from dpact_sdr.core.backend import BackendInfo, RunSpec
from dpact_sdr.core.errors import ProtocolError, SettingError
from dpact_sdr.core.limits import MAX_MESSAGE_BYTES
from dpact_sdr.core.settings import from_plain, to_plain
from dpact_sdr.core.slots import Action, Sensing
from dpact_sdr.wire.fields import MALFORMED, Message, malformed, number, texts, typed, unit_list
from dpact_sdr.wire.sensing import read_sensing, sensing_tail

PROTOCOLS = (1, 2)
MAX_RUN_ID_LENGTH = 64

_FLAGS = (
    *("gives_risk", "gives_truth", "gives_context_age"),
    *("wants_policy", "jammer_adapts", "jammer_reacts"),
)
_COUNTS = (
    *("context_size", "lead_slots", "report_timeout_slots"),
    *("imposed_every", "reserved_dwell_slots", "link_index", "link_count"),
)
_PLAIN_STEP = re.compile(
    rb'{"type":"step","run":"(\w{1,64})","slot":(0|[1-9]\d{0,17}),"channel":(0|[1-9]\d{0,8})}'
).fullmatch


def _refuse_constant(name: str) -> NoReturn:
    raise ValueError(f"{name} is not a finite number")


def _plain_number(value: Any) -> Any:
    if isinstance(value, np.generic):
        return value.item()
    raise TypeError(f"cannot send a {type(value).__name__}")


to_json = json.JSONEncoder(
    separators=(",", ":"), allow_nan=False, check_circular=False, default=_plain_number
).encode
_from_json = json.JSONDecoder(parse_constant=_refuse_constant).raw_decode


def pack(message: Message, tail: bytes = b"") -> bytes:
    try:
        head = to_json(message).encode()
    except (ValueError, TypeError) as error:
        raise ProtocolError(f"cannot encode a {message.get('type')} message: {error}") from None
    return b"\0".join((head, tail)) if tail else head


def unpack(frame: bytes) -> tuple[Message, bytes]:
    """A frame's JSON object and its binary tail."""
    if len(frame) > MAX_MESSAGE_BYTES:
        raise ProtocolError(f"a message of {len(frame)} bytes; the limit is {MAX_MESSAGE_BYTES}")
    head, _, tail = frame.partition(b"\0")
    try:
        text = head.strip().decode()
        message, end = _from_json(text)
        if end != len(text):
            raise ValueError("text after its end")
    except (ValueError, RecursionError) as error:
        raise ProtocolError(f"a message that is not valid JSON ({error})") from None
    if type(message) is not dict:
        raise ProtocolError("a message that is not a JSON object")
    return message, tail


def unpack_request(frame: bytes) -> Message:
    """As `unpack`, but quicker for a step that `pack_action` wrote."""
    if (step := _PLAIN_STEP(frame)) is None:
        return unpack(frame)[0]
    run_id, slot, channel = step.groups()
    return {"type": "step", "run": run_id.decode(), "slot": int(slot), "channel": int(channel)}


def read_run_id(request: Message) -> str:
    run_id = request.get("run")
    if type(run_id) is not str or not 0 < len(run_id) <= MAX_RUN_ID_LENGTH:
        raise ProtocolError(f"a message without a run id of 1 to {MAX_RUN_ID_LENGTH} characters")
    return run_id


def read_spec(message: Message) -> RunSpec:
    try:
        return from_plain(RunSpec, {"phases": [{}]} | message["spec"])
    except MALFORMED as error:
        raise malformed("hello", error) from None


def pack_action(run_id: str, action: Action) -> bytes:
    if action.probabilities is None:  # the hot path; our run ids need no escaping
        template = b'{"type":"step","run":"%b","slot":%d,"channel":%d}'
        return template % (run_id.encode(), action.slot, action.channel)
    fields = {"slot": action.slot, "channel": action.channel}
    return pack(
        {"type": "step", "run": run_id, **fields, "probabilities": action.probabilities.tolist()}
    )


def read_action(message: Message, info: BackendInfo) -> Action:
    count = len(info.frequencies_hz)
    try:
        channel = message["channel"]
        if type(channel) is not int or not 0 <= channel < count:
            raise ValueError(f"channel must be a whole number from 0 to {count - 1}")
        if not info.wants_policy:
            return Action(message["slot"], channel)
        return Action(message["slot"], channel, unit_list(message, "probabilities", (count,)))
    except MALFORMED as error:
        raise malformed("step", error) from None


def hello(run_id: str, spec: RunSpec) -> Message:
    """`protocol` is the oldest that we speak, for that is all that an old backend reads."""
    versions = {"protocol": PROTOCOLS[0], "protocols": list(PROTOCOLS)}
    return {"type": "hello", "run": run_id, **versions, "spec": to_plain(spec)}


def agreed_protocol(hello: Message) -> int | None:
    """The newest that both sides speak."""
    more = hello.get("protocols")
    offered = [hello.get("protocol"), *(more if type(more) is list else ())]
    return max((v for v in offered if type(v) is int and v in PROTOCOLS), default=None)


def info_in(protocol: int, info: BackendInfo) -> BackendInfo:
    """What holds of a backend when it is spoken to in this protocol."""
    if protocol > 1:
        return info
    return replace(
        info,
        lead_slots=0,
        report_timeout_slots=0,
        gives_context_age=False,
        extra_names=(),
        flow_names=(),
        imposed_every=0,
    )


def pack_ready(run_id: str, protocol: int, info: BackendInfo, sensing: Sensing) -> bytes:
    header = {"type": "ready", "run": run_id, "protocol": protocol, "first_slot": sensing.slot}
    if sensing.imposed_channel is not None:
        header["imposed_channel"] = sensing.imposed_channel
    return pack(header | {"info": to_plain(info)}, sensing_tail(sensing, info))


def read_ready(message: Message, tail: bytes) -> tuple[BackendInfo, Sensing]:
    if (protocol := message.get("protocol")) not in PROTOCOLS:
        raise ProtocolError(f"protocol {repr(protocol)[:20]}; this controller speaks 1 and 2")
    try:
        fields = message["info"]
        for name in ("notes", "extra_names", "flow_names"):
            texts(fields.get(name, []), name)
        info = from_plain(BackendInfo, fields)
        typed(info.name, str, "name")
        if info.flowgraph is not None:
            typed(info.flowgraph, str, "flowgraph")
        for name in _COUNTS:
            typed(getattr(info, name), int, name)
        for channel in info.allowed or ():
            typed(channel, int, "allowed")
        for name in _FLAGS:
            typed(getattr(info, name), bool, name)
        for frequency_hz in info.frequencies_hz:
            number(frequency_hz, "frequencies_hz")
        info, slot = info_in(protocol, info), typed(message["first_slot"], int, "first_slot")
        return info, read_sensing(slot, message, tail, info)
    except (*MALFORMED, SettingError) as error:
        raise malformed("ready", error) from None

"""The messages that carry news of slots: `result` and `finished`."""

import math
from collections.abc import Sequence
from json.encoder import encode_basestring_ascii as _quoted
from operator import attrgetter

from dpact_sdr.core.backend import BackendInfo
from dpact_sdr.core.slots import (
    TRAFFIC_COUNTS,
    Action,
    Closing,
    Feedback,
    Report,
    StepResult,
    Traffic,
    Truth,
)
from dpact_sdr.wire.codec import pack, to_json
from dpact_sdr.wire.fields import MALFORMED, Message, malformed, number, texts, typed, unit_list
from dpact_sdr.wire.sensing import read_sensing, sensing_tail

_OPTIONAL_FEEDBACK = {
    "fault": str,
    "applied_channel": int,
    "bits": int,
    "bit_errors": int,
    "delivered": bool,
    "payload_bits": int,
    "idle": bool,
    "occupied": bool,
}
_NO_OPTIONAL_FEEDBACK = (None,) * len(_OPTIONAL_FEEDBACK)
_NOT_ONLY_THE_SLOT = frozenset(("reports", "notes", "last", "traffic"))
_get_optional_feedback = attrgetter(*_OPTIONAL_FEEDBACK)
_get_outcome = attrgetter("reward", "sinr_db", "hit")
_MAX_COUNT = 2**31 - 1
_UNSTATED_CHANNEL = -1
"""A report names its slot alone: the controller knows which hop that was."""


def pack_result(
    run_id: str, slot: int, result: StepResult, info: BackendInfo, protocol: int
) -> bytes:
    """Written out by hand, because the JSON encoder would take a tenth of the slot."""
    text = _news_text(result.feedback, result.truth, info, protocol)
    if result.reports:
        text += f',"reports":{_reports_text(result, info)}'
    if result.notes:
        text += f',"notes":{to_json(list(result.notes))}'
    if result.is_last:
        text += ',"last":true'
    if result.traffic and info.flow_names:
        text += f',"traffic":{to_json(_plain_traffic(result.traffic, info))}'
    if result.sensing.imposed_channel is not None:
        text += f',"imposed_channel":{result.sensing.imposed_channel}'
    head = f'{{"type":"result","run":{_quoted(run_id)},"slot":{slot}{text}}}\0'
    return head.encode() + sensing_tail(result.sensing, info)


def pack_finished(run_id: str, closing: Closing, info: BackendInfo) -> bytes:
    figures = {name: value for name, value in closing.figures.items() if math.isfinite(value)}
    fields = {"figures": figures, "notes": list(closing.notes), "failure": closing.failure}
    traffic = {"traffic": _plain_traffic(closing.traffic, info)} if closing.traffic else {}
    head = pack({"type": "finished", "run": run_id, **fields, **traffic})
    return head[:-1] + f',"reports":{_reports_text(closing, info)}}}'.encode()


def _plain_traffic(traffic: Sequence[Traffic], info: BackendInfo) -> Message:
    return {
        name: {key: count for key in TRAFFIC_COUNTS if (count := getattr(flow, key)) is not None}
        | ({"delays_s": list(flow.delays_s)} if len(flow.delays_s) else {})
        for name, flow in zip(info.flow_names, traffic, strict=True)
    }


def _reports_text(holder: StepResult | Closing, info: BackendInfo) -> str:
    def text(report: Report) -> str:
        unheard = "" if report.heard else ',"heard":false'
        news = _news_text(report.feedback, report.truth, info, 2)
        return f'{{"slot":{report.slot}{news}{unheard}}}'

    return f"[{','.join(map(text, holder.reports))}]"


def _news_text(
    feedback: Feedback | None, truth: Truth | None, info: BackendInfo, protocol: int
) -> str:
    text = ""
    if feedback is not None:
        text = "," + _outcome_text(feedback, protocol)
        if (optional := _get_optional_feedback(feedback)) != _NO_OPTIONAL_FEEDBACK:
            pairs = zip(_OPTIONAL_FEEDBACK, optional, strict=True)
            text += "," + to_json({name: x for name, x in pairs if x is not None})[1:-1]
        if feedback.extras and info.extra_names:
            extras = zip(info.extra_names, feedback.extras, strict=True)
            known = {name: x for name, x in extras if x is not None and math.isfinite(x)}
            text += f',"extras":{to_json(known)}'
    if truth is not None:
        is_exact = feedback is not None and _get_outcome(truth) == _get_outcome(feedback)
        outcome = "" if is_exact else _outcome_text(truth, protocol) + ","
        risk = "" if truth.risk is None else f',"risk":{truth.risk.tolist()}'
        if truth.collided is not None:
            outcome += f'"collided":{"true" if truth.collided else "false"},'
        if truth.best_reward is not None:
            outcome += f'"best_reward":{float(truth.best_reward)},'
        text += f',"truth":{{{outcome}"attacked":[{",".join(map(str, truth.attacked))}]{risk}}}'
    return text


def _outcome_text(outcome: Feedback | Truth, protocol: int) -> str:
    sinr_db = "null" if outcome.sinr_db is None else float(outcome.sinr_db)
    is_hit = outcome.hit
    if protocol == 1 and isinstance(outcome, Feedback):  # which cannot say "not measured"
        is_hit = outcome.counts_as_hit
    hit = "null" if is_hit is None else "true" if is_hit else "false"
    return f'"reward":{float(outcome.reward)},"sinr_db":{sinr_db},"hit":{hit}'


def read_result(
    message: Message, tail: bytes, action: Action, info: BackendInfo, protocol: int
) -> StepResult:
    try:
        feedback, truth = _read_news(message, action.channel, info, protocol)
        result = StepResult(feedback, truth, read_sensing(action.slot + 1, message, tail, info))
        if protocol > 1 and not _NOT_ONLY_THE_SLOT.isdisjoint(message):
            result.reports = _read_reports(message, action.slot, info)
            result.notes = texts(message.get("notes", []), "notes")
            result.is_last = typed(message.get("last", False), bool, "last")
            result.traffic = _read_traffic(message, info)
        return result
    except MALFORMED as error:
        raise malformed("result", error) from None


def read_finished(message: Message, last_slot: int, info: BackendInfo) -> Closing:
    try:
        figures, failure = message.get("figures", {}), message.get("failure")
        return Closing(
            _read_reports(message, last_slot, info),
            {typed(name, str, "figures"): number(x, "figures") for name, x in figures.items()},
            texts(message.get("notes", []), "notes"),
            None if failure is None else typed(failure, str, "failure"),
            _read_traffic(message, info),
        )
    except MALFORMED as error:
        raise malformed("finished", error) from None


def _read_traffic(message: Message, info: BackendInfo) -> list[Traffic]:
    if not (flows := typed(message.get("traffic", {}), dict, "traffic")):
        return []
    if unknown := flows.keys() - info.flow_names:
        raise ValueError(f"traffic names {min(unknown)!r}, which is not one of flow_names")
    return [_read_flow(typed(flows.get(name, {}), dict, name)) for name in info.flow_names]


def _read_flow(fields: Message) -> Traffic:
    delays_s = [number(x, "delays_s") for x in typed(fields.get("delays_s", []), list, "delays_s")]
    if min(delays_s, default=0.0) < 0.0:
        raise ValueError("delays_s must not be negative")
    counts = {
        key: _count(fields[key], key) for key in TRAFFIC_COUNTS if fields.get(key) is not None
    }
    return Traffic(**counts, delays_s=delays_s)


def _count(value: object, name: str) -> int:
    if not 0 <= (count := typed(value, int, name)) <= _MAX_COUNT:
        raise ValueError(f"{name} must be from 0 to {_MAX_COUNT}")
    return count


def _read_reports(message: Message, last_slot: int, info: BackendInfo) -> list[Report]:
    reports = []
    for fields in typed(message.get("reports", []), list, "reports"):
        if not info.report_timeout_slots:
            raise ValueError("reports need a report_timeout_slots in the ready")
        if not 0 <= (slot := typed(fields["slot"], int, "a report's slot")) <= last_slot:
            raise ValueError(f"a report on slot {slot}, whose hop has not been given")
        news = _read_news(fields, _UNSTATED_CHANNEL, info, 2)
        reports.append(Report(slot, *news, typed(fields.get("heard", True), bool, "heard")))
    return reports


def _read_news(
    fields: Message, channel: int, info: BackendInfo, protocol: int
) -> tuple[Feedback | None, Truth | None]:
    feedback, truth, may_wait = None, None, info.report_timeout_slots > 0
    if not may_wait or "reward" in fields or "hit" in fields or "fault" in fields:
        feedback = Feedback(channel, *_read_outcome(fields, protocol > 1))
        if not _OPTIONAL_FEEDBACK.keys().isdisjoint(fields):
            _read_optional_feedback(fields, feedback)
        if info.extra_names:
            extras = map(fields.get("extras", {}).get, info.extra_names)
            feedback.extras = tuple(None if x is None else number(x, "extras") for x in extras)
    if info.gives_truth and (not may_wait or "truth" in fields):
        truth = _read_truth(fields["truth"], feedback, info)
    return feedback, truth


def _read_outcome(fields: Message, may_lack_hit: bool) -> tuple[float, float | None, bool]:
    reward, sinr_db = fields["reward"], fields.get("sinr_db")
    hit = fields.get("hit") if may_lack_hit else fields["hit"]
    if type(reward) is not float:
        reward = number(reward, "reward")
    if not 0.0 <= reward <= 1.0:
        raise ValueError("reward must be from 0 to 1")
    if type(hit) is not bool and not (may_lack_hit and hit is None):
        raise ValueError("hit must be true or false")
    if sinr_db is not None and not (type(sinr_db) is float and math.isfinite(sinr_db)):
        sinr_db = number(sinr_db, "sinr_db")
    return reward, sinr_db, hit  # type: ignore[return-value]


def _read_optional_feedback(fields: Message, feedback: Feedback) -> None:
    for name, kind in _OPTIONAL_FEEDBACK.items():
        if (value := fields.get(name)) is not None:
            setattr(
                feedback, name, _count(value, name) if kind is int else typed(value, kind, name)
            )


def _read_truth(fields: Message, measured: Feedback | None, info: BackendInfo) -> Truth:
    count = len(info.frequencies_hz)
    attacked = tuple(fields["attacked"])
    for channel in attacked:
        if type(channel) is not int or not 0 <= channel < count:
            raise ValueError("attacked must hold channel numbers")
    risk = unit_list(fields, "risk", (count,)) if "risk" in fields else None
    collided = typed(fields["collided"], bool, "collided") if "collided" in fields else None
    best = number(fields["best_reward"], "best_reward") if "best_reward" in fields else None
    has_own = "reward" in fields or "sinr_db" in fields or "hit" in fields
    if has_own or measured is None or measured.hit is None:
        return Truth(*_read_outcome(fields, False), attacked, risk, collided, best)
    return Truth(measured.reward, measured.sinr_db, measured.hit, attacked, risk, collided, best)

"""`dpact check`: does a backend keep the protocol of docs/protocol.md?"""

import time
import uuid
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Any

import numpy as np
import zmq

from dpact_sdr.config.checks import located
from dpact_sdr.config.loading import ConfigSource, Overrides, load_config
from dpact_sdr.config.model import Config
from dpact_sdr.core.errors import BackendError, InputError, ProtocolError, SettingError
from dpact_sdr.core.slots import Action, StepResult
from dpact_sdr.hosting.launcher import BackendProcess, backend_launch
from dpact_sdr.wire import codec, results
from dpact_sdr.wire.fields import Message
from dpact_sdr.wire.sockets import close_socket, connected_dealer

_SLOTS = 48


@dataclass(frozen=True)
class Finding:
    rule: str
    passed: bool
    cause: str | None = None


def check_backend(config: ConfigSource = None, overrides: Overrides = ()) -> list[Finding]:
    """Test a backend against each rule of the wire protocol, as `dpact check` does.

    The backend is the one that is serving at `backend.endpoint`. Without an endpoint, the
    config's own backend is started in a child process.

    Args:
        config: A YAML file's path, a mapping of settings or a `Config`, as for `load_config`.
        overrides: Settings that replace the config's, as for `load_config`.

    Returns:
        One finding for each rule. It has the `rule` in words, whether the backend `passed`, and
        the `cause` if it did not. A backend that breaks a rule raises nothing.

    Raises:
        InputError: The config is not valid.

    Example:
        >>> import dpact_sdr
        >>> all(finding.passed for finding in dpact_sdr.check_backend())
        True
    """
    config = load_config(config, overrides)
    settings = config.backend
    with ExitStack() as stack:
        process, endpoint, keys = None, settings.endpoint, settings.keys
        if endpoint is None:
            process = BackendProcess(backend_launch(settings))
            stack.callback(process.stop, patient=True)
            endpoint, keys = process.endpoint, None
        socket = connected_dealer(endpoint, keys)
        stack.callback(close_socket, socket)
        tester, findings = _TestController(socket, config, process), []
        rules = iter(_RULES)
        for rule, test in rules:
            if tester.protocol == 1 and test in _ONLY_IN_PROTOCOL_2:
                continue
            try:
                with located(config):
                    test(tester)
                findings.append(Finding(rule, True))
            except BackendError as error:
                findings.append(Finding(rule, False, str(error)))
                if not (tester.is_answering and tester.is_open):
                    break
    return findings + [Finding(rule, False, "not tried, after that failure") for rule, _ in rules]


class _TestController:
    """A controller that sends each request once, so that it sees every answer."""

    def __init__(
        self, socket: "zmq.Socket[bytes]", config: Config, process: BackendProcess | None
    ) -> None:
        self._socket, self._config, self._process = socket, config, process
        self.is_answering = self.is_open = False
        self.run, self.slot, self.protocol = "", 0, 0
        self.results: list[StepResult] = []

    def ask(self, request: Message | bytes) -> tuple[Message, bytes]:
        settings = self._config.backend
        is_starting = self._process is not None and not self.is_open
        timeout_s = settings.startup_timeout_s if is_starting else settings.timeout_s
        self.is_answering, deadline = False, time.monotonic() + timeout_s
        self._socket.send_multipart(
            [b"", request if isinstance(request, bytes) else codec.pack(request)]
        )
        while not self._socket.poll(100):
            if self._process is not None:
                self._process.raise_if_dead()
            if time.monotonic() > deadline:
                raise BackendError(f"no answer within {timeout_s:g} s")
        self.is_answering = True
        return codec.unpack(self._socket.recv_multipart()[-1])

    def expect(self, request: Message, kind: str) -> tuple[Message, bytes]:
        message, tail = self.ask(request)
        if message.get("code") == "bad_input":
            key, cause = message.get("key"), str(message.get("message"))
            raise SettingError(key, cause) if isinstance(key, str) else InputError(cause)
        said = f": {message.get('message')}" if message.get("type") == "error" else ""
        _require(message.get("type") == kind, f"expected {kind}, got {message.get('type')}{said}")
        for key in ("run", "slot"):
            _require(message.get(key) == request.get(key), f"the {kind} has the wrong {key}")
        return message, tail

    def refused(self, request: Message | bytes, code: str) -> None:
        message = self.ask(request)[0]
        found = message.get("code") if message.get("type") == "error" else message.get("type")
        _require(found == code, f"expected the error {code}, got {found}")

    def hello(self, run: str | None = None, protocol: int | None = None) -> Message:
        """It offers that protocol alone, or else all of ours."""
        request = codec.hello(run or uuid.uuid4().hex, self._config.spec())
        if protocol is not None:
            del request["protocols"]
            request["protocol"] = protocol
        return request

    def open(self, protocol: int | None = None) -> None:
        self.is_open, self.run, self.slot, self.results = False, uuid.uuid4().hex, 0, []
        message, tail = self.expect(self.hello(self.run, protocol), "ready")
        _require(protocol in (None, message.get("protocol")), "the ready names another protocol")
        self.info, sensing = codec.read_ready(message, tail)
        _require(sensing.slot == 0, "first_slot must be 0 in a new run")
        self.protocol = message["protocol"]
        self.is_open = True

    def step(self, **changes: Any) -> Message:
        """The request for the next slot."""
        count = self.info.channel_count
        request: Message = {"type": "step", "run": self.run, "slot": self.slot}
        if self.info.wants_policy:
            request["probabilities"] = [1 / count] * count
        return request | {"channel": self.slot % count} | changes

    def play(self) -> tuple[Message, bytes]:
        request = self.step()
        answer = self.expect(request, "result")
        self.slot += 1
        action = Action(request["slot"], request["channel"])
        self.results.append(results.read_result(*answer, action, self.info, self.protocol))
        return answer


def _require(holds: Any, cause: str) -> None:
    if not holds:
        raise ProtocolError(cause)


def _plays_slots(tester: _TestController) -> None:
    for _ in range(_SLOTS):
        tester.play()
    for slot, result in enumerate(tester.results):
        _require(np.all(result.sensing.context[:, 0] == 1.0), "a context row must start with 1")
        if (truth := result.truth) is not None:
            is_attacked = slot % tester.info.channel_count in truth.attacked
            _require(truth.hit == is_attacked, "truth.hit disagrees with truth.attacked")


def _repeats_answers(tester: _TestController) -> None:
    request = tester.step()
    first = tester.play()
    _require(tester.ask(request) == first, "a repeated step got a different answer")
    tester.play()


def _keeps_run_on_repeated_hello(tester: _TestController) -> None:
    tester.expect(tester.hello(tester.run), "ready")
    tester.play()


def _refusal(
    code: str, *requests: Callable[[_TestController], Message | bytes]
) -> Callable[[_TestController], None]:
    """A rule that these requests get this error, and leave the run as it was."""

    def test(tester: _TestController) -> None:
        for request in requests:
            tester.refused(request(tester), code)
            tester.play()

    return test


def _survives_pause(tester: _TestController) -> None:
    time.sleep(1.0)
    tester.play()


def _reports_in_time(tester: _TestController) -> None:
    limit = tester.info.report_timeout_slots
    for slot, result in enumerate(tester.results):
        for report in result.reports:
            late = slot - report.slot
            _require(
                late <= limit, f"slot {report.slot} was reported {late} steps late, over {limit}"
            )


def _finishes(tester: _TestController) -> None:
    request = {"type": "finish", "run": tester.run}
    first = tester.expect(request, "finished")
    results.read_finished(first[0], tester.slot - 1, tester.info)
    _require(tester.ask(request) == first, "a repeated finish got a different answer")
    tester.refused(tester.step(), "out_of_order")


def _serves_protocol_1(tester: _TestController) -> None:
    """Only a backend that reports late has a reason to refuse."""
    if tester.info.report_timeout_slots:
        tester.refused(tester.hello(protocol=1), "version")
        return
    tester.open(protocol=1)
    _plays_slots(tester)
    _repeats_answers(tester)
    _ends_run(tester)


def _ends_run(tester: _TestController) -> None:
    tester.expect({"type": "bye", "run": tester.run}, "bye")
    tester.refused(tester.step(), "unknown_run")


def _serves_next_run(tester: _TestController) -> None:
    earlier = tester.results[:_SLOTS]
    tester.open()
    for result in earlier:
        tester.play()
        if result.truth is not None and (again := tester.results[-1].truth) is not None:
            same = (again.reward, again.attacked) == (result.truth.reward, result.truth.attacked)
            _require(same, f"the same seed and hops gave another truth in slot {tester.slot - 1}")
    tester.expect({"type": "bye", "run": tester.run}, "bye")


_RULES: list[tuple[str, Callable[[_TestController], None]]] = [
    ("answers a hello with a valid ready", _TestController.open),
    ("plays slots with valid results", _plays_slots),
    ("answers a repeated step from store", _repeats_answers),
    ("keeps the run on a repeated hello", _keeps_run_on_repeated_hello),
    (
        "refuses an old or a future slot",
        _refusal(
            "out_of_order", lambda p: p.step(slot=p.slot - 5), lambda p: p.step(slot=p.slot + 1)
        ),
    ),
    (
        "refuses a channel outside the plan",
        _refusal(
            "malformed",
            lambda p: p.step(channel=-1),
            lambda p: p.step(channel=p.info.channel_count),
        ),
    ),
    (
        "refuses malformed messages",
        _refusal(
            "malformed", lambda _: b"{not json", lambda _: b"[]", lambda p: p.step(type="hop")
        ),
    ),
    ("refuses a step of another run", _refusal("unknown_run", lambda p: p.step(run="another"))),
    ("refuses another protocol version", _refusal("version", lambda p: p.hello(protocol=9999))),
    ("refuses a second controller", _refusal("busy", lambda p: p.hello())),
    ("goes on after a pause of a second", _survives_pause),
    ("reports within its own time limit", _reports_in_time),
    ("answers finish, and a repeat from store", _finishes),
    ("ends the run on bye", _ends_run),
    ("serves the next run, repeatably if simulated", _serves_next_run),
    ("serves a controller of protocol 1, unless it reports late", _serves_protocol_1),
]
_ONLY_IN_PROTOCOL_2 = (_reports_in_time, _finishes, _serves_protocol_1)

"""A network's side of the protocol: a run for each link, whose steps are answered together."""

import math
import time
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

from dpact_sdr.core.backend import Backend, RunSpec
from dpact_sdr.core.errors import DpactError, InputError, ProtocolError, SettingError
from dpact_sdr.core.link_ends import LinkEnds
from dpact_sdr.wire import codec
from dpact_sdr.wire.fields import Message
from dpact_sdr.wire.responder import Responder, error_frame, failure_frame

Address = list[bytes]
Answers = Iterator[tuple[Address, bytes]]

_REASSURE_AFTER_S = 1.0
_WORLD = {
    "seed": "seed",
    "channels": "channels",
    "phases": "scenario",
    "link": "link",
    "network": "network",
}
"""The parts of a spec that all links must share, with their names in a config."""


@dataclass(frozen=True)
class NetworkPlan:
    """What is served. The defaults suit a controller that started the server for its own links."""

    spec: RunSpec | None = None
    """The world. None takes it from the first controller."""
    guest_links: tuple[int, ...] = ()
    """Those for controllers that name no link. Empty for any."""
    start_timeout_s: float = math.inf
    slot_timeout_s: float = math.inf
    tell: Callable[[str], None] = lambda line: None


@dataclass
class _Seat:
    """A link that a controller is playing."""

    index: int
    responder: Responder
    heard_at: float
    waiting: tuple[Address, bytes] | None = None
    """Its step for the open slot."""


class NetworkResponder:
    """Plays one network at a time, and starts afresh once all its controllers have gone."""

    def __init__(self, backend: Backend, plan: NetworkPlan) -> None:
        self._backend, self._plan = backend, plan
        self._links: LinkEnds | None = None
        self._seats: dict[str, _Seat] = {}
        self._dropped: deque[tuple[str, str]] = deque(maxlen=1024)
        """The runs that were left behind, and why."""
        self._first_hop_at: float | None = None
        self._vacant = Responder(lambda: backend)
        """Answers whatever belongs to no link. It is never given a hello that it would accept."""
        if plan.spec is not None:
            self._open(plan.spec)

    def answer(self, address: Address, frame: bytes) -> Answers:
        """The answers that this request sets free, which may be none."""
        request: Message = {}
        try:
            request = codec.unpack_request(frame)
            run_id = codec.read_run_id(request)
            if request.get("type") != "bye" and run_id not in self._seats:
                if cause := dict(self._dropped).get(run_id):
                    raise DpactError(cause)
                if request.get("type") == "hello" and codec.agreed_protocol(request):
                    self._seat(run_id, codec.read_spec(request))
            yield from self._answer_run(run_id, address, frame, request)
        except ProtocolError as error:
            yield address, error_frame(request, "malformed", str(error))
        except _FullError as error:
            yield address, error_frame(request, "busy", str(error))
        except Exception as error:
            yield address, failure_frame(request, error)
        yield from self.close_slot_if_due()

    def close_slot_if_due(self) -> Answers:
        """A slot closes when every link has hopped, or the missing ones have had their time."""
        if self._first_hop_at is None or (links := self._links) is None:
            return
        # Links mostly hop in the order in which they joined, so this seldom looks far.
        seats = reversed(self._seats.values())
        is_whole = all(seat.waiting or not seat.responder.is_playing for seat in seats)
        is_whole &= links.slot > 0 or len(self._seats) == len(links.ends)
        timeout_s = self._plan.slot_timeout_s if links.slot else self._plan.start_timeout_s
        if not is_whole:
            if time.monotonic() - self._first_hop_at < timeout_s:
                return
            self._go_on_without_the_missing(links, timeout_s)
        self._first_hop_at = None
        for seat in self._seats.values():
            if seat.waiting is not None:
                (address, frame), seat.waiting = seat.waiting, None
                seat.heard_at = time.monotonic()
                yield address, seat.responder.answer(frame)

    def _answer_run(self, run_id: str, address: Address, frame: bytes, request: Message) -> Answers:
        if (seat := self._seats.get(run_id)) is None:
            yield address, self._vacant.answer(frame)
            return
        seat.heard_at = now = time.monotonic()
        if not seat.responder.begin_step(request, is_repeat=seat.waiting is not None):
            yield address, seat.responder.answer(frame)
            if request.get("type") == "finish" and seat.waiting is not None:
                self._drop(run_id, "it finished in the middle of a slot")
            elif request.get("type") == "bye":
                self._drop(run_id, "its run has ended")
            return
        is_repeat, seat.waiting = seat.waiting is not None, (address, frame)
        if self._first_hop_at is None:
            self._first_hop_at = now
        elif is_repeat and now - self._first_hop_at > _REASSURE_AFTER_S:
            yield address, error_frame(request, "busy", "waiting for the other links", waiting=True)

    def _seat(self, run_id: str, spec: RunSpec) -> None:
        links = self._links
        if links is None or (links.slot and self._is_deserted()):
            links = self._open(self._plan.spec or spec)
        if links.slot:
            raise _FullError("the network has begun, and no link can join it now")
        end = links.ends[self._free_link(spec, len(links.ends))]
        differing = [
            name for key, name in _WORLD.items() if getattr(spec, key) != getattr(self._spec, key)
        ]
        if differing and spec.network.links > 1:
            raise SettingError(differing[0], "differs from that of the network being served")
        notes = self._notes
        if differing := [name for name in differing if name != "network"]:
            notes += (f"The network's own {', '.join(differing)} held, and not this config's.",)
        rate_bps = None if spec.link == self._spec.link else 1e6 * self._spec.link.peak_mbps
        end.info = replace(end.info, notes=notes, bit_rate_bps=rate_bps)
        self._seats[run_id] = _Seat(end.info.link_index, Responder(lambda: end), time.monotonic())
        self._plan.tell(f"link {end.info.link_index} has joined")

    def _free_link(self, spec: RunSpec, count: int) -> int:
        wanted = self._plan.guest_links or tuple(range(count))
        if spec.link_index is not None:
            if type(spec.link_index) is not int or not 0 <= spec.link_index < count:
                raise InputError(f"the network being served has links 0 to {count - 1} only")
            wanted = (spec.link_index,)
        taken = {seat.index: run_id for run_id, seat in self._seats.items()}
        for index in sorted(wanted, key=taken.__contains__):
            if index in taken and self._is_stale(self._seats[taken[index]]):
                self._drop(taken.pop(index), "another controller has taken this idle link")
            if index not in taken:
                return index
        raise _FullError("every link that this controller could play is taken")

    def _open(self, spec: RunSpec) -> LinkEnds:
        for run_id in list(self._seats):
            self._drop(run_id, "the network has started afresh")
        self._links, self._spec = LinkEnds(self._backend, spec), spec
        self._notes, self._first_hop_at = self._links.ends[0].info.notes, None
        return self._links

    def _is_stale(self, seat: _Seat) -> bool:
        is_quiet = time.monotonic() - seat.heard_at > self._plan.slot_timeout_s
        return not seat.responder.is_playing or (is_quiet and seat.waiting is None)

    def _is_deserted(self) -> bool:
        return all(map(self._is_stale, self._seats.values()))

    def _go_on_without_the_missing(self, links: LinkEnds, timeout_s: float) -> None:
        for run_id, seat in list(self._seats.items()):
            if seat.waiting is None and seat.responder.is_playing:
                cause = f"link {seat.index} gave no hop for slot {links.slot} in {timeout_s:g} s"
                self._drop(run_id, f"{cause}, and the network went on without it")

    def _drop(self, run_id: str, cause: str) -> None:
        seat = self._seats.pop(run_id)
        seat.responder.close()
        self._dropped.append((run_id, cause))
        if all(other.waiting is None for other in self._seats.values()):
            self._first_hop_at = None
        self._plan.tell(f"link {seat.index} is silent: {cause}")


class _FullError(DpactError):
    """There is no link for another controller just now."""

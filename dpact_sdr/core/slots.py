"""What passes between controller and backend in one slot."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Mask = NDArray[np.bool_]

CONTEXT_SIZE = 4
"""The paper's context of a channel: [1, signal quality, delay quality, availability]."""
OUT_OF_STEP = "out_of_step"
"""The fault of a slot in which the receiver was on another channel, or had not found the slot."""
DWELL_LIMIT = "dwell_limit"
"""The fault of a slot in which the radio stayed silent, to keep the dwell limit."""
TRAFFIC_COUNTS = ("sent_packets", "delivered_packets", "delivered_bits", "dropped_packets")
"""The fields of `Traffic` that add up."""


@dataclass(slots=True)
class Sensing:
    """What a backend reports before a slot. Its arrays must not change afterwards.

    Args:
        slot: The slot that is about to be chosen, counted from 0.
        context: Shape (channels, context_size). Each row is a constant 1, and then features from
            0 to 1: by default signal quality, delay quality and availability.
        jammer_risk: Shape (channels,). Each channel's true chance of being jammed, from a backend
            that `gives_risk`. It reaches a policy only under `risk.source: oracle`.
        age: Shape (channels,). Slots since each row was measured, or inf if it never was, from a
            backend that `gives_context_age`.
        imposed_channel: The channel that this slot must use, if that is not the policy's to
            choose. Only a backend with an `imposed_every` may give one.
    """

    slot: int
    context: Floats
    jammer_risk: Floats | None = None
    age: Floats | None = None
    imposed_channel: int | None = None


@dataclass(slots=True)
class Action:
    """The hop that the controller asks for.

    Args:
        slot: The slot, counted from 0.
        channel: An index into the backend's `frequencies_hz`.
        probabilities: Shape (channels,). The distribution that the hop was drawn from. It is sent
            only to a backend that `wants_policy`.
    """

    slot: int
    channel: int
    probabilities: Floats | None = None


@dataclass(slots=True)
class Feedback:
    """What the receiver measured in a slot.

    Args:
        channel: The channel that was asked for.
        reward: Goodput as a share of its cap, from 0 to 1.
        sinr_db: The measured SINR in dB, or None.
        hit: Whether the receiver detected jamming. A backend that cannot tell gives None, and a
            policy is then told of a hit whenever the slot carried nothing.
        fault: A word for why the slot cannot be trusted, such as `overflow` or `out_of_step`.
            The slot is then counted in the summary and kept out of learning.
        applied_channel: The channel that the radio really used, where the backend can tell.
        bits: How many bits were compared with those sent.
        bit_errors: How many of them were wrong.
        delivered: Whether what was sent in this slot arrived.
        payload_bits: New payload that passed its check, in bits.
        extras: Further numbers, in the order of the backend's `extra_names`.
        idle: True if there was no data to send. The slot is then neither a loss nor a fault. It is
            learned from only if it has a `sinr_db`, and `reward` then says what it was worth.
        occupied: Whether the receiver found another user on the channel. It explains a loss in
            the report.

    Example:
        >>> Feedback(channel=3, reward=0.0, sinr_db=None, hit=None).counts_as_hit
        True
    """

    channel: int
    reward: float
    sinr_db: float | None
    hit: bool | None
    fault: str | None = None
    applied_channel: int | None = None
    bits: int | None = None
    bit_errors: int | None = None
    delivered: bool | None = None
    payload_bits: int | None = None
    extras: tuple[float | None, ...] = ()
    idle: bool | None = None
    occupied: bool | None = None

    @property
    def counts_as_hit(self) -> bool:
        """The detected hit or, where hits are not measured, whether the slot carried nothing."""
        return self.reward == 0.0 if self.hit is None else self.hit

    @property
    def is_informative(self) -> bool:
        """Whether the slot says anything about its channel, and so may be learned from."""
        return self.fault is None and not (self.idle and self.sinr_db is None)


@dataclass(slots=True)
class Truth:
    """What only a simulation knows of a slot. It goes to the log and never to a policy.

    Args:
        reward: The true reward, from 0 to 1.
        sinr_db: The true SINR in dB, or None.
        hit: Whether the channel played was jammed.
        attacked: Every channel that was jammed.
        risk: Shape (channels,). Each channel's chance of being jammed, from a jammer that chose
            within the slot. It replaces `Sensing.jammer_risk` in the log.
        collided: In a network, whether another link played the same channel.
        best_reward: In a network, this link's reward under the slot's best assignment of links to
            different channels.
    """

    reward: float
    sinr_db: float | None
    hit: bool
    attacked: tuple[int, ...]
    risk: Floats | None = None
    collided: bool | None = None
    best_reward: float | None = None


@dataclass(slots=True)
class Report:
    """News of a slot whose hop has been given. Its feedback and its truth may come apart.

    Args:
        slot: The slot that the news is about.
        feedback: What the receiver measured in it.
        truth: What a simulation knows of it.
        heard: False for feedback that never reached the transmitter, which is logged but not
            learned from.
    """

    slot: int
    feedback: Feedback | None = None
    truth: Truth | None = None
    heard: bool = True


@dataclass(slots=True)
class Traffic:
    """What happened to one flow of the user's data since the backend's previous answer.

    It goes to the log, the summary and the live view, and never to a policy. Leave at None
    whatever the backend does not count.

    Args:
        sent_packets: Packets that the link was given to carry.
        delivered_packets: Packets that arrived whole.
        delivered_bits: The payload that arrived, in bits.
        dropped_packets: Packets that the link gave up, as from a full queue.
        delays_s: For each delivered packet whose delay is known, that delay in seconds.
    """

    sent_packets: int | None = None
    delivered_packets: int | None = None
    delivered_bits: int | None = None
    dropped_packets: int | None = None
    delays_s: Sequence[float] = ()


@dataclass(slots=True)
class StepResult:
    """What is known once a hop has been given, with the sensing for the next slot.

    Args:
        feedback: This slot's. It may be None only if the backend has a `report_timeout_slots`.
        truth: This slot's, from a backend that `gives_truth`.
        sensing: For the next slot.
        reports: News of this slot or of earlier ones, in any order.
        notes: Lines that are shown to the user now, and with the summary.
        is_last: True if the backend's job is done, as when a file has arrived. The run then ends
            with this slot.
        traffic: One entry for each of the backend's `flow_names`, or none if there is no news.
    """

    feedback: Feedback | None
    truth: Truth | None
    sensing: Sensing
    reports: Sequence[Report] = ()
    notes: Sequence[str] = ()
    is_last: bool = False
    traffic: Sequence[Traffic] = ()


@dataclass(slots=True)
class Closing:
    """What a backend has left to say after the last hop.

    Args:
        reports: News of slots that were still open.
        figures: Numbers about the whole run, by name, for the summary.
        notes: Lines that are shown with the summary.
        failure: Why the run did not do its job. The run is saved, and `dpact run` exits with 1.
        traffic: What has not been counted yet: one entry for each of `flow_names`, or none.
    """

    reports: Sequence[Report] = ()
    figures: Mapping[str, float] = field(default_factory=dict)
    notes: Sequence[str] = ()
    failure: str | None = None
    traffic: Sequence[Traffic] = ()


def unsensed_context(channel_count: int, context_size: int = CONTEXT_SIZE) -> Floats:
    """The rows of channels that nothing is known of: all alike, and halfway in each feature."""
    context = np.full((channel_count, context_size), 0.5)
    context[:, 0] = 1.0
    return context

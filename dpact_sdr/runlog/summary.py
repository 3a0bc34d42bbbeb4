"""A run's headline figures."""

import dataclasses
from dataclasses import dataclass
from typing import Any

SUMMARY_VERSION = 1


@dataclass(frozen=True)
class Summary:
    """A run's figures, as `run` returns them and `summary.json` holds them.

    A figure that does not apply is None. Rates and shares are from 0 to 1.

    Args:
        slots: How many slots were played.
        complete: Whether the run reached its end.
        goodput_mbps: The mean goodput in Mbit/s. Where the link's bit rate is not known, it is
            what the backend counted, or None.
        hit_rate: The share of slots that were jammed: the true one where the backend knows it,
            and otherwise the detected one.
        detected_hit_rate: The share of slots in which the receiver detected a hit.
        expected_hit: The mean chance of a hit, given the policy's distribution and the jammer's.
        local_mass: The mean weight that D-PACT gave its Local base.
        max_budget_violation: The most by which D-PACT-Safe's risk exceeded its budget.
        infeasible_slots: Slots in which no distribution could keep to that budget.
        risk_before_projection: D-PACT-Safe's mean risk before it was brought within the budget.
        projected_share: The share of slots in which it had to be.
        hit_detection_rate: The share of true hits that the receiver detected.
        false_alarm_rate: The share of clear slots in which it detected one.
        sinr_bias_db: Measured minus true SINR, where the true one is from −5 to 20 dB.
        packet_delivery: Packets delivered over packets sent, where the backend counts both.
            Otherwise it is `slot_delivery`, which is the same with one packet in each slot.
        bit_error_rate: Wrong bits over the bits that were compared.
        faults: The slots with each kind of fault.
        slots_per_s: The run's speed, without its start-up.
        latency_p50_us: The median wall time of a slot, in microseconds.
        latency_p99_us: Its 99th percentile.
        phases: Each phase's `from_slot`, `goodput_mbps`, `hit_rate` and `mean_reward`.
        policy: What chose the hops.
        backend: The backend's name.
        risk_source: The config's `risk.source`.
        seed: The config's seed.
        notes: What should be read beside the figures.
        warnings: What in the config was probably not meant.
        unmet_expectations: Why `dpact run` exits with 1, if it does.
        folder: Where the run is saved.
        feedback_share: The share of slots whose feedback reached the policy.
        feedback_delay_slots: The mean delay of that feedback.
        worst_dwell_s: The most time on one channel in any `dwell_window_s`, in seconds.
        delivered_kbps: New payload that passed its check, in kbit/s.
        acquired_s: The time until the receiver first locked, in seconds.
        missed_slots: Slots that a radio played without its controller.
        realtime_factor: Seconds of signal in a second of wall time.
        figures: Whatever else the backend measured of the whole run.
        mean_reward: The mean of the slots' rewards.
        alerts: What spoils the run as a measure of its policy, such as a receiver out of step.
        lost_slots: The slots that carried nothing, by cause, such as `jammed` or `faded`.
        idle_slots: Slots in which there was nothing to send.
        imposed_slots: Slots whose hop the backend chose.
        slot_delivery: The share of slots, idle ones aside, whose content arrived.
        packets_sent: Packets that the link was given, in all flows.
        packets_delivered: Packets that arrived whole, in all flows.
        flows: For each flow by name, the totals of its `Traffic`, its `delivered_kbps`, and its
            `delay_p50_s` and `delay_p99_s`.
        channel_count: The channels in the plan.
        channels_used: Those that were played at least once.
        channel_evenness: Jain's index of the time on each allowed channel: 1 if all have the
            same, and 1/N if one of N has it all.
        dwell_window_s: The window of `dwell_limit`, or else 0.4 s for each allowed channel.
        flowgraph: The name of the user's flowgraph.
        collision_rate: In a network, the share of hops that met another link's.
        best_reward: In a network, the mean reward under each slot's best assignment of links to
            different channels.
        share_of_best: For a whole network, the links' total reward over that of those assignments.
        fairness: For a whole network, Jain's index of the links' rewards.
        total_goodput_mbps: For a whole network, the sum of the links' goodputs.
        links: For a whole network, each link's `link` number and its own summary, as a dict. The
            network's other figures are then means over its links, and its counts are totals.
        link_index: For one link of a network, which it is.
    """

    slots: int
    complete: bool
    goodput_mbps: float | None
    hit_rate: float | None
    detected_hit_rate: float | None
    expected_hit: float | None
    local_mass: float | None
    max_budget_violation: float | None
    infeasible_slots: int | None
    risk_before_projection: float | None
    projected_share: float | None
    hit_detection_rate: float | None
    false_alarm_rate: float | None
    sinr_bias_db: float | None
    packet_delivery: float | None
    bit_error_rate: float | None
    faults: dict[str, int]
    slots_per_s: float | None
    latency_p50_us: float | None
    latency_p99_us: float | None
    phases: list[dict[str, Any]]
    policy: str
    backend: str
    risk_source: str
    seed: int
    notes: list[str]
    warnings: list[str]
    unmet_expectations: list[str]
    folder: str | None
    feedback_share: float | None = None
    feedback_delay_slots: float | None = None
    worst_dwell_s: float | None = None
    delivered_kbps: float | None = None
    acquired_s: float | None = None
    missed_slots: int | None = None
    realtime_factor: float | None = None
    figures: dict[str, float] = dataclasses.field(default_factory=dict)
    mean_reward: float | None = None
    alerts: list[str] = dataclasses.field(default_factory=list)
    lost_slots: dict[str, int] = dataclasses.field(default_factory=dict)
    idle_slots: int = 0
    imposed_slots: int = 0
    slot_delivery: float | None = None
    packets_sent: int | None = None
    packets_delivered: int | None = None
    flows: dict[str, dict[str, Any]] = dataclasses.field(default_factory=dict)
    channel_count: int | None = None
    channels_used: int | None = None
    channel_evenness: float | None = None
    dwell_window_s: float | None = None
    flowgraph: str | None = None
    collision_rate: float | None = None
    best_reward: float | None = None
    share_of_best: float | None = None
    fairness: float | None = None
    total_goodput_mbps: float | None = None
    links: list[dict[str, Any]] = dataclasses.field(default_factory=list)
    link_index: int | None = None

    @property
    def slots_through(self) -> float | None:
        """The share of one link's slots that were not lost, of those that were not idle."""
        busy = self.slots - self.idle_slots
        return 1 - sum(self.lost_slots.values()) / busy if busy > 0 and not self.links else None

    def to_dict(self) -> dict[str, Any]:
        """The figures as `summary.json` holds them."""
        return {"format_version": SUMMARY_VERSION, **dataclasses.asdict(self)}


def policy_label(policy: dict[str, Any]) -> str:
    return " ".join(str(policy[key]) for key in ("type", "mode") if key in policy)

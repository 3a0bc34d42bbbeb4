"""What must be said beside a run's figures, so that they do not mislead."""

from collections.abc import Iterator, Mapping
from typing import Any

from dpact_sdr.core.dwell import NOMINAL_SLOT_S
from dpact_sdr.runlog.losses import OUT_OF_STEP_FAULTS
from dpact_sdr.runlog.schema import Header
from dpact_sdr.runlog.summary import Summary

_SPOILING_FAULT_SHARE = 0.1
_SPOILING_SILENT_SHARE = 0.5
_SPOILING_UNEXPLAINED_SHARE = 0.25


def caveats(header: Header, unreported_slots: int) -> Iterator[str]:
    info, config = header.backend, header.config
    if config["risk"]["source"] == "oracle":
        yield (
            "The policy was told the jammer's own marginals (risk.source: oracle), "
            "which no real receiver has."
            + (" Limits on sensing do not hide them." if header.limits_sensing else "")
        )
    if info.jammer_reacts:
        yield "The jammer reacts within the slot, so no guarantee on hits holds."
    elif info.wants_policy:
        yield (
            "The jammer chooses after seeing the policy: tau does not bound its hits, "
            "policy.max_hit does."
        )
    if unreported_slots:
        yield (
            f"{unreported_slots:,} slots were never reported. They count as carrying nothing, "
            "and are left out of the detected hit rate."
        )
    if not header.knows_bit_rate:
        yield (
            "The link's bit rate is not known, so goodput is given only where bits were counted. "
            "Compare runs by their mean reward."
        )
    if config.get("dwell_limit") and info.slot_s is None:
        yield f"The dwell limit takes a slot as {NOMINAL_SLOT_S * 1e3:g} ms."


def alerts(header: Header, summary: Summary, unreported_slots: int) -> Iterator[str]:
    """What spoils the run as a measure of its policy."""
    slots, faults = summary.slots, summary.faults
    if not slots:
        return
    if sum(faults.values()) >= _SPOILING_FAULT_SHARE * slots:
        kinds = ", ".join(sorted(faults, key=lambda name: -faults[name]))
        is_out_of_step = max(faults, key=faults.__getitem__) in OUT_OF_STEP_FAULTS
        yield (
            f"{sum(faults.values()) / slots:.0%} of the slots had a fault ({kinds}), "
            "and the policy learned nothing from them."
            + " The receiver was out of step with the transmitter."
            * is_out_of_step
        )
    if unreported_slots >= _SPOILING_SILENT_SHARE * slots:
        yield f"The receiver reported nothing of {unreported_slots / slots:.0%} of the slots."
    unexplained = summary.lost_slots.get("unexplained", 0)
    # A backend that cannot detect jamming explains no loss, and that is no fault.
    if summary.hit_rate is not None and unexplained >= _SPOILING_UNEXPLAINED_SHARE * slots:
        yield (
            f"{unexplained / slots:.0%} of the slots were lost with no jamming, other user or "
            "fade to explain it."
        )
    if summary.idle_slots == slots:
        yield "Every slot was idle: the transmitter was given nothing to send."
    elif summary.packets_delivered == 0 and summary.packets_sent != 0:
        yield "No packet was delivered."
    limit = header.config.get("dwell_limit")
    if limit and (summary.worst_dwell_s or 0.0) > limit["max_s"]:
        yield "The dwell limit was broken, in slots whose hop the controller did not choose."


def unmet_expectations(expect: dict[str, Any], figures: Mapping[str, float | None]) -> list[str]:
    """`figures` has the summary's, by name. A key of `expect` is min_ or max_ and a name."""
    unmet = []
    for key, shown, if_unknown in (
        ("min_goodput_mbps", "goodput {:.4f} Mbps", "the bit rate is not known"),
        ("max_hit_rate", "hit rate {:.4f}", "no hits were measured"),
        ("min_mean_reward", "mean reward {:.4f}", "no reward was measured"),
        ("max_collision_rate", "collision rate {:.4f}", "there is only one link"),
        ("min_share_of_best", "share of best {:.4f}", "there is no network that could carry data"),
        ("min_fairness", "fairness {:.4f}", "there is no network that carried data"),
    ):
        found = figures.get(key.partition("_")[2])
        if (limit := expect.get(key)) is None:
            continue
        side = "under" if key.startswith("min") else "over"
        if found is None:
            unmet.append(f"expect.{key} cannot be checked, for {if_unknown}")
        elif found < limit if side == "under" else found > limit:
            unmet.append(f"{shown.format(found)} is {side} expect.{key} = {limit:g}")
    return unmet

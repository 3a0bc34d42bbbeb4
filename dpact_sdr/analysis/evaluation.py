"""How another policy would have done on a logged run."""

import os
from dataclasses import dataclass, field, replace

from dpact_sdr.analysis.estimators import Estimate
from dpact_sdr.analysis.rejection import sample_run
from dpact_sdr.analysis.weighting import Weighting
from dpact_sdr.config.checks import check_config, known_channel_count, located
from dpact_sdr.config.document import from_python
from dpact_sdr.config.loading import (
    ConfigSource,
    Overrides,
    build_config,
    override_layer,
    source_layer,
)
from dpact_sdr.config.model import Config
from dpact_sdr.core.channels import ChannelPlan
from dpact_sdr.core.errors import SettingError
from dpact_sdr.core.settings import to_plain
from dpact_sdr.runlog.logged_config import logged_world
from dpact_sdr.runlog.reader import SlotLog
from dpact_sdr.runlog.summary import policy_label

_FEW_EFFECTIVE_SLOTS = 200
_FEW_SAMPLED_SLOTS = 30
_MAX_UNMATCHED_SHARE = 0.02


@dataclass(frozen=True)
class Evaluation:
    policy: str
    slots: int
    effective_sample_size: float
    mean_weight: float
    """Near 1 when the log covers the policy well."""
    goodput_mbps: dict[str, Estimate]
    """By estimator: `ips`, `snips` and `doubly_robust`. Empty if the bit rate is not known."""
    hit_rate: dict[str, Estimate]
    """Empty if the log has no hits."""
    holds: bool
    """False where the log cannot tell, as when the jammer adapted to it; `warnings` says why."""
    warnings: list[str]
    notes: list[str]
    method: str = "importance_weighting"
    """Or `rejection_sampling`, under which the three estimators are one."""
    mean_reward: dict[str, Estimate] = field(default_factory=dict)


def evaluate(
    run: str | os.PathLike[str], config: ConfigSource = None, overrides: Overrides = ()
) -> Evaluation:
    """Estimate the goodput and hit rate of a policy from the log of another policy's run.

    Each logged slot is weighted by how much likelier the new policy was to make its hop. A policy
    that learns is instead trained on those slots in which it would have made the logged hop.

    Args:
        run: The logged run's folder, or the `slots.arrows` file in it.
        config: The policy to evaluate: a YAML file's path, a mapping of settings or a `Config`,
            as for `load_config`. The channels and the scenario are always the log's.
        overrides: Settings that replace the config's, as for `load_config`.

    Returns:
        A result whose `goodput_mbps`, `mean_reward` and `hit_rate` map each estimator (`ips`,
        `snips` and `doubly_robust`) to a `value`, with the `low` and `high` ends of its 95%
        interval where there is one. `goodput_mbps` is empty if the link's bit rate is not known.
        `holds` is false where the log cannot tell, as when the jammer adapted to the logged hops,
        and `warnings` then says why.

    Raises:
        InputError: There is no run here, its log is damaged, the config is not valid, or the
            policy makes hops that the logged one never could.

    Example:
        >>> import tempfile, dpact_sdr
        >>> logged = {"policy": "uniform", "scenario": {"jammer": "none"}, "slots": 300}
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     summary = dpact_sdr.run(logged, out=folder, in_process=True)
        ...     result = dpact_sdr.evaluate(folder, {"policy": {"type": "fixed", "channel": 3}})
        >>> result.holds, result.hit_rate["snips"].value
        (True, 0.0)
    """
    log = SlotLog(run)
    info, world = log.header.backend, logged_world(log)
    target = _target_config(log, world, config, overrides)
    weighting = Weighting(log, target)
    rewards, hits, peak_mbps = weighting.rewards, weighting.hits, log.header.peak_mbps
    has_hits = hits.slots > 1 and hits.effective_slots > 0
    found = Evaluation(
        policy=policy_label(to_plain(target.policy)),
        slots=rewards.slots,
        effective_sample_size=rewards.effective_slots,
        mean_weight=rewards.mean_weight,
        goodput_mbps=rewards.estimates(peak_mbps) if log.header.knows_bit_rate else {},
        mean_reward=rewards.estimates(1.0),
        hit_rate=hits.estimates(1.0) if has_hits else {},
        holds=not info.jammer_adapts and info.link_count == 1,
        warnings=log.caveats(),
        notes=[*info.notes, *log.epilogue.notes] if log.header.hops_from else [],
    )
    if info.jammer_adapts:
        found.warnings.append(
            "the estimate does not hold: the jammer adapted to the logged hops, "
            "and would have met this policy differently"
        )
    if info.link_count > 1:
        found.warnings.append(
            "the estimate does not hold: the other links may have met this policy differently"
        )
    if weighting.faults:
        found.notes.append(f"{weighting.faults:,} faulty slots are left out.")
    if "scenario" in target.places and target.scenario != world.scenario:
        found.notes.append(
            "The config's scenario is ignored: the estimate is for the logged world."
        )
    if weighting.learns:
        return _for_a_learner(found, log, target, weighting)
    if rewards.effective_slots < _FEW_EFFECTIVE_SLOTS or abs(rewards.mean_weight - 1) > 0.2:
        found.warnings.append(
            "the log seldom makes this policy's hops, so the intervals may be too narrow; "
            "use a longer log, or one that explores more"
        )
    return found


def _for_a_learner(
    found: Evaluation, log: SlotLog, target: Config, weighting: Weighting
) -> Evaluation:
    """One run cannot show how a learner differs from run to run, so there is no interval."""

    def bare(estimates: dict[str, Estimate], value: float | None = None) -> dict[str, Estimate]:
        pairs = estimates.items()
        return {
            name: Estimate(e.value if value is None else value, None, None) for name, e in pairs
        }

    found = replace(
        found,
        goodput_mbps=bare(found.goodput_mbps),
        mean_reward=bare(found.mean_reward),
        hit_rate=bare(found.hit_rate),
    )
    found.notes.append("This policy depends on its own past hops, so one log gives no interval.")
    if weighting.is_the_logged_policy:
        return found
    run = sample_run(log, target, weighting.rejection_scale)
    if run.slots < _FEW_SAMPLED_SLOTS or run.unmatched_share > _MAX_UNMATCHED_SHARE:
        found.warnings.append(
            "the estimate does not hold: the log explores too little for this policy to learn from "
            "its own hops, so it was trained on the logged ones; use a longer log, of uniform"
        )
        return replace(found, holds=False)
    found.notes.append(
        f"It learned only from the {run.slots:,} slots in which it would have made the logged hop, "
        "so the figures are for a run of that length."
    )
    if log.header.backend.report_timeout_slots:
        found.notes.append("Its feedback is as late as `knowledge` says, not as late as the log's.")
    if run.has_memory:
        found.warnings.append(
            "the estimate does not hold: the logged slots depend on each other, as under a sweep "
            "or slow fading, and skipping slots hides that from a learner; run it instead"
        )
    return replace(
        found,
        method="rejection_sampling",
        effective_sample_size=float(run.slots),
        goodput_mbps=bare(found.goodput_mbps, log.header.peak_mbps * run.rewards / run.slots),
        mean_reward=bare(found.mean_reward, run.rewards / run.slots),
        hit_rate=bare(found.hit_rate, run.hits / run.slots),
        holds=found.holds and not run.has_memory,
    )


def _target_config(
    log: SlotLog, logged: Config, source: ConfigSource, overrides: Overrides
) -> Config:
    """The user's policy and timeline, in the log's world."""
    info = log.header.backend
    listed = ChannelPlan(frequencies_hz=info.frequencies_hz, allowed=logged.channels.allowed)
    world = {
        "seed": logged.seed,
        "slots": logged.slots,
        "risk": logged.risk,
        "knowledge": logged.knowledge,
        "link": logged.link,
        "channels": logged.channels if logged.channels.preset else listed,
        "scenario": {"jammer": {"budget": logged.jammer_budget}},
    }
    target = build_config([from_python(world), source_layer(source), override_layer(overrides)])
    if known_channel_count(target) not in (None, info.channel_count):
        with located(target):
            raise SettingError("channels", f"the log has {info.channel_count} channels")
    check_config(target, info.channel_count)
    return target

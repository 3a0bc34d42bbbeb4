"""Results as rows of text, for the terminal and for the HTML page alike."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from dpact_sdr.analysis.evaluation import Evaluation
    from dpact_sdr.experiments.calibrate import Calibration
    from dpact_sdr.experiments.reproduce import Comparison, ReproducedTable
    from dpact_sdr.experiments.statistics import Mean
    from dpact_sdr.experiments.sweep import SweepSummary
    from dpact_sdr.runlog.summary import Summary

MISS_MARK = "MISS"
LEAST_MBPS = 0.5
"""A lower rate is shown in kbit/s."""
_METRICS = {
    "goodput_mbps": ("Mbps", ".3f"),
    "goodput_kbps": ("kbit/s", ",.1f"),
    "mean_reward": ("mean reward", ".3f"),
    "hit_rate": ("hit rate", ".4f"),
    "collision_rate": ("collisions", ".3f"),
    "share_of_best": ("share of best", ".3f"),
    "fairness": ("fairness", ".3f"),
    "expected_hit": ("expected hit", ".4f"),
    "local_mass": ("Local mass", ".3f"),
    "risk_before_projection": ("risk before", ".4f"),
    "projected_share": ("projected", ".3f"),
    "max_budget_violation": ("violation", ".0e"),
    "seconds": ("seconds", ".1f"),
    "share": ("share", ".1%"),
}


@dataclass
class TextTable:
    title: str
    header: list[str]
    """Empty for a list of names and values."""
    rows: list[list[str]] = field(default_factory=list)


def _mean(mean: "Mean | None", metric: str, sign: str = "") -> str:
    if mean is None:
        return ""
    digits, scale = _METRICS[metric][1], _scale(metric)
    interval = "" if mean.ci95 is None else f" ±{scale * mean.ci95:{digits}}"
    return f"{scale * mean.mean:{sign}{digits}}{interval}"


def _scale(metric: str) -> float:
    return 1e3 if metric == "goodput_kbps" else 1.0


def _rate_metric(rates_mbps: Iterable[float]) -> str:
    """The key of `_METRICS` in whose unit a table shows these rates."""
    return "goodput_kbps" if 0 < max(rates_mbps, default=0) < LEAST_MBPS else "goodput_mbps"


def _sweep_rate_metric(summary: "SweepSummary") -> str:
    means = (cell.metrics["goodput_mbps"] for cell in summary.cells)
    return _rate_metric(mean.mean for mean in means if mean is not None)


def rate_text(mbps: float) -> str:
    return f"{mbps:.3f} Mbps" if mbps >= LEAST_MBPS else f"{1e3 * mbps:,.1f} kbit/s"


def plain_name(name: str) -> str:
    return name.replace("_", " ")


def run_name(summary: "Summary") -> str:
    link = "" if summary.link_index is None else f"link {summary.link_index}: "
    return f"{link}{summary.policy} on {summary.flowgraph or summary.backend}"


def outcome_text(goodput_mbps: float | None, mean_reward: float | None) -> str:
    """Goodput where it is known, else the mean reward."""
    if goodput_mbps is not None:
        return rate_text(goodput_mbps)
    return "nothing measured" if mean_reward is None else f"mean reward {mean_reward:.3f}"


def losses_text(summary: "Summary") -> str:
    slots = summary.slots * max(len(summary.links), 1)
    causes = (f"{plain_name(c)} {count / slots:.1%}" for c, count in summary.lost_slots.items())
    return f"{sum(summary.lost_slots.values()) / slots:.1%}: {', '.join(causes)}"


def packets_text(delivered: int, sent: int | None) -> str:
    return f"{delivered:,} of {sent:,} ({delivered / sent:.1%})" if sent else f"{delivered:,}"


def flow_text(flow: dict[str, Any]) -> str:
    parts = []
    if flow["delivered_kbps"] is not None:
        parts.append(f"{flow['delivered_kbps']:,.1f} kbit/s")
    if flow["delivered_packets"] is not None:
        parts.append(f"{flow['delivered_packets']:,} packets")
    if flow["dropped_packets"] is not None:
        parts.append(f"{flow['dropped_packets']:,} dropped")
    if flow["delay_p50_s"] is not None:
        median_ms, p99_ms = 1e3 * flow["delay_p50_s"], 1e3 * flow["delay_p99_s"]
        parts.append(f"delay {median_ms:,.0f} ms median, {p99_ms:,.0f} ms p99")
    return ", ".join(parts) or "nothing counted"


def shown_flows(summary: "Summary") -> dict[str, dict[str, Any]]:
    """A lone flow needs no line of its own, unless it has more to say than the run's totals."""
    flows = summary.flows
    has_more = any(f["dropped_packets"] or f["delay_p50_s"] for f in flows.values())
    return flows if len(flows) > 1 or has_more else {}


def run_table(summary: "Summary") -> TextTable:
    s = summary
    is_measured = bool(s.sinr_bias_db or s.false_alarm_rate) or s.hit_detection_rate not in (
        1,
        None,
    )
    is_imperfect = bool(s.feedback_delay_slots) or s.feedback_share != 1.0
    goodput = None if s.goodput_mbps is None else rate_text(s.goodput_mbps)
    is_same_rate = s.delivered_kbps is not None and rate_text(s.delivered_kbps / 1e3) == goodput
    packets = (
        None if s.packets_delivered is None else packets_text(s.packets_delivered, s.packets_sent)
    )
    evenness = (
        s.channel_evenness
        and f"{s.channels_used} of {s.channel_count}, evenness {s.channel_evenness:.2f}"
    )
    lines = [
        ("goodput", "{} a link" if s.links else "{}", goodput),
        ("total goodput", "{}", s.total_goodput_mbps and rate_text(s.total_goodput_mbps)),
        ("share of best", "{:.3f}", s.share_of_best),
        ("fairness", "{:.3f}", s.fairness),
        ("delivered", "{:,.1f} kbit/s", None if is_same_rate else s.delivered_kbps),
        ("mean reward", "{:.3f}", s.mean_reward),
        ("packets delivered", "{}", packets),
        ("slots delivered", "{:.2%}", s.slot_delivery),
        *((plain_name(name), "{}", flow_text(flow)) for name, flow in shown_flows(s).items()),
        ("slots lost", "{}", losses_text(s) if s.lost_slots else None),
        ("idle", "{:,} slots", s.idle_slots or None),
        ("collisions", "{:.1%} of hops", s.collision_rate),
        ("hit rate", "{:.4f}", s.hit_rate),
        ("expected hit", "{:.4f}", s.expected_hit),
        ("Local mass", "{:.3f}", s.local_mass),
        ("budget violation", "{:.1e} at most", s.max_budget_violation),
        ("infeasible slots", "{:,}", s.infeasible_slots or None),
        ("hits detected", "{:.2%}", s.hit_detection_rate if is_measured else None),
        ("false alarms", "{:.2%}", s.false_alarm_rate if is_measured else None),
        ("SINR bias", "{:+.2f} dB", s.sinr_bias_db or None),
        ("bit error rate", "{:.2e}", s.bit_error_rate),
        *((f"faulty: {name}", "{:,} slots", count) for name, count in s.faults.items()),
        ("feedback arrived", "{:.1%} of slots", s.feedback_share if is_imperfect else None),
        ("feedback delay", "{:.1f} slots on average", s.feedback_delay_slots or None),
        ("channels used", "{}", evenness),
        ("longest on a channel", f"{{:g}} s in any {s.dwell_window_s:g} s", s.worst_dwell_s),
        ("hops imposed", "{:,} slots", s.imposed_slots or None),
        ("first lock", "{:.2f} s", s.acquired_s),
        ("missed slots", "{:,}", s.missed_slots),
        *((plain_name(name), "{:,.6g}", value) for name, value in s.figures.items()),
        ("real-time factor", "{:.2f}", s.realtime_factor),
        ("speed", "{:,.0f} slots/s", s.slots_per_s),
    ]
    rows = [[name, form.format(value)] for name, form, value in lines if value is not None]
    if s.latency_p50_us is not None:
        rows.append(
            ["slot time", f"{s.latency_p50_us:,.0f} µs median, {s.latency_p99_us:,.0f} µs p99"]
        )
    for phase in s.phases if len(s.phases) > 1 else ():
        hits = "" if phase["hit_rate"] is None else f", hit rate {phase['hit_rate']:.4f}"
        outcome = outcome_text(phase["goodput_mbps"], phase["mean_reward"])
        rows.append([f"from slot {phase['from_slot']:,}", outcome + hits])
    for link in s.links:
        outcome = outcome_text(link["goodput_mbps"], link["mean_reward"])
        rates = (
            f"hit rate {link['hit_rate'] or 0:.4f}, collisions {link['collision_rate'] or 0:.1%}"
        )
        rows.append([f"link {link['link']}", f"{outcome}, {rates}, {link['policy']}"])
    length = f"{s.slots:,} slots" + ("" if s.complete else " (unfinished)")
    title = f"{run_name(s)}, {length}, seed {s.seed}, risk {s.risk_source}"
    return TextTable(title, [], rows)


def sweep_table(summary: "SweepSummary") -> TextTable:
    title = f"{summary.runs:,} runs on {len(summary.seeds)} seeds: means with 95% intervals"
    table = TextTable(title + ("" if summary.complete else " (unfinished)"), [*summary.axes])
    compared = [summary.outcome, "hit_rate"]
    of_networks = ("collision_rate", "share_of_best", "fairness")
    shown = [*compared, *(name for name in of_networks if name in summary.cells[0].metrics)]
    form = {metric: metric for metric in shown} | {"goodput_mbps": _sweep_rate_metric(summary)}
    table.header += [_METRICS[form[metric]][0] for metric in shown]
    table.header += [f"{_METRICS[form[metric]][0]}, paired" for metric in compared]
    for cell in summary.cells:
        means = [_mean(cell.metrics[metric], form[metric]) for metric in shown]
        differences = [_mean(cell.differences[metric], form[metric], "+") for metric in compared]
        table.rows.append(
            [*cell.settings.values(), *means, *(differences if cell.versus else ["reference", ""])]
        )
    return table


def worst_case_table(summary: "SweepSummary") -> TextTable:
    metric = _sweep_rate_metric(summary)
    scale, digits = _scale(metric), ".2f" if metric == "goodput_mbps" else ",.1f"
    header = [
        "condition",
        "policy",
        f"least {_METRICS[metric][0]}",
        "in",
        "then",
        "most behind the best",
    ]
    rows = []
    for case in summary.worst_cases:
        then = "; ".join(
            f"{scale * mbps:{digits}} {world}" for world, mbps in case.next_worst_mbps.items()
        )
        gap = f"{scale * case.shortfall_mbps:{digits}}"
        behind = f"{gap} behind {case.best_policy} in {case.shortfall_world}"
        least = _mean(case.goodput_mbps, metric), case.world
        rows.append([case.condition, case.policy, *least, then, behind * bool(case.best_policy)])
    first = 0 if summary.worst_cases[0].condition else 1
    return TextTable("Each policy's worst case", header[first:], [row[first:] for row in rows])


def _comparison(comparison: "Comparison | None", metric: str) -> list[str]:
    if comparison is None:
        return ["", ""]
    digits = _METRICS[metric][1]
    has_interval = comparison.ci95 is not None and metric != "seconds"
    ours = f"{comparison.ours:{digits}}" + (f" ±{comparison.ci95:{digits}}" if has_interval else "")
    return [ours, f"{comparison.published:{digits}}" + (f" {MISS_MARK}" if comparison.miss else "")]


def reproduced_tables(table: "ReproducedTable") -> list[TextTable]:
    """Split, so that no line is wider than a terminal."""
    metrics = list(dict.fromkeys(metric for row in table.rows.values() for metric in row))
    width = 2 if len(metrics) == 4 else 3
    parts = []
    for first in range(0, len(metrics), width):
        shown = metrics[first : first + width]
        header = ["", *(name for metric in shown for name in (_METRICS[metric][0], "paper"))]
        rows = [
            [case, *(text for metric in shown for text in _comparison(row.get(metric), metric))]
            for case, row in table.rows.items()
        ]
        parts.append(
            TextTable("" if first else f"{table.title}, {table.seeds} seeds", header, rows)
        )
    return parts


def calibration_table(calibration: "Calibration") -> TextTable:
    seeds, reference = calibration.seeds, calibration.hit.goodput_mbps.mean
    table = TextTable(
        f"Seeds {seeds[0]} to {seeds[-1]}", ["tau", "Mbps", "kept", "expected hit", "hit rate", ""]
    )
    for point in (*calibration.points, calibration.hit):
        table.rows.append(
            [
                "Hit" if point.tau is None else f"{point.tau:g}",
                _mean(point.goodput_mbps, "goodput_mbps"),
                f"{point.goodput_mbps.mean / reference:.1%}" if reference else "",
                _mean(point.expected_hit, "expected_hit"),
                _mean(point.hit_rate, "hit_rate"),
                "chosen" if point.tau is not None and point.tau == calibration.tau else "",
            ]
        )
    return table


def evaluation_table(evaluation: "Evaluation") -> TextTable:
    title = (
        f"{evaluation.policy}, from {evaluation.slots:,} slots; "
        f"effective sample size {evaluation.effective_sample_size:,.0f}"
    )
    outcomes = evaluation.goodput_mbps or evaluation.mean_reward
    rates_mbps = [estimate.value for estimate in evaluation.goodput_mbps.values()]
    outcome = _rate_metric(rates_mbps) if rates_mbps else "mean_reward"
    table = TextTable(title, ["", _METRICS[outcome][0], "95% interval", "hit rate", "95% interval"])
    names = {"ips": "IPS", "snips": "self-normalised", "doubly_robust": "doubly robust"}
    if evaluation.method == "rejection_sampling":
        names = {"ips": "rejection sampling"}
    for key, name in names.items():
        row = [name]
        for estimates, metric in ((outcomes, outcome), (evaluation.hit_rate, "hit_rate")):
            form, scale = _METRICS[metric][1], _scale(metric)
            if (estimate := estimates.get(key)) is None:
                row += ["not logged", ""]
            elif estimate.low is None or estimate.high is None:
                row += [f"{scale * estimate.value:{form}}", "none"]
            else:
                interval = f"{scale * estimate.low:{form}} to {scale * estimate.high:{form}}"
                row += [f"{scale * estimate.value:{form}}", interval]
        table.rows.append(row)
    return table

"""A network's folder, which holds an ordinary run for each link, and its summary."""

import json
import statistics
from collections import Counter
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any

from dpact_sdr.config.loading import dump_yaml
from dpact_sdr.core.errors import InputError
from dpact_sdr.core.link_ends import FIGURE_PREFIX
from dpact_sdr.core.network import jains_index
from dpact_sdr.runlog import folder as files
from dpact_sdr.runlog.caveats import unmet_expectations
from dpact_sdr.runlog.summary import Summary

NETWORK_VERSION = 1
_AVERAGED = (
    *("goodput_mbps", "mean_reward", "hit_rate", "detected_hit_rate", "expected_hit"),
    *("hit_detection_rate", "false_alarm_rate", "feedback_share", "feedback_delay_slots"),
    *("collision_rate", "best_reward"),
)
_OF_ONE_POLICY = (
    *("local_mass", "max_budget_violation", "infeasible_slots", "risk_before_projection"),
    *("projected_share", "channels_used", "channel_evenness", "link_index"),
)


@dataclass(frozen=True)
class NetworkRecord:
    config: dict[str, Any]
    links: list[int]
    """Those that were played here."""

    def save(self, folder: Path) -> None:
        files.write_text(folder / files.CONFIG_FILE, dump_yaml(self.config))
        plain = {"format_version": NETWORK_VERSION, "links": self.links, "config": self.config}
        files.write_json(folder / files.NETWORK_FILE, plain)

    @classmethod
    def load(cls, folder: Path) -> "NetworkRecord":
        path = folder / files.NETWORK_FILE
        try:
            plain = json.loads(path.read_bytes())
            if plain["format_version"] > NETWORK_VERSION:
                raise InputError(f"{path}: written by a newer release; upgrade dpact-sdr")
            record = cls(plain["config"], [int(index) for index in plain["links"]])
            if not 0 < len(record.links) <= record.config["network"]["links"]:
                raise ValueError
            unmet_expectations(record.config["expect"], {})
        except (ValueError, KeyError, TypeError, AttributeError):
            raise InputError(f"{path}: damaged, or not a network's record") from None
        return record

    def summary(self, links: list[Summary], folder: Path | None) -> Summary:
        """From the summary of each link that was played here."""
        means = {name: _mean([getattr(link, name) for link in links]) for name in _AVERAGED}
        count, rewards = self.config["network"]["links"], [x.mean_reward or 0.0 for x in links]
        notes = [note for link in links for note in link.notes]
        whole: dict[str, Any]
        if len(links) == count:
            best = sum((link.best_reward or 0.0) * link.slots for link in links)
            total = sum((link.mean_reward or 0.0) * link.slots for link in links)
            share = total / best if best else None
            whole = {"share_of_best": share, "fairness": jains_index(rewards, count), "figures": {}}
        else:  # only the server knows how the other programs did
            figures = dict(links[0].figures)
            names = ("share_of_best", "fairness")
            whole = {name: figures.pop(FIGURE_PREFIX + name, None) for name in names}
            whole["figures"] = figures
            notes.append(
                f"Other programs played {count - len(links)} of the {count} links. The share of "
                "best, the fairness and the figures named network count them; the others do not."
            )
        goodput_mbps = means["goodput_mbps"]
        whole |= dict.fromkeys(_OF_ONE_POLICY) | means
        summary = replace(
            links[0],
            **whole,
            slots=min(link.slots for link in links),
            complete=all(link.complete for link in links),
            total_goodput_mbps=goodput_mbps and goodput_mbps * len(links),
            phases=list(map(_mean_phase, zip(*(link.phases for link in links), strict=False))),
            policy=_listed([link.policy for link in links]),
            risk_source=", ".join(dict.fromkeys(link.risk_source for link in links)),
            faults=_totals([link.faults for link in links]),
            lost_slots=_totals([link.lost_slots for link in links]),
            worst_dwell_s=max(link.worst_dwell_s or 0.0 for link in links),
            notes=list(dict.fromkeys(notes)),
            warnings=list(dict.fromkeys(text for link in links for text in link.warnings)),
            alerts=[f"Link {link.link_index}: {text}" for link in links for text in link.alerts],
            folder=None if folder is None else str(folder),
            links=[{"link": link.link_index, **link.to_dict()} for link in links],
        )
        found = {field.name: getattr(summary, field.name) for field in fields(summary)}
        return replace(summary, unmet_expectations=unmet_expectations(self.config["expect"], found))


def is_network(folder: Path) -> bool:
    return (folder / files.NETWORK_FILE).is_file()


def link_folder(folder: Path, index: int) -> Path:
    return folder / f"link-{index}"


def _mean(values: list[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return statistics.fmean(known) if known else None


def _mean_phase(of_links: tuple[dict[str, Any], ...]) -> dict[str, Any]:
    means = {key: _mean([phase[key] for phase in of_links]) for key in of_links[0]}
    return means | {"from_slot": of_links[0]["from_slot"]}


def _totals(counts: list[dict[str, int]]) -> dict[str, int]:
    return dict(sum(map(Counter, counts), Counter[str]()).most_common())


def _listed(policies: list[str]) -> str:
    return ", ".join(f"{n} × {name}" if n > 1 else name for name, n in Counter(policies).items())

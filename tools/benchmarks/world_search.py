"""Searches for the worlds in which a simple rule leads the planner by most.

Every rule plays worlds drawn at random, and then the neighbours of the worst so far. The best of
many noisy leads is too high, so the worst worlds are played again on fresh seeds, and only those
figures are reported. docs/planner.md has the results.
"""

import argparse
import random
import sys
from dataclasses import dataclass
from typing import Any, NamedTuple

import dpact_sdr
from dpact_sdr.experiments.statistics import Mean, mean_of

PLANNER = {"policy": "planner", "risk.source": "learned"}
KNOWLEDGE: dict[str, dict[str, Any]] = {
    "full": {},
    "late": {"sensing_age": 6, "feedback_delay": 5},
    "lossy": {"feedback_delay": 4, "feedback_loss": 0.2},
    "acknowledged": {"feedback_delay": 3, "lost_when_hit": True},
    "played": {"sensing": "played", "sensing_age": 5, "feedback_delay": 5},
    "played_lossy": {"sensing": "played", "feedback_delay": 4, "feedback_loss": 0.2},
    "played_acknowledged": {
        "sensing": "played",
        "sensing_age": 9,
        "feedback_delay": 9,
        "lost_when_hit": True,
    },
    "unsensed": {"sensing": "none", "feedback_delay": 2},
}
_JAMMERS = "none random sweep comb hop_list folpetti window logit predictive neural best_response"
CHOICES: dict[str, tuple[Any, ...]] = {
    "channels": (4, 8, 12, 25, 50, 79),
    "jammed_share": (0.0, 0.06, 0.12, 0.25),
    "fading_correlation": (0.0, 0.9, 0.99, 0.999),
    "occupancy_correlation": (0.0, 0.95, 0.99),
    "knowledge": tuple(KNOWLEDGE),
    "jammer": tuple(_JAMMERS.split()),
}


class World(NamedTuple):
    channels: int
    jammed_share: float
    fading_correlation: float
    occupancy_correlation: float
    knowledge: str
    jammer: str

    @property
    def budget(self) -> int:
        return max(round(self.jammed_share * self.channels), 1)

    def settings(self) -> dict[str, Any]:
        return {
            "channels.count": self.channels,
            "scenario.jammer": {"type": self.jammer, "budget": self.budget},
            "scenario.fading_correlation": self.fading_correlation,
            "scenario.occupancy_correlation": self.occupancy_correlation,
            "knowledge": KNOWLEDGE[self.knowledge],
        }

    def rules(self) -> list[dict[str, Any]]:
        """The simple rules that can use this world's knowledge."""
        sensing = KNOWLEDGE[self.knowledge].get("sensing", "all")
        if sensing == "all":
            sizes = sorted({1, 3, self.channels // 2})
            return [{"type": "spread"}, *({"type": "best_n", "n": n} for n in sizes)]
        rules: list[dict[str, Any]] = [{"type": "uniform"}, {"type": "blacklist"}]
        rules += [{"type": "last_reward", "share": share} for share in (0.1, 0.5)]
        if sensing == "played":
            rules.append({"type": "best_n", "n": self.channels // 2})
        return rules

    def __str__(self) -> str:
        return (
            f"K={self.channels} {self.jammer} M={self.budget} {self.knowledge} "
            f"fading={self.fading_correlation} occupancy={self.occupancy_correlation}"
        )


@dataclass
class Search:
    slots: int
    seed: int

    def goodput_mbps(self, world: World, policy: dict[str, Any], seed: int) -> float:
        settings = world.settings() | {"slots": self.slots, "seed": seed, "risk.source": "none"}
        goodput = dpact_sdr.run(None, settings | policy, in_process=True).goodput_mbps
        assert goodput is not None
        return goodput

    def best_rule(self, world: World) -> tuple[float, dict[str, Any]]:
        """Its lead in Mbps on the search's own seed, and the rule."""
        rules = world.rules()
        goodputs = [self.goodput_mbps(world, {"policy": rule}, self.seed) for rule in rules]
        lead = max(goodputs) - self.goodput_mbps(world, PLANNER, self.seed)
        print(f"{lead:+.3f}  {world}", file=sys.stderr)
        return lead, rules[goodputs.index(max(goodputs))]

    def confirmed_lead(self, world: World, rule: dict[str, Any], seeds: int) -> Mean:
        lead = mean_of(
            self.goodput_mbps(world, {"policy": rule}, seed)
            - self.goodput_mbps(world, PLANNER, seed)
            for seed in range(self.seed + 1, self.seed + 1 + seeds)
        )
        assert lead is not None
        return lead

    def worst_worlds(self, count: int) -> list[tuple[World, dict[str, Any]]]:
        """Worst first. The last third of the worlds each differ in one way from a bad one."""
        rng = random.Random(self.seed)
        found: dict[World, tuple[float, dict[str, Any]]] = {}
        ranked: list[World] = []
        while len(found) < count:
            drawn = {name: rng.choice(values) for name, values in CHOICES.items()}
            if 3 * len(found) >= 2 * count:
                name = rng.choice(list(CHOICES))
                drawn = rng.choice(ranked[: max(count // 10, 1)])._asdict() | {name: drawn[name]}
            world = World(**drawn)
            if str(world) not in map(str, found):
                found[world] = self.best_rule(world)
                ranked = sorted(found, key=lambda world: -found[world][0])
        return [(world, found[world][1]) for world in ranked]


def main() -> None:
    parser = argparse.ArgumentParser("tools/search-worlds", description=__doc__)
    parser.add_argument("--worlds", type=int, default=120, help="how many worlds to try")
    parser.add_argument("--slots", type=int, default=4000, help="the length of each run")
    parser.add_argument("--seed", type=int, default=501, help="of the worlds and their runs")
    parser.add_argument("--worst", type=int, default=8, help="how many worlds to play again")
    parser.add_argument("--seeds", type=int, default=4, help="on how many fresh seeds")
    arguments = parser.parse_args()
    if not 1 <= arguments.worlds <= 5000 or arguments.slots < 1 or arguments.seeds < 2:
        parser.error("give 1 to 5,000 worlds, at least 1 slot and at least 2 seeds")
    search = Search(arguments.slots, arguments.seed)
    for world, rule in search.worst_worlds(arguments.worlds)[: arguments.worst]:
        lead = search.confirmed_lead(world, rule, arguments.seeds)
        print(f"{lead.mean:+.3f} ± {lead.ci95:.3f} Mbps  {world}  {rule}", flush=True)


if __name__ == "__main__":
    main()

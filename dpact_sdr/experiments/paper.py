"""The figures that Chen and Zhou publish, with the settings that give each."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

EVALUATION_FIRST_SEED = 1
CALIBRATION_FIRST_SEED = 1001
FRONTIER_TAUS = (0.085, 0.09, 0.10, 0.11, 0.12, 0.14)

METHODS: dict[str, dict[str, Any]] = {
    "Thompson": {"policy.type": "thompson"},
    "EXP3": {"policy.type": "exp3"},
    "LC-INF": {"policy.type": "lc_tsallis"},
    "RA-EXP4": {"policy.type": "risk_exp4"},
    "AUFH": {"policy.type": "exp3pp"},
    "Base": {"policy.mode": "base"},
    "Hit": {"policy.mode": "hit"},
    "Safe95": {"policy.mode": "safe"},
    "Global": {"policy.mode": "global"},
    "Local": {"policy.mode": "local"},
}


@dataclass(frozen=True)
class Case:
    """One configuration, and what the paper reports for it."""

    name: str
    overrides: dict[str, Any]
    published: dict[str, float]


@dataclass(frozen=True)
class Table:
    title: str
    cases: list[Case]
    seeds: int = 20
    first_seed: int = EVALUATION_FIRST_SEED


def _cases(prefix: str, world: dict[str, Any], metrics: str, figures: str) -> Iterator[Case]:
    """`figures` is `Method a/b, Method a/b`, with a value for each of `metrics` that it has."""
    for entry in figures.split(","):
        method, values = entry.split()
        published = dict(zip(metrics.split(), map(float, values.split("/")), strict=False))
        yield Case(f"{prefix} {method}".strip(), world | METHODS[method], published)


def unjammed(regime: str) -> dict[str, Any]:
    return {"scenario.regime": regime, "scenario.jammer.type": "none"}


_ABLATION = (
    "Global 3.235/0.172/0, Local 3.239/0.133/1, Base 3.232/0.158/0.353, Hit 3.236/0.134/0.948,"
    "Safe95 3.104/0.108/0.944"
)
_ATTACKERS = {
    "random": "Thompson 2.481/0.0837, EXP3 2.487/0.0833, LC-INF 3.592/0.0836, RA-EXP4 3.067/0.0828,"
    "AUFH 2.482/0.0829, Base 3.580/0.0834, Hit 3.580/0.0834, Safe95 3.580/0.0834",
    "sweep": "Thompson 2.479/0.0838, EXP3 2.476/0.0849, LC-INF 3.593/0.0845, RA-EXP4 3.063/0.0836,"
    "AUFH 2.478/0.0829, Base 3.574/0.0848, Hit 3.568/0.0842, Safe95 3.697/0.0481",
    "folpetti": "Thompson 2.468/0.0884, EXP3 2.429/0.1043, LC-INF 3.596/0.0836, AUFH 2.471/0.0844,"
    "RA-EXP4 3.061/0.0843, Base 3.576/0.0842, Hit 3.573/0.0842, Safe95 3.581/0.0793",
    "predictive": "Thompson 2.399/0.1049, EXP3 2.336/0.1306, LC-INF 3.231/0.1723,"
    "RA-EXP4 2.934/0.1048, AUFH 2.441/0.0894, Base 3.229/0.1607, Hit 3.230/0.1352,"
    "Safe95 3.105/0.1080",
}
_UNJAMMED = {
    "nominal": "LC-INF 3.915, RA-EXP4 3.360, AUFH 2.709, Base 3.898/0.157, Hit 3.898/0.157,"
    "Safe95 3.898/0.157",
    "nonlinear": "LC-INF 3.495, RA-EXP4 2.527, AUFH 0.945, Base 3.476/0.258, Hit 3.476/0.258,"
    "Safe95 3.476/0.258",
    "switching": "LC-INF 2.450, RA-EXP4 2.125, AUFH 1.296, Base 2.890/0.964, Hit 2.890/0.964,"
    "Safe95 2.890/0.964",
}
_JAMMED = {
    "nominal": "LC-INF 3.235/0.1729, RA-EXP4 2.938/0.1054, AUFH 2.441/0.0903, Base 3.233/0.1588,"
    "Hit 3.235/0.1337, Safe95 3.104/0.1081",
    "contaminated": "LC-INF 3.192/0.1806, RA-EXP4 2.873/0.1102, AUFH 2.327/0.0908,"
    "Base 3.191/0.1641, Hit 3.195/0.1408, Safe95 3.019/0.1088",
    "exogenous_sweep": "LC-INF 3.160/0.1882, RA-EXP4 2.835/0.1147, AUFH 2.245/0.0906,"
    "Base 3.161/0.1704, Hit 3.166/0.1462, Safe95 2.967/0.1093",
    "mixed": "LC-INF 2.947/0.2361, RA-EXP4 2.582/0.1378, AUFH 2.289/0.1126, Base 2.975/0.1951,"
    "Hit 2.983/0.1759, Safe95 2.571/0.1093",
    "hidden_markov": "LC-INF 2.679/0.1749, RA-EXP4 2.292/0.1040, AUFH 1.911/0.1297,"
    "Base 2.668/0.1697, Hit 2.568/0.1379, Safe95 2.398/0.1093",
}
_FRONTIER = (
    "2.662/0.0850/0.0846/0.1088/0.996/1e-10",
    "2.811/0.0899/0.0889/0.1140/0.981/1e-10",
    "3.006/0.0994/0.0990/0.1223/0.898/1e-10",
    "3.111/0.1081/0.1073/0.1277/0.768/1e-10",
    "3.168/0.1154/0.1143/0.1306/0.610/1e-10",
    "3.214/0.1252/0.1243/0.1329/0.318/1e-10",
)
_SCALING_K = {
    (8, 0.1505): "Hit 2.931/0.1978/0.1994/84.9, Safe95 2.758/0.1489/0.1513/87.4",
    (12, 0.11): "Hit 3.235/0.1336/0.1348/78.7, Safe95 3.111/0.1081/0.1074/101.1",
    (16, 0.0898): "Hit 3.397/0.0997/0.0990/110.7, Safe95 3.316/0.0868/0.0853/113.8",
    (32, 0.0594): "Hit 3.639/0.0459/0.0467/114.4, Safe95 3.638/0.0458/0.0466/73.2",
}
_SCALING_T = {
    1000: "Hit 3.306/0.1122/0.1044/2.9, Safe95 3.232/0.1032/0.0977/3.0",
    5000: "Hit 3.261/0.1301/0.1286/15.9, Safe95 3.141/0.1074/0.1071/16.4",
    10000: _SCALING_K[12, 0.11],
    20000: "Hit 3.223/0.1359/0.1366/122.5, Safe95 3.085/0.1085/0.1093/207.0",
}
_BOTH = "goodput_mbps hit_rate"
_RISKS = "goodput_mbps expected_hit hit_rate"
_SAFE = f"{_RISKS} risk_before_projection projected_share max_budget_violation"


def _table(title: str, groups: list[Iterator[Case]], **seeds: int) -> Table:
    return Table(title, [case for group in groups for case in group], **seeds)


TABLES = {
    "ablation": _table("Mechanism ablation", [_cases("", {}, f"{_BOTH} local_mass", _ABLATION)]),
    "attackers": _table(
        "Cross-attacker comparison",
        [_cases(j, {"scenario.jammer.type": j}, _BOTH, text) for j, text in _ATTACKERS.items()],
    ),
    "unjammed": _table(
        "Regimes without a jammer",
        [_cases(r, unjammed(r), "goodput_mbps local_mass", text) for r, text in _UNJAMMED.items()],
    ),
    "regimes": _table(
        "Regimes under the predictive jammer",
        [_cases(r, {"scenario.regime": r}, _BOTH, text) for r, text in _JAMMED.items()],
    ),
    "frontier": _table(
        "Safe frontier, on the calibration seeds",
        [
            _cases(f"τ={tau:g}", {"policy.tau": tau}, _SAFE, f"Safe95 {text}")
            for tau, text in zip(FRONTIER_TAUS, _FRONTIER, strict=True)
        ],
        first_seed=CALIBRATION_FIRST_SEED,
    ),
    "scaling": _table(
        "Scaling in K and T",
        [
            _cases(
                f"K={count}",
                {"channels.count": count, "policy.tau": tau},
                f"{_RISKS} seconds",
                text,
            )
            for (count, tau), text in _SCALING_K.items()
        ]
        + [
            _cases(f"T={t}", {"slots": t}, f"{_RISKS} seconds", text)
            for t, text in _SCALING_T.items()
        ],
        seeds=10,
    ),
}

CLAIMS = {
    "switching": {"local": 0.449, "dpact": 0.428, "share": 0.955},
    "nonlinear": {"local": -0.092, "dpact": -0.020, "share": 0.777},
}
"""Mbps over Global-only, and the share of Local's gain that D-PACT keeps or of its loss avoided."""

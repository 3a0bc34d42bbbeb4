"""Other people's modems on HopTx and HopRx: beside themselves unhopped, and under a sweep."""

import json
import os
import tempfile
from pathlib import Path

from benchmarks.measuring import output, run_command
from dpact_sdr.bringup.companion import flowgraph_command
from dpact_sdr.bringup.examples import examples_folder

_GRAPHS = Path(__file__).with_name("stock_modem_graphs.py")
_SLOTS_S = {"nbfm": 0.02, "ofdm": 0.01, "psk": 0.01, "ax25": 0.02}
_CLEAN_S, _CLEAN_SNR_DB, _CLEAN_PPM = 10, 20, 50
_SLOTS, _SEEDS = 600, (201, 202)


def in_clean_air() -> dict[str, float]:
    command, environment = flowgraph_command(_GRAPHS)
    said = output([*command, _CLEAN_S, _CLEAN_SNR_DB, _CLEAN_PPM, *_SLOTS_S], env=environment)
    scores, figures = json.loads(said.splitlines()[-1]), {}
    for name, score in scores.items():
        figures[f"{name}_unhopped"] = score["unhopped"]["whole"]
        figures[f"{name}_hopped"] = score["hopped"]["whole"]
    return figures | {f"nbfm_{way}_sinad_db": fm["sinad_db"] for way, fm in scores["nbfm"].items()}


def under_a_sweep() -> dict[str, float]:
    """What each modem delivers: as a share of its packets if they are counted, or else a count."""
    figures = {}
    for name in _SLOTS_S:
        for policy in ("keyed", "planner"):
            scores = [_score(name, policy, seed) for seed in _SEEDS]
            figures[f"{name}_{policy}"] = sum(scores) / len(scores)
    return figures


def _score(name: str, policy: str, seed: int) -> float:
    settings = {"policy.type": policy, "seed": seed, "slots": _SLOTS}
    with tempfile.TemporaryDirectory() as folder:
        score, config = Path(folder, "score.json"), examples_folder() / "own_modem.yaml"
        environment = os.environ | {
            "STOCK_MODEM": name,
            "STOCK_MODEM_SECONDS": str(_SLOTS * _SLOTS_S[name]),
            "STOCK_MODEM_SCORE": str(score),
        }
        command = run_command(f"{folder}/run", settings, config, f"--flowgraph={_GRAPHS}")
        sent = json.loads(output(command, env=environment))["flows"].get("modem", {})
        return float(json.loads(score.read_text())["whole"] / (sent.get("sent_packets") or 1))

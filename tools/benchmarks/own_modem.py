"""The GMSK loop on HopTx and HopRx, on the six blocks, and on a fixed hop list with no loop."""

import json
import statistics
import tempfile
from pathlib import Path
from typing import Any

import yaml

from benchmarks.measuring import median_ratio, output, run_command
from dpact_sdr.bringup.companion import flowgraph_command
from dpact_sdr.bringup.examples import examples_folder

_ROUNDS = 5
_SLOTS = 1500
_EXAMPLE = examples_folder() / "companion" / "gmsk.grc"
_CONFIG = examples_folder() / "own_modem.yaml"
_CLOSING_THE_LOOP = ("controller", "meter", "sensor")


def play_example(name: str, folder: str, settings: dict[str, Any]) -> dict[str, Any]:
    """By the one command, as a user would. Returns the summary."""
    flowgraph = f"--flowgraph={_EXAMPLE.with_stem(name)}"
    return json.loads(output(run_command(folder, settings, _CONFIG, flowgraph)))


def _write_open_loop(file: Path) -> None:
    """The example's modem, Hopper, Air and Dehopper, with nothing that measures or waits."""
    graph = yaml.safe_load(_EXAMPLE.read_text())
    graph["options"]["parameters"]["id"] = file.stem
    blocks = {block["name"]: block["parameters"] for block in graph["blocks"]}
    blocks["hopper"]["channels"] = blocks["dehopper"]["channels"] = "[0, 5, 10, 3, 8, 1, 6, 11]"
    blocks["air"]["scenario"] = repr(yaml.safe_load(_CONFIG.read_text())["scenario"])
    receiver = next(wire[2:] for wire in graph["connections"] if wire[:2] == ["meter", "0"])
    graph["blocks"] = [block for block in graph["blocks"] if block["name"] not in _CLOSING_THE_LOOP]
    kept = [wire for wire in graph["connections"] if not set(wire[::2]) & set(_CLOSING_THE_LOOP)]
    graph["connections"] = [*kept, ["dehopper", "0", *receiver]]
    file.write_text(yaml.safe_dump(graph))


def against_fixed_hops() -> dict[str, float]:
    two: list[float] = []
    six: list[float] = []
    fixed = []
    with tempfile.TemporaryDirectory() as folder:
        _write_open_loop(file := Path(folder, "gmsk_fixed_hops.grc"))
        (*python, program), environment = flowgraph_command(file)
        timer = [*python, str(Path(__file__).with_name("fixed_hops.py")), program, str(_SLOTS)]
        for seed in range(_ROUNDS):
            for name, speeds in (("hop_gmsk", two), ("gmsk", six)):
                summary = play_example(
                    name, f"{folder}/{name}{seed}", {"seed": seed, "slots": _SLOTS}
                )
                speeds.append(summary["realtime_factor"])
            fixed.append(float(output(timer, env=environment).split()[-1]))
    return {
        "two_blocks_realtime_factor": statistics.median(two),
        "two_blocks_vs_six": median_ratio(two, six),
        "two_blocks_vs_fixed_hops": median_ratio(two, fixed),
        "gmsk_realtime_factor": statistics.median(six),
        "gmsk_vs_fixed_hops": median_ratio(six, fixed),
        "gmsk_fixed_hops_realtime_factor": statistics.median(fixed),
    }

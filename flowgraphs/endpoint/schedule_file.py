"""Reads a YAML schedule with the controller's own reader, and so under its interpreter."""

import json
import os
import subprocess
from pathlib import Path

from dpact_sdr.core.errors import InputError
from flowgraphs.phy.grid import SlotGrid

_TIMEOUT_S = 120


def read_schedule(file: Path, grid: SlotGrid) -> list[int]:
    """The grid's channel in each of the config's `slots`."""
    if not (python := os.environ.get("DPACT_PYTHON")):
        raise InputError(f'{file}: to read a schedule, first run: eval "$(dpact companion --env)"')
    asked = {"file": str(file), "frequencies_hz": grid.frequencies_hz, "slot_s": grid.slot_s}
    try:
        result = subprocess.run(
            [python, "-P", "-m", "dpact_sdr.control.grid_schedule"],
            input=json.dumps(asked),
            capture_output=True,
            text=True,
            timeout=_TIMEOUT_S,
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        raise InputError(f"{file}: cannot be read with {python}: {error}") from None
    if result.returncode != 0:
        raise InputError(result.stderr.strip())
    return list(json.loads(result.stdout))

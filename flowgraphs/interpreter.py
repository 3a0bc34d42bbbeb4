"""Finds a Python that can import GNU Radio, which is rarely the controller's own."""

import os
import shutil
import subprocess
import sys
from functools import cache
from pathlib import Path

from dpact_sdr.core.errors import BackendError

PYTHON_VARIABLE = "DPACT_GNURADIO_PYTHON"
"""Names the interpreter. It is not a setting, because a config must never choose a program."""
INSTALLER_VARIABLE = "DPACT_GNURADIO_INSTALLER"
"""Set by `tools/dpact` to a script that installs GNU Radio where it may."""

_PROBE = "import numpy, scipy.fft, zmq; from gnuradio import gr; print(gr.version())"
_PROBE_TIMEOUT_S = 60
_INSTALL_TIMEOUT_S = 1800
_ADVICE = (
    "GNU Radio 3.10 was not found. On Debian or Ubuntu, run:\n"
    "  sudo apt-get install --no-install-recommends gnuradio python3-{cryptography,scipy,zmq}\n"
    f"Elsewhere, install it from conda-forge and set {PYTHON_VARIABLE} to its python."
)


def _candidates() -> list[str]:
    beside = [shutil.which("gnuradio-config-info"), shutil.which("gnuradio-companion")]
    folders = [Path(program).parent for program in beside if program]
    # On Windows, conda has its Python at the top, and GNU Radio's programs in Library/bin.
    folders = [each.parents[1] if each.parent.name == "Library" else each for each in folders]
    prefixes = [os.environ.get("CONDA_PREFIX"), os.path.expanduser("~/radioconda")]  # noqa: PTH111
    for variable in ("ProgramData", "LOCALAPPDATA"):
        prefixes += [f"{os.environ[variable]}/radioconda"] if variable in os.environ else []
    folders += [Path(prefix, below) for prefix in prefixes if prefix for below in ("bin", "")]
    folders += map(Path, ("/usr/bin", "/usr/local/bin", "/opt/homebrew/bin"))
    paths = [str(folder / name) for folder in folders for name in ("python3", "python.exe")]
    return [path for path in dict.fromkeys([*paths, sys.executable]) if Path(path).is_file()]


def _probe(python: str) -> str:
    """GNU Radio's version under this interpreter. Raises ValueError with the cause."""
    try:
        result = subprocess.run(
            [python, "-I", "-c", _PROBE],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            timeout=_PROBE_TIMEOUT_S,
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        raise ValueError(getattr(error, "strerror", "it did not answer")) from None
    if result.returncode != 0 or not result.stdout.strip():
        raise ValueError((result.stderr.strip().splitlines() or ["it failed"])[-1])
    version = result.stdout.split()[-1]
    if version.lstrip("v").startswith(("3.7", "3.8", "3.9")):
        raise ValueError(f"it has GNU Radio {version}, and 3.10 is needed")
    return version


@cache
def find_gnuradio() -> tuple[str, str]:
    """The interpreter and its GNU Radio's version."""
    if named := os.environ.get(PYTHON_VARIABLE):
        try:
            return shutil.which(named) or named, _probe(named)
        except ValueError as error:
            raise BackendError(f"{PYTHON_VARIABLE}={named} cannot be used: {error}") from None
    for python in _candidates():
        try:
            return python, _probe(python)
        except ValueError:
            continue
    raise BackendError(_ADVICE)


def find_or_install() -> str:
    try:
        return find_gnuradio()[0]
    except BackendError:
        installer = os.environ.get(INSTALLER_VARIABLE)
        if not installer or os.environ.get(PYTHON_VARIABLE):
            raise
    try:
        subprocess.run([installer], stdin=subprocess.DEVNULL, stdout=2, timeout=_INSTALL_TIMEOUT_S)
    except (OSError, subprocess.TimeoutExpired) as error:
        raise BackendError(f"{error}\n{_ADVICE}") from None
    return find_gnuradio()[0]

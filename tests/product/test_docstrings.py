"""help() is enough to use the public names: their examples run, and their arguments are listed."""

import subprocess
import sys

import pytest
from support.processes import ROOT

from flowgraphs.interpreter import find_gnuradio

CHECKER = ROOT / "tests/product/docstring_checks.py"
PACKAGES = ["dpact_sdr", "dpact_sdr.gym", pytest.param("flowgraphs", marks=pytest.mark.gnuradio)]


def check(package, what):
    python = find_gnuradio()[0] if package == "flowgraphs" else sys.executable
    said = subprocess.run([python, CHECKER, package, what], capture_output=True, text=True)
    assert said.returncode == 0, said.stdout + said.stderr


@pytest.mark.parametrize("package", PACKAGES)
def test_the_examples_run(package):
    check(package, "examples")

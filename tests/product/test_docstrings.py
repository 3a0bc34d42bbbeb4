"""help() is enough to use the public names: their examples run, and their arguments are listed."""

import re
import subprocess
import sys
from collections import Counter

import pytest
from support.processes import ROOT

from flowgraphs.interpreter import find_gnuradio

CHECKER = ROOT / "tests/product/docstring_checks.py"
PACKAGES = ["dpact_sdr", "dpact_sdr.gym", pytest.param("flowgraphs", marks=pytest.mark.gnuradio)]


@pytest.mark.parametrize("package", PACKAGES)
def test_the_examples_run_and_the_arguments_are_listed(package):
    python = find_gnuradio()[0] if package == "flowgraphs" else sys.executable
    said = subprocess.run([python, CHECKER, package], capture_output=True, text=True)
    assert said.returncode == 0, said.stdout + said.stderr


def test_no_two_classes_share_a_name():
    folders = (ROOT / package for package in ("dpact_sdr", "sim_backend", "flowgraphs"))
    source = "".join(path.read_text() for folder in folders for path in folder.rglob("*.py"))
    counts = Counter(re.findall(r"^class (\w+)", source, re.M))
    assert [name for name, count in counts.items() if count > 1] == []

"""What Windows lacks is hidden here. No test has run on Windows itself."""

import os
from pathlib import Path

from support.processes import dpact

from flowgraphs import interpreter

WITHOUT_UNIX = """
import os, signal, socket, sys

import subprocess, multiprocessing.resource_tracker  # they choose their ways by the platform
import filelock  # so does this; on Windows it locks through msvcrt
for name in ("fcntl", "resource", "pwd", "grp", "termios"):
    sys.modules[name] = None
for name in "pread pwrite setsid killpg getuid fork sched_getaffinity sched_setaffinity".split():
    delattr(os, name)
del socket.AF_UNIX, signal.SIGHUP
"""


def test_the_simulator_and_its_logs_need_nothing_of_unix(monkeypatch):
    Path("hidden").mkdir()
    Path("hidden/sitecustomize.py").write_text(WITHOUT_UNIX)
    monkeypatch.setenv("PYTHONPATH", str(Path("hidden").resolve()))
    dpact("run", "--set=slots=30", "--set=policy=ucb", "--out=run")
    for command in ("replay", "report"):
        dpact(command, "run")
    dpact("schedule", "--set=policy=keyed", "--slots=4")
    Path("sweep.yaml").write_text("base: {slots: 20, policy: ucb}\nseeds: 2\n")
    dpact("sweep", "sweep.yaml", "--out=sweep")
    assert not list(Path().glob("*/.*.lock"))


def test_radiocondas_python_is_found_beside_its_programs(monkeypatch):
    programs = Path("radioconda/Library/bin").resolve()
    programs.mkdir(parents=True)
    for path in (programs / "gnuradio-config-info", programs.parents[1] / "python.exe"):
        path.touch(0o755)
    monkeypatch.setenv("PATH", f"{programs}{os.pathsep}{os.environ['PATH']}")
    assert interpreter._candidates()[0] == str(programs.parents[1] / "python.exe")

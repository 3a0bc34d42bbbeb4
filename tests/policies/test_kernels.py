"""The kernel plumbing: what is recompiled, and a cache that fails."""

import copy
import os
import resource
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest
from support.runs import summary

from dpact_sdr.policies.kernels.jit import hold, kernel, specialise

INNER = """
from dpact_sdr.policies.kernels.jit import kernel
GAIN = {gain}
@kernel
def scaled(x):
    return GAIN * x
@kernel
def unused(x):
    return x + {offset}
"""
OUTER = """
from inner import scaled
from dpact_sdr.policies.kernels.jit import kernel
@kernel
def outer(x):
    return scaled(x) + 1.0
print("result", outer(10.0))
"""


def run_outer(gain=2.0, offset=0.0, **options):
    Path("inner.py").write_text(INNER.format(gain=gain, offset=offset))
    Path("outer.py").write_text(OUTER)
    cache = {"NUMBA_CACHE_DIR": str(Path("cache").resolve()), "NUMBA_DEBUG_CACHE": "1"}
    command = sys.executable, "-B", "outer.py"
    return subprocess.run(
        command, env=os.environ | cache, capture_output=True, text=True, check=True, **options
    )


def test_a_kernel_is_recompiled_only_if_what_it_uses_changed_or_its_cache_is_damaged():
    assert "result 21.0" in run_outer().stdout
    said = run_outer(offset=5.0).stdout
    assert "data loaded" in said and "data saved" not in said
    assert "result 31.0" in run_outer(gain=3.0).stdout
    for path in Path("cache").rglob("*.nbc"):
        path.write_bytes(path.read_bytes()[:100])
    assert "result 21.0" in run_outer().stdout


def test_a_cache_that_cannot_be_written_does_not_stop_a_run():
    done = run_outer(preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (10, 10)))
    assert "result 21.0" in done.stdout
    assert "cannot keep compiled kernels" in done.stderr and "Traceback" not in done.stderr


class Parts(NamedTuple):
    cube: np.ndarray
    more: tuple


@kernel
def add_into_corner(held):
    cube, (flags, whole, real) = held[0]
    cube[1, 2, 3] += cube[1, 0, 2] + flags[1] + whole + real


def test_kernels_work_on_the_held_arrays_and_a_copy_has_its_own():
    cube = np.arange(24, dtype=np.float32).reshape(2, 3, 4)
    held = hold(Parts(cube, (np.array([False, True]), -3, 0.5)))
    twin = copy.deepcopy(held)
    specialise(add_into_corner, held)(held)
    assert cube[1, 2, 3] == 23 + 14 + 1 - 3 + 0.5
    for _ in range(2):
        add_into_corner(twin)
    assert (twin[0].cube[1, 2, 3], cube[1, 2, 3]) == (23 + 2 * 12.5, 23 + 12.5)
    with pytest.raises(TypeError, match="contiguous"):
        hold((cube.T,))


CHANGED_NUMBA = """
import sys
from numba.core import compiler
import dpact_sdr
from dpact_sdr.policies.kernels import linking

def changed(*arguments, real=compiler.compile_extra, **named):
    if sys._getframe(1).f_globals is vars(linking):
        raise TypeError("compile_extra() takes other arguments now")
    return real(*arguments, **named)

compiler.compile_extra = changed
print(dpact_sdr.run(None, {"policy": "lc_tsallis", "slots": 200}, in_process=True).goodput_mbps)
assert not linking._uses_private_parts
"""


def test_when_numbas_private_parts_change_the_public_way_gives_the_same_figures():
    environment = os.environ | {"NUMBA_CACHE_DIR": str(Path("cache").resolve())}
    command = sys.executable, "-c", CHANGED_NUMBA
    said = subprocess.run(command, env=environment, capture_output=True, text=True, check=True)
    assert float(said.stdout) == summary({"policy": "lc_tsallis", "slots": 200}).goodput_mbps

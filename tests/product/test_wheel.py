"""The wheel and the example plugin, installed apart from the checkout."""

import json
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest
from support.processes import EXAMPLES, ROOT, serving


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """A new environment's `dpact`. It borrows our libraries, but not our editable install."""
    folder = tmp_path_factory.mktemp("wheel")
    for source in (ROOT, EXAMPLES / "plugin"):
        build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "-o", folder, source]
        subprocess.run(build, check=True, capture_output=True)
    venv.create(folder / "env", symlinks=True)
    pip = [sys.executable, "-m", "pip", "--python", folder / "env/bin/python", "install"]
    subprocess.run([*pip, "--no-deps", "--no-index", *folder.glob("*.whl")], check=True)
    packages = sysconfig.get_path("purelib", "venv", {"base": folder / "env"})
    libraries = [path for path in sys.path if path.endswith("site-packages")]
    Path(packages, "libraries.pth").write_text("\n".join(libraries))
    where = [
        folder / "env/bin/python",
        "-I",
        "-c",
        "import sim_backend; print(sim_backend.__file__)",
    ]
    assert subprocess.check_output(where, text=True).startswith(packages)
    return folder / "env/bin/dpact"


def run(installed, *settings):
    command = [installed, "run", "--json", *(f"--set={text}" for text in settings)]
    return json.loads(subprocess.check_output(command, timeout=240))


@pytest.mark.parametrize("backend", ["sim", pytest.param("gnuradio", marks=pytest.mark.gnuradio)])
def test_the_main_job_and_a_users_plugins_run_from_the_wheel(installed, backend):
    world = f"backend.type={backend}", "slots=500"
    assert run(installed, *world)["goodput_mbps"] > 2.8
    theirs = *world, "scenario.jammer.type=repeater"
    assert run(installed, *theirs, "policy.type=fixed")["hit_rate"] == 1
    greedy = run(installed, *theirs, "policy.type=greedy", "policy.epsilon=0")
    assert greedy["hit_rate"] == 0 and greedy["goodput_mbps"] > 3.9


@pytest.mark.gnuradio
def test_the_wheel_holds_the_examples_and_the_companion_files(installed, ipc):
    subprocess.run([installed, "examples", "copy"], check=True)
    for path in EXAMPLES.rglob("*.*"):
        if "__pycache__" not in path.parts and path.is_file():
            assert Path("copy", path.relative_to(EXAMPLES)).read_bytes() == path.read_bytes()
    with serving(installed, "companion", "copy/companion/headless.grc", "--run", "--bind", ipc):
        assert run(installed, f"backend.endpoint={ipc}", "slots=50", "policy=uniform")["complete"]

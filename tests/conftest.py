import os
import shutil
import tempfile

import pytest
from hypothesis import HealthCheck, settings
from support.processes import ROOT

from dpact_sdr import DpactError
from dpact_sdr.core import plugins
from flowgraphs.interpreter import find_gnuradio

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
# Each test has an empty cache of its own, in which Matplotlib would list the fonts again.
os.environ.setdefault("MPLCONFIGDIR", str(ROOT / ".pytest_cache/matplotlib"))


def pytest_runtest_setup(item):
    if item.get_closest_marker("gnuradio") and not os.environ.get("CI"):
        try:
            find_gnuradio()
        except DpactError:
            pytest.skip("GNU Radio is not installed")


@pytest.fixture(autouse=True)
def _own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / ".cache"))
    for name in ("DPACT_GNURADIO_INSTALLER", "DPACT_DEBUG"):
        monkeypatch.delenv(name, raising=False)


@pytest.fixture(autouse=True)
def _own_plugins(monkeypatch):
    """A class that one test gives as a type is unknown to the next."""
    tables = {group: dict(plugins.targets(group)) for group in plugins.GROUPS}
    monkeypatch.setattr(plugins, "_targets", tables)
    monkeypatch.setattr(plugins, "_own", {})


@pytest.fixture
def ipc():
    """An address that is short enough for a Unix socket."""
    with tempfile.TemporaryDirectory(dir="/tmp") as folder:
        yield f"ipc://{folder}/socket"


@pytest.fixture(scope="session")
def program():
    """Finds a program that `tools/test` installs. Outside CI, its absence skips the test."""

    def find(name):
        if not shutil.which(name) and not os.environ.get("CI"):
            pytest.skip(f"{name} is not installed")
        return name

    return find


@pytest.fixture
def recordings():
    """Other people's files, which the project may not ship; docs/traces.md names them."""
    folder = ROOT / os.environ.get("DPACT_RECORDINGS", "../shared/data")
    if not folder.is_dir():
        pytest.skip("the public recordings are absent; DPACT_RECORDINGS names their folder")
    return folder

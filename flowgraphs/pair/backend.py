"""The `pair` backend, which is node A. The controller imports this too, so the rest comes late."""

import importlib
import sys
import threading
from typing import Any, ClassVar

from dpact_sdr.core.backend import Backend, BackendInfo, RunSpec
from dpact_sdr.core.errors import BackendError
from dpact_sdr.core.slots import Action, Closing, Sensing, StepResult
from flowgraphs import interpreter
from flowgraphs.pair.settings import FIRST_HZ, WIDTH_HZ, PairSettings


def _require_cryptography() -> None:
    try:
        importlib.import_module("cryptography.hazmat.primitives.ciphers.aead")
    except ImportError:
        raise BackendError(
            f"the pair needs the package cryptography under {sys.executable}; run: "
            "sudo apt-get install python3-cryptography (or conda install cryptography)"
        ) from None


class PairBackend(Backend):
    Settings = PairSettings
    settings: PairSettings
    config_defaults: ClassVar[dict[str, Any]] = {
        "channels.first_hz": FIRST_HZ,
        "channels.spacing_hz": WIDTH_HZ,
        "risk.source": "learned",
        "scenario.fading_correlation": 0.99,  # a walking pace, at this carrier and slot
        "scenario.occupancy_correlation": 0.99,
    }
    _run: Backend | None = None

    @classmethod
    def interpreter(cls) -> str:
        """Node A starts the others under its own."""
        return sys.executable if "gnuradio.gr" in sys.modules else interpreter.find_or_install()

    @classmethod
    def describe_installation(cls) -> str:
        python, version = interpreter.find_gnuradio()
        return f"GNU Radio {version} under {python}"

    def open(self, spec: RunSpec) -> tuple[BackendInfo, Sensing]:
        _require_cryptography()
        from flowgraphs.pair.processes.pair_run import PairRun

        self._run = PairRun(self.settings)
        return self._run.open(spec)

    def step(self, action: Action) -> StepResult:
        assert self._run is not None, "step before open"
        return self._run.step(action)

    def finish_run(self) -> Closing:
        assert self._run is not None, "finish before open"
        return self._run.finish_run()

    def close(self) -> None:
        if self._run is not None:
            self._run.close()

    def check_bench(self, spec: RunSpec, only: str | None) -> dict[str, Any]:
        """For `dpact bench-check`, in the controller's process."""
        from flowgraphs.devices.bench.check import check_bench
        from flowgraphs.pair.plan import plan_link
        from flowgraphs.pair.ports.bench import describe_bench

        return check_bench(
            describe_bench(self.settings, plan_link(self.settings, spec).layout), only
        )

    def run_part(self, part: dict[str, Any], stopping: threading.Event) -> None:
        """Be the air or node B."""
        _require_cryptography()
        from flowgraphs.pair.processes.launching import run_part

        run_part(self.settings, part, stopping)

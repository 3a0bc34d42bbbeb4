"""The `endpoint` backend: a flowgraph with a Hop Controller block, which serves the run itself."""

from typing import Any, ClassVar

from dpact_sdr.core.backend import Backend, BackendInfo, RunSpec
from dpact_sdr.core.errors import SettingError
from dpact_sdr.core.slots import Action, Sensing, StepResult

ENDPOINT_VARIABLE = "DPACT_FLOWGRAPH_ENDPOINT"
"""Where the controller that started this flowgraph expects it, whatever its block says."""


class EndpointBackend(Backend):
    chooses_channels = True
    config_defaults: ClassVar[dict[str, Any]] = {"risk.source": "learned"}
    endpoint_variable = ENDPOINT_VARIABLE
    flowgraph_runner = "flowgraphs.blocks.child_flowgraph"

    @classmethod
    def describe_installation(cls) -> str:
        return "ready for a flowgraph with a Hop Controller block"

    def open(self, spec: RunSpec) -> tuple[BackendInfo, Sensing]:
        raise SettingError(
            "backend.type",
            "`endpoint` needs a flowgraph: give `dpact run` its --flowgraph FILE, or set "
            "backend.endpoint to where one is serving",
        )

    def step(self, action: Action) -> StepResult:
        raise AssertionError("step before open")

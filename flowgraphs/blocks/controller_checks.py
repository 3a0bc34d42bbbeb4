"""The ways in which a Hop Controller can be wired wrongly."""

import math

import numpy as np

from dpact_sdr.core import plugins
from dpact_sdr.core.errors import InputError
from flowgraphs.blocks.air import Air
from flowgraphs.blocks.hopping_block import HoppingBlock
from flowgraphs.blocks.wiring import Wiring
from flowgraphs.endpoint.setup import ControllerSetup
from flowgraphs.phy.grid import whole_samples


def find_mistake(controller: HoppingBlock, setup: ControllerSetup, wiring: Wiring) -> str | None:
    return (
        in_installation()
        or _in_ports(controller, wiring)
        or _in_stream(controller, setup, wiring)
        or in_plans(controller, setup, wiring)
    )


def in_installation() -> str | None:
    if plugins.targets(plugins.JAMMERS):
        return None
    return 'the flowgraph cannot see our plugins; first run: eval "$(dpact companion --env)"'


def find_warnings(controller: HoppingBlock, wiring: Wiring) -> list[str]:
    warnings = []
    if not wiring.into(controller, "report"):
        warnings.append(
            "Nothing is wired to the Hop Controller's `report` port, so no policy can learn."
        )
    if not wiring.out_of(controller, "hop") and not wiring.out_of(controller, "tune"):
        warnings.append(
            "The Hop Controller's `hop` port is not wired, so nothing follows its hops."
        )
    if not wiring.into(controller, "0") and any(
        block.grid for block in wiring.joined(HoppingBlock)
    ):
        warnings.append(
            "The Hop Controller has no stream, so its slots follow the wall clock, and the other "
            "blocks' follow the samples. Wire the received stream to it."
        )
    return warnings


def _in_ports(controller: HoppingBlock, wiring: Wiring) -> str | None:
    for edge in wiring.out_of(controller, "hop"):
        if wiring.is_device(edge.target):
            return f"a radio ({edge.target}) needs the Hop Controller's `tune`, and has its `hop`"
    for edge in wiring.out_of(controller, "tune"):
        if edge.target_port == "hop":
            return "the Hop Controller's `tune` is wired to a port that needs its `hop`"
    for port in ("report", "sensing"):
        for edge in wiring.into(controller, port):
            if (
                isinstance(block := wiring.block(edge.source), HoppingBlock)
                and edge.source_port != port
            ):
                theirs = f"the {block.label}'s `{edge.source_port}`"
                return f"{theirs} is wired to the Hop Controller's `{port}`"
    return None


def _in_stream(controller: HoppingBlock, setup: ControllerSetup, wiring: Wiring) -> str | None:
    if not wiring.into(controller, "0"):
        is_passing = wiring.out_of(controller, "0")
        return "the Hop Controller has a stream output, but no input" if is_passing else None
    if not (rate_hz := controller.input_rate_hz or controller.feeder(wiring)[1]):
        return "the Hop Controller has a stream, and needs its sample_rate_hz to count slots in it"
    sources = [edge.source for edge in wiring.into(controller, "0")]
    if any(
        block.shortens_slots and block.exit.alias() in sources
        for block in wiring.joined(HoppingBlock)
    ):
        return "the Hop Controller cannot count slots in a stream whose guard has been dropped"
    try:
        if not whole_samples("slot_s", setup.slot_s, rate_hz):
            return "the Hop Controller's slot_s is less than one sample"
    except InputError as error:
        return f"the Hop Controller's {error}"
    return None


def in_plans(controller: HoppingBlock, setup: ControllerSetup, wiring: Wiring) -> str | None:
    if len(wiring.joined(Air)) > 1:
        return f"a {controller.label} can play its scenario in only one Air block"
    for block in wiring.joined(HoppingBlock):
        if (grid := block.grid) is None:
            continue
        if not math.isclose(grid.slot_s, setup.slot_s, rel_tol=1e-9):
            return (
                f"the {block.label} has slots of {grid.slot_s:g} s, and the {controller.label} of "
                f"{setup.slot_s:g} s"
            )
        ours, theirs = setup.frequencies_hz, grid.frequencies_hz
        if len(ours) != len(theirs) or not np.allclose(ours, theirs, rtol=0, atol=1.0):
            return f"the {block.label} and the {controller.label} have different frequencies_hz"
    return None

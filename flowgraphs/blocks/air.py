"""The Air."""

from collections.abc import Mapping, Sequence
from typing import Any

from gnuradio import gr

from dpact_sdr.core.backend import RunSpec
from dpact_sdr.core.errors import InputError
from dpact_sdr.core.scenario import ScenarioPhase
from flowgraphs.air.arguments import check_limits, read_scenario
from flowgraphs.air.stage import AirSession
from flowgraphs.blocks.hopping_block import STREAM, WAIT_S, HoppingBlock
from flowgraphs.blocks.pmts import SLOT_TAG
from flowgraphs.blocks.wiring import Wiring
from flowgraphs.phy.grid import SlotGrid, counting
from flowgraphs.phy.samples import Samples
from flowgraphs.settings import Impairments


class Air(HoppingBlock):
    """The simulated air on a wideband stream: fading, noise, other users, a jammer and emitters.

    It takes and gives one complex stream at the grid's rate, a whole slot at a time, and expects
    bursts with a power of 1. It is told no hop: its jammer finds them in the samples. In a
    flowgraph with a Hop Controller it plays each run's seed and scenario, and otherwise its own.
    It refuses to run in a flowgraph that has a transmitter.

    Args:
        grid: The channels and slots, and the stream's sample rate.
        jammer_waveform: What the scenario's jammer sends: noise, tone, chirp or pulsed.
        occupant_power: The power of another user on a channel, where a burst's mean is 1.
        seed: Fixes every random draw, without a Hop Controller.
        scenario: The keys of a config's `scenario`, without a Hop Controller. It has no jammer
            unless it names one.
        impairments: The keys of a config's `backend.impairments`, such as `doppler_hz`, or an
            Impairments. Keys that a mapping leaves out come from the scenario's `preset`.

    Raises:
        InputError: If a key is unknown or out of range, or a slot is under 16 / width seconds.

    Example:
        >>> from gnuradio import blocks, gr
        >>> grid = SlotGrid([915.0e6, 915.1e6], slot_s=0.01, sample_rate_hz=200e3)
        >>> scenario = {"occupancy": 0, "emitters": [{"type": "barrage", "power_db": 10}]}
        >>> air = Air(grid, scenario=scenario, impairments={"doppler_hz": 90})
        >>> top, sink = gr.top_block(), blocks.vector_sink_c()
        >>> top.connect(blocks.vector_source_c([0] * 20_000), air, sink)
        >>> top.run()
        >>> round(sum(abs(sample) ** 2 for sample in sink.data()) / 20_000)
        10
    """

    grid: SlotGrid

    def __init__(
        self,
        grid: SlotGrid,
        jammer_waveform: str = "noise",
        occupant_power: float = 1.0,
        seed: int = 1,
        scenario: Mapping[str, Any] | None = None,
        impairments: Mapping[str, Any] | Impairments | None = None,
    ) -> None:
        super().__init__("Air", STREAM, STREAM)
        given = dict(
            vars(impairments) if isinstance(impairments, Impairments) else impairments or {}
        )
        if unknown := sorted(given.keys() - vars(Impairments()).keys()):
            raise InputError(f"the Air's impairments have an unknown key, {unknown[0]!r}")
        for key, value in (
            ("jammer_waveform", jammer_waveform),
            ("occupant_power", occupant_power),
        ):
            if value != getattr(Impairments, key):
                given[key] = value
        check_limits(Impairments(**given))
        phase = ScenarioPhase(0, read_scenario(scenario or {}))
        spec = RunSpec(counting("seed", seed), phases=(phase,))
        self.grid, self.stage = grid, AirSession(grid, given, spec)
        self.input_rate_hz = self.output_rate_hz = grid.sample_rate_hz
        self.work_in_pieces_of(grid.slot_samples)
        self.set_tag_propagation_policy(gr.TPP_DONT)

    def find_mistake(self, wiring: Wiring) -> str | None:
        return _refusal(wiring.transmitters()) or super().find_mistake(wiring)

    def begin(self, wiring: Wiring) -> None:
        self._unchecked: Wiring | None = wiring

    def process(self, inputs: Sequence[Samples], outputs: Sequence[Samples]) -> int:
        if self._unchecked is not None:  # by now every block's thread has its name
            wiring, self._unchecked = self._unchecked, None
            if refusal := _refusal(wiring.running_transmitters()):
                self.fail(refusal)
                return 0
        if not self.stage.may_carry(WAIT_S):
            return 0
        length, first = self.grid.slot_samples, self.nitems_read(0)
        outputs[0][:length] = self.stage.carry(inputs[0][:length])
        # A modem's tags do not cross the air; a slot's lets the Dehopper check its count.
        for tag in self.get_tags_in_range(0, first, first + length, SLOT_TAG):
            self.add_item_tag(0, tag.offset, tag.key, tag.value)
        self.consume(0, length)
        return length


def _refusal(transmitters: list[str]) -> str | None:
    if not transmitters:
        return None
    return (
        f"the Air holds a jammer, so it never runs beside a transmitter ({transmitters[0]}); "
        "remove one of them"
    )

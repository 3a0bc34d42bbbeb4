"""The Air."""

from collections.abc import Mapping, Sequence
from typing import Any

from gnuradio import gr

from dpact_sdr.core.backend import RunSpec
from dpact_sdr.core.errors import InputError
from dpact_sdr.core.scenario import Scenario, ScenarioPhase
from dpact_sdr.core.settings import from_plain
from flowgraphs.air.stage import AirSession
from flowgraphs.blocks.hopping_block import STREAM, WAIT_S, HoppingBlock
from flowgraphs.blocks.pmts import SLOT_TAG
from flowgraphs.blocks.wiring import Wiring
from flowgraphs.phy.grid import SlotGrid, counting, positive
from flowgraphs.phy.samples import Samples
from flowgraphs.settings import Impairments

_WAVEFORMS = ("noise", "tone", "chirp", "pulsed")


class Air(HoppingBlock):
    """Fading, noise, occupants and a jammer, a whole slot at a time. It is told no hop.

    In a Hop Controller's graph it plays each run's seed and scenario. Otherwise it plays its
    own: `scenario` has the keys of a config's section of that name.
    """

    grid: SlotGrid

    def __init__(
        self,
        grid: SlotGrid,
        jammer_waveform: str = "noise",
        occupant_power: float = 1.0,
        seed: int = 1,
        scenario: Mapping[str, Any] | None = None,
    ) -> None:
        super().__init__("Air", STREAM, STREAM)
        if jammer_waveform not in _WAVEFORMS:
            raise InputError(f"jammer_waveform must be one of {', '.join(_WAVEFORMS)}")
        impairments = Impairments(
            jammer_waveform=jammer_waveform,  # type: ignore[arg-type]
            occupant_power=positive("occupant_power", occupant_power),
        )
        phase = ScenarioPhase(0, _read_scenario(scenario or {}))
        spec = RunSpec(counting("seed", seed), phases=(phase,))
        self.grid, self.stage = grid, AirSession(grid, impairments, spec)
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


def _read_scenario(plain: Mapping[str, Any]) -> Scenario:
    jammer = plain.get("jammer", {"type": "none"})
    if not (isinstance(jammer, Mapping) and "type" in jammer):
        raise InputError('the scenario\'s jammer must be like {"type": "sweep"}')
    scenario = from_plain(Scenario, {**plain, "jammer": jammer})
    for given, settings in ((plain, scenario), (jammer, scenario.jammer)):
        if unknown := sorted(given.keys() - vars(settings).keys()):
            raise InputError(f"the Air's scenario has an unknown key, {unknown[0]!r}")
    for key in ("occupancy", "occupancy_correlation", "fading_correlation"):
        if not (isinstance(value := getattr(scenario, key), int | float) and 0 <= value <= 1):
            raise InputError(f"the Air's scenario: {key} must be from 0 to 1")
    return scenario

"""Opens the port that the settings ask for."""

from flowgraphs.modem.slot_format import SlotFormat
from flowgraphs.pair.ports.air_port import AirPort
from flowgraphs.pair.ports.base import Check, SamplePort
from flowgraphs.pair.settings import PairSettings


def open_port(settings: PairSettings, layout: SlotFormat, node: str, check: Check) -> SamplePort:
    if not settings.uses_devices:
        return AirPort(settings, layout, node, check)
    from flowgraphs.pair.ports.radio_port import RadioPort

    return RadioPort(settings, layout, node)

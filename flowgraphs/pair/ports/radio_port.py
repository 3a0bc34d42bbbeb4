"""A node's port on a gr-soapy or gr-uhd device."""

import numpy as np

from dpact_sdr.core.errors import SettingError
from dpact_sdr.core.slots import Floats
from flowgraphs.devices.radio import Radio
from flowgraphs.devices.tuning import Tuning
from flowgraphs.modem.slot_format import SlotFormat
from flowgraphs.pair.ports.base import RECEIVING_FAULTS, ReceivedBlock, SamplePort, describe_fault
from flowgraphs.pair.settings import PairSettings
from flowgraphs.phy.samples import Samples

_LEAD_S = 0.06
"""What the device layer queues for a driver."""


class RadioPort(SamplePort):
    """A is paced by what it writes, and B by what it reads."""

    def __init__(self, settings: PairSettings, layout: SlotFormat, node: str) -> None:
        self._node, self._key = node, f"backend.node_{node}"
        device = settings.node_a if node == "a" else settings.node_b
        if device.driver is None:
            raise SettingError(f"{self._key}.driver", "is needed, since the other node has a radio")
        self._sends = node == "a" or layout.reports_on_air
        self._listens = node == "b" or layout.reports_on_air
        tuning = Tuning(
            layout.centre_hz, layout.sample_rate_hz, layout.frequencies_hz, layout.width_hz
        )
        self._radio = Radio(device, [tuning], self._key, sends=self._sends, listens=self._listens)
        self._size, self._is_listening = layout.samples, False
        self._seen: set[str] = set()
        self._told: set[str] = set()
        self.traits, self.notes = {}, self._radio.notes
        self.lead_samples = round(_LEAD_S * layout.sample_rate_hz)

    def write(self, samples: Samples, probabilities: Floats | None = None) -> None:
        if self._sends:
            self._radio.write(samples)

    def read(self) -> ReceivedBlock:
        radio, count = self._radio, self._size
        if self._listens and not self._is_listening:
            radio.listen()
            self._is_listening = True
        if self._node == "a":
            count = min(radio.unread_samples, 2 * count) if self._listens else 0
        block = ReceivedBlock(radio.read(count) if count else np.zeros(0, np.complex64))
        for name, position in radio.faults():
            if name in RECEIVING_FAULTS:
                self._seen.add(name)
                block.receiving_fault = name
            else:
                block.faults.append((position // self._size, name))
        return block

    def warnings(self) -> list[str]:
        new, self._told = sorted(self._seen - self._told), set(self._seen)
        return [describe_fault(self._node, name) for name in new]

    def close(self) -> None:
        self._radio.close()

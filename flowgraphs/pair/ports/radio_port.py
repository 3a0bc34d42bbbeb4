"""A node's port on a gr-soapy or gr-uhd device."""

import sys
from collections.abc import Sequence

import numpy as np

from dpact_sdr.core.errors import SettingError
from dpact_sdr.core.slots import Floats
from flowgraphs.devices.hopping_radio import HoppingRadio
from flowgraphs.devices.radio import Radio
from flowgraphs.modem.slot_format import SlotFormat
from flowgraphs.pair.link.hop_agreement import HopCommand
from flowgraphs.pair.ports.base import RECEIVING_FAULTS, ReceivedBlock, SamplePort, describe_fault
from flowgraphs.pair.ports.bench import describe_bench
from flowgraphs.pair.settings import PairSettings
from flowgraphs.phy.samples import Samples

_LONGEST_BLOCK_S = 0.01
"""B reads no more at a time, or a long slot would leave its transmitter to run dry."""
_LOCK_TURN_S = 0.0005
"""A driver's queue lasts a few of Python's usual turns of 5 ms, and each retune needs several."""


class RadioPort(SamplePort):
    """A is paced by what it writes, and B by what it reads."""

    def __init__(self, settings: PairSettings, layout: SlotFormat, node: str) -> None:
        sys.setswitchinterval(_LOCK_TURN_S)
        bench = describe_bench(settings, layout)
        self._node, self._size, end = node, layout.samples, bench.ends["ab".index(node)]
        if end.device.driver is None:
            raise SettingError(f"{end.key}.driver", "is needed, since the other node has a radio")
        self._sends, self._listens, self._is_listening = end.sends, end.listens, False
        kind = Radio if bench.retune_budget is None else HoppingRadio
        self._radio = kind(end.device, end.tunings, end.key, sends=end.sends, listens=end.listens)
        if bench.retune_budget is not None and isinstance(self._radio, HoppingRadio):
            try:
                bench.retune_budget.require(self._radio.retune_s)
            except SettingError:
                self._radio.close()
                raise
            self._radio.retune_s = layout.settle_s  # only a retune that outlasts this is late
        self._seen: set[str] = set()
        self._told: set[str] = set()
        self.traits, self.notes = {}, self._radio.notes
        self._block = min(layout.samples, round(_LONGEST_BLOCK_S * layout.sample_rate_hz))
        self._radio.lead_s = settings.written_ahead_slots * layout.slot_s
        self.lead_samples = settings.written_ahead_slots * layout.samples

    def write(
        self, samples: Samples, retunes: Sequence[HopCommand], probabilities: Floats | None = None
    ) -> None:
        for centre_hz, sent_from, heard_from in retunes:
            assert isinstance(self._radio, HoppingRadio)
            if self._sends and sent_from is not None:
                self._radio.hop(centre_hz, sent_from, sends=True)
            if self._listens and heard_from is not None:
                self._listen()
                self._radio.hop(centre_hz, heard_from, sends=False)
        if self._sends:
            self._radio.write(samples)

    def read(self) -> ReceivedBlock:
        radio, count = self._radio, self._block
        self._listen()
        if self._node == "a":
            count = min(radio.unread_samples, 2 * self._size) if self._listens else 0
        block = ReceivedBlock(radio.read(count) if count else np.zeros(0, np.complex64))
        if self._listens:
            self.heard_samples = radio.samples_read + radio.unread_samples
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

    def _listen(self) -> None:
        if self._listens and not self._is_listening:
            self._radio.listen()
            self._is_listening = True

"""Drains a radio's endless stream, and keeps the latest of it for a reader."""

import math
import threading
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pmt

from dpact_sdr.core.errors import BackendError
from flowgraphs.devices.port import DevicePort
from flowgraphs.devices.retuning import Retune
from flowgraphs.handoff import PythonBlock
from flowgraphs.phy.samples import Samples

_STAMP_S = 3.0


class ReceiveBuffer(PythonBlock):
    def __init__(self, sample_rate_hz: float) -> None:
        super().__init__("dpact_listener", [np.complex64], None)
        self.capacity = 0
        """Samples kept for a reader that is behind; none at 0."""
        self.waiting = 0
        self._sample_rate_hz = sample_rate_hz
        self._pieces: deque[Samples | None] = deque()
        """None stands for a gap."""
        self._arrived = threading.Condition()
        self._clock_origin_s: float | None = None
        self._has_first_tag = False
        self._retune_spans: deque[list[float]] = deque(maxlen=16)
        """Where in the source's stream a retune of ours may have left a tag."""
        self.skipped = 0
        """Samples that arrived and will never be read."""
        self.retunes: deque[Retune] = deque()
        """Each is carried out once its sample has arrived."""

    @contextmanager
    def expecting_tag(self, port: DevicePort) -> Iterator[None]:
        """Around a retune, which gr-soapy tags as it does an overflow from 3.10.6 on."""
        span = [port.block.nitems_written(0), math.inf]
        self._retune_spans.append(span)
        try:
            yield
        finally:
            span[1] = port.block.nitems_written(0) + port.buffer_samples

    def await_origin_s(self) -> float:
        """When the first sample that was read arrived, by the clock of a radio that has one."""
        with self._arrived:
            if not self._arrived.wait_for(lambda: self._clock_origin_s is not None, _STAMP_S):
                raise BackendError("the radio has put no time on its samples, so it cannot hop")
            return (self._clock_origin_s or 0.0) + self.skipped / self._sample_rate_hz

    def restart(self, capacity: int) -> None:
        """Forget all that has arrived."""
        with self._arrived:
            self._pieces.clear()
            self.skipped += self.waiting
            self.capacity, self.waiting = capacity, 0

    def take(self, count: int, patience_s: float) -> tuple[Samples, list[int]] | None:
        """The next samples, and where there are gaps among them; None if the radio falls silent."""
        samples, filled, gaps = np.empty(count, np.complex64), 0, []
        with self._arrived:
            while filled < count:
                if not self._arrived.wait_for(lambda: self._pieces, patience_s):
                    return None
                if (piece := self._pieces.popleft()) is None:
                    gaps.append(filled)
                    continue
                used = min(len(piece), count - filled)
                samples[filled : filled + used] = piece[:used]
                filled, self.waiting = filled + used, self.waiting - used
                if used < len(piece):
                    self._pieces.appendleft(piece[used:])
        return samples, gaps

    def work(self, input_items: Any, output_items: Any) -> int:
        incoming = input_items[0]
        gaps = self._gaps(self.gateway.get_tags_in_window(0, 0, len(incoming)))
        with self._arrived:
            if self.capacity:
                if self.waiting > self.capacity:  # old samples would only make every report late
                    self.skipped += self.waiting
                    self._pieces, self.waiting = deque([None]), 0
                for index, piece in enumerate(np.split(incoming, gaps) if gaps else [incoming]):
                    self._pieces += [None, piece.copy()] if index else [piece.copy()]
                self.waiting += len(incoming)
            else:
                self.skipped += len(incoming)
            self._arrived.notify_all()
        arrived = self.gateway.nitems_read(0) + len(incoming) - self.skipped
        while self.retunes and self.retunes[0].position <= arrived:
            self.retunes.popleft().carry_out()
        return len(incoming)

    def _gaps(self, tags: list[Any]) -> list[int]:
        """A source tags its stream after an overflow, but also at the start and after a retune.

        With a clock the time stamp tells which; without one, whether we retuned just then.
        """
        gaps = []
        for offset in sorted({tag.offset for tag in tags}):
            values = {str(tag.key): tag.value for tag in tags if tag.offset == offset}
            is_gap = False
            if "rx_time" in values:
                origin_s = sum(pmt.to_python(values["rx_time"])) - offset / self._sample_rate_hz
                before_s, self._clock_origin_s = self._clock_origin_s, origin_s
                if before_s is not None:
                    is_gap = abs(origin_s - before_s) * self._sample_rate_hz > 1
            elif "rx_freq" in values:
                is_ours = any(low <= offset <= high for low, high in list(self._retune_spans))
                is_gap, self._has_first_tag = self._has_first_tag and not is_ours, True
            if is_gap:
                gaps.append(offset - self.gateway.nitems_read(0))
        return gaps

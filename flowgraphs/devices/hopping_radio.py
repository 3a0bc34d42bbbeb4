"""A radio whose two streams each hop from one tuning to another, without a break."""

import statistics
import time
from collections.abc import Sequence
from functools import partial

from dpact_sdr.core.errors import BackendError
from flowgraphs.devices.configure import corrected_hz
from flowgraphs.devices.radio import Fault, Radio, time_tag
from flowgraphs.devices.retuning import Retune, RetuneTimer, RetuningSource
from flowgraphs.devices.tuning import Tuning
from flowgraphs.handoff import StreamSource, Tags
from flowgraphs.phy.samples import Samples
from flowgraphs.settings import DeviceSettings

_TIMED_CALLS = 5
_LOCK_S = 0.0005
"""Nominal, for a synthesiser to lock. No driver tells; `dpact bench-check` measures the whole."""
_HOST_DELAY_S = 0.01
"""Allowed for a thread to get its turn, where the host has to time a retune."""
_START_LEAD_S = 0.1


class HoppingRadio(Radio):
    """A `Radio` that is retuned by sample number, with `hop`.

    Args:
        settings, key, sends, listens: As for `Radio`.
        tunings: Every tuning that it will hop to. It starts on the first.

    Attributes:
        retune_s: How long after a hop's sample a stream is unusable, in the slower direction.
            Send silence for at least that long.
    """

    def __init__(
        self,
        settings: DeviceSettings,
        tunings: Sequence[Tuning],
        key: str = "backend.device",
        *,
        sends: bool = True,
        listens: bool = True,
    ) -> None:
        self._tunings, self._timer = tunings, RetuneTimer()
        self._centres_hz = {tuning.centre_hz for tuning in tunings}
        self._aimed_hz = dict.fromkeys((True, False), tunings[0].centre_hz)
        self._failure: BackendError | None = None
        self._sending_since_s: float | None = None
        try:
            super().__init__(settings, tunings, key, sends=sends, listens=listens)
        except BaseException:
            self._timer.close()
            raise
        self.retune_s = max(map(self._unusable_s, self._ports))

    def hop(self, centre_hz: float, position: int | None = None, *, sends: bool) -> None:
        """Retune one direction from a sample on. Give each direction's hops in order.

        Args:
            centre_hz: The centre of one of the tunings.
            position: As `samples_written` or `samples_read` will count that sample. For the
                transmitter it must not have been written yet. None is as soon as can be, which
                for the receiver is `samples_read + unread_samples`.
            sends: True for the transmitter, and false for the receiver.

        A retune that comes too late for `retune_s` is the fault `late_retune` at `position` for
        the transmitter, and `late_rx_retune` for the receiver.
        """
        if centre_hz not in self._centres_hz:  # consent was checked for those alone
            raise ValueError(f"{centre_hz} Hz is not one of the radio's tunings")
        if position is None:
            position = self.samples_written if sends else self.samples_read + self.unread_samples
        if sends and position < self.samples_written:
            raise ValueError(f"sample {position} has been written already")
        self._raise_failure()
        if centre_hz == self._aimed_hz[sends]:
            return
        self._aimed_hz[sends] = centre_hz
        if self._has_clock:
            self._hop_by_clock(centre_hz, position, sends)
        elif sends:
            retune = partial(self._retune, centre_hz, None, True)
            self._gate.retunes.append(Retune(position + self._held_samples(True), retune))
        else:
            retune = partial(self._retune_receiver, centre_hz, position)
            self._received.retunes.append(Retune(position, retune))

    def close(self) -> None:
        self._timer.close()
        self._gate.is_closing = True
        super().close()

    def _make_source(self) -> StreamSource:
        self._gate = RetuningSource(lambda: self._ports[True].block.nitems_read(0))
        return self._gate

    def _start(self, bursts: bool) -> None:
        self._has_clock = all(port.clock_s() is not None for port in self._ports.values())
        self._call_s = {way: self._time_the_call(way) for way in self._ports}
        super()._start(bursts)

    def _time_the_call(self, sends: bool) -> float:
        """Before any stream runs, so that nothing is sent."""
        port, lengths_s = self._ports[sends], []
        first, last = self._tunings[0], self._tunings[-1]
        for tuning in (last, first) * _TIMED_CALLS:
            started_s = time.monotonic()
            port.frequency.set(corrected_hz(tuning.centre_hz, self._ppm(sends)))
            lengths_s.append(time.monotonic() - started_s)
        return statistics.median_low(lengths_s)

    def _unusable_s(self, sends: bool) -> float:
        if self._ports[sends].times_retunes:
            return _LOCK_S
        buffers_s = 0.0 if self._has_clock else self._held_samples(sends) / self._rate_hz
        host_s = _HOST_DELAY_S if self._has_clock or not sends else 0.0
        return buffers_s + host_s + self._call_s[sends] + _LOCK_S

    def _put(self, samples: Samples, tags: Tags = ()) -> None:
        self._raise_failure()
        if self._has_clock and not self.samples_written:
            tags = [*tags, time_tag(self._origin_s(True))]
        super()._put(samples, tags)

    def _origin_s(self, sends: bool) -> float:
        """When a stream's sample 0 is at the antenna, by its device's clock."""
        if not sends:
            return self._received.await_origin_s()
        if self._sending_since_s is None:
            now_s = self._timer.device_time_s(self._ports[True].clock_s)
            self._sending_since_s = now_s + _START_LEAD_S
        return self._sending_since_s

    def _hop_by_clock(self, centre_hz: float, position: int, sends: bool) -> None:
        port, at_s = self._ports[sends], self._origin_s(sends) + position / self._rate_hz

        def retune() -> None:
            if port.times_retunes:
                late_s = self._timer.device_time_s(port.clock_s) - at_s
                self._retune(centre_hz, at_s, sends)
            else:
                self._retune(centre_hz, None, sends)
                late_s = self._timer.device_time_s(port.clock_s) + _LOCK_S - at_s - self.retune_s
            if late_s > 0:
                self._faults.append(Fault("late_retune" if sends else "late_rx_retune", position))

        lead_s = self._settings.command_lead_s if port.times_retunes else 0.0
        self._timer.call_at(at_s - lead_s, port.clock_s, retune)

    def _retune_receiver(self, centre_hz: float, position: int) -> None:
        self._retune(centre_hz, None, False)
        arrived = self._ports[False].block.nitems_written(0) - self._received.skipped
        if (arrived - position) / self._rate_hz + _LOCK_S > self.retune_s:
            self._faults.append(Fault("late_rx_retune", position))

    def _retune(self, centre_hz: float, at_s: float | None, sends: bool) -> None:
        """On one of the graph's threads, where an exception would go unseen."""
        try:
            self._tune_port(sends, centre_hz, at_s)
        except BackendError as error:
            self._failure = error

    def _raise_failure(self) -> None:
        if self._failure is not None:
            raise self._failure

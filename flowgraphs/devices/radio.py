"""A radio as two streams of samples, with every fault that its driver or the samples show."""

import math
import time
from collections import deque
from collections.abc import Sequence
from contextlib import nullcontext
from typing import Any, NamedTuple, NoReturn

import numpy as np
import pmt
from gnuradio import gr

from dpact_sdr.core.errors import BackendError
from flowgraphs.devices.configure import configure, corrected_hz
from flowgraphs.devices.consent import check_consent
from flowgraphs.devices.driver_log import logged_errors
from flowgraphs.devices.drivers import open_port
from flowgraphs.devices.pacing import Pacer
from flowgraphs.devices.port import LENGTH_TAG
from flowgraphs.devices.quirks import check_both_ways
from flowgraphs.devices.receive_buffer import ReceiveBuffer
from flowgraphs.devices.tuning import Tuning
from flowgraphs.handoff import StreamSource, Tags
from flowgraphs.phy.samples import Samples, clipped
from flowgraphs.settings import DeviceSettings

CLIPPED_SHARE = 1e-3
"""Rarer clipping than this costs less than the converter's own steps."""
_STALL_S = 3.0
_QUEUE_S = 0.03
"""Kept ready for the driver, in Python and again in GNU Radio, since Python may be late."""
_BACKLOG_S = 0.5
_DC_MEMORY_S = 0.1


class Fault(NamedTuple):
    name: str
    position: int
    """Among the samples read, for the receiver's faults; else among those written."""


def time_tag(at_s: float) -> tuple[str, object]:
    """Has a radio with a clock send the tagged sample at this time."""
    fraction, whole = math.modf(at_s)
    return "tx_time", pmt.make_tuple(pmt.from_uint64(int(whole)), pmt.from_double(fraction))


class Radio:
    """Sends a stream without a break through `write`, or with `bursts` through `send_burst`."""

    def __init__(
        self,
        settings: DeviceSettings,
        tunings: Sequence[Tuning],
        key: str = "backend.device",
        *,
        sends: bool = True,
        listens: bool = True,
        bursts: bool = False,
    ) -> None:
        if sends:
            check_consent(settings, tunings, key)
        if sends and listens:
            check_both_ways(settings, key)
        self._settings, self._rate_hz = settings, tunings[0].sample_rate_hz
        ways = [way for way, is_used in ((True, sends), (False, listens)) if is_used]
        self._ports = {way: open_port(settings, sends=way, bursts=bursts) for way in ways}
        self.accepted = [
            configure(port, settings, tunings, key, sends=way) for way, port in self._ports.items()
        ]
        self.notes = tuple(f"{accepted}." for accepted in self.accepted)
        self.caveats = tuple(line for port in self._ports.values() for line in port.caveats())
        self.notes += self.caveats
        self.samples_read = self.samples_written = 0
        self.lead_s = 2 * _QUEUE_S
        """How far `write` lets its caller get ahead of the driver. It may be raised."""
        self.dc, self._dc_samples = 0j, 0
        self._faults: deque[Fault] = deque(maxlen=1000)
        self._settled_at_s, self._pacer = 0.0, Pacer(slack_s=_QUEUE_S)
        self._source, self._received = self._make_source(), ReceiveBuffer(self._rate_hz)
        self._graph = gr.top_block("dpact_radio", catch_exceptions=True)
        try:
            self._start(bursts)
        except BaseException:
            self.close()
            raise

    @property
    def buffered_s(self) -> float:
        """A bound on the time that samples spend in the drivers' buffers."""
        return sum(map(self._held_samples, self._ports)) / self._rate_hz

    @property
    def unread_samples(self) -> int:
        return self._received.waiting

    def write(self, samples: Samples) -> None:
        """Samples with a peak of at most 1. It waits for room, so the radio's clock paces it."""
        if self._pacer.has_run_dry():
            self._faults.append(Fault("underflow", self.samples_written))
        self._put(samples)
        self._pacer.add(len(samples) / self._rate_hz)
        if self._source.unsent > (most := (self.lead_s - _QUEUE_S) * self._rate_hz):
            self._await_room(most)
            self._pacer.has_queued(self.lead_s + self._ports[True].buffer_samples / self._rate_hz)

    def send_burst(self, samples: Samples) -> float:
        """Returns the seconds until it starts. Some drivers send only full buffers, so it pads."""
        port = self._ports[True]
        padded = np.pad(samples, (0, -len(samples) % port.buffer_samples))
        tags, lead_s = [(LENGTH_TAG, pmt.from_long(len(padded)))], 0.0
        if (now_s := port.clock_s()) is not None:
            lead_s = max(self._settings.command_lead_s, self._settled_at_s - now_s)
            tags.append(time_tag(now_s + lead_s))
        self._await_room(0)
        self._put(padded, tags)
        return lead_s

    def listen(self) -> None:
        """Read on from now, and forget the faults so far. The first `read` does so itself."""
        buffers = 2 * self._ports[False].buffer_samples
        self._received.restart(round(_BACKLOG_S * self._rate_hz) + buffers)
        self._faults.clear()

    def read(self, count: int) -> Samples:
        """The next samples, without the receiver's DC offset."""
        if not self._received.capacity:
            self.listen()
        if (taken := self._received.take(count, _STALL_S)) is None:
            self._fail("has delivered no samples", "can it listen while it sends?")
        samples, gaps = taken
        self._faults += [Fault("overflow", self.samples_read + gap) for gap in gaps]
        if len(places := clipped(samples)) > CLIPPED_SHARE * count:
            self._faults.append(Fault("clipping", self.samples_read + int(np.median(places))))
        self.samples_read += count
        self._dc_samples = min(self._dc_samples, round(_DC_MEMORY_S * self._rate_hz)) + count
        self.dc += (complex(samples.mean()) - self.dc) * count / self._dc_samples
        samples -= np.complex64(self.dc)
        return samples

    def faults(self) -> list[Fault]:
        """Those since the last call."""
        return [self._faults.popleft() for _ in range(len(self._faults))]

    def tune(self, centre_hz: float) -> None:
        """Move both directions. The next burst does not start before they have settled."""
        settings = self._settings
        # Both clocks are read first, since a read can queue behind a timed command.
        clocks_s = {way: port.clock_s() for way, port in self._ports.items()}
        for way, now_s in clocks_s.items():
            self._tune_port(
                way, centre_hz, None if now_s is None else now_s + settings.command_lead_s
            )
        self._dc_samples = 0
        if (now_s := clocks_s.get(True)) is None:
            time.sleep(settings.settle_s)
        else:
            self._settled_at_s = now_s + settings.command_lead_s + settings.settle_s

    def tuned_hz(self) -> list[float]:
        """The centres that the drivers report, the transmitter's first."""
        ports = self._ports.items()
        return [port.frequency.get() * (1 + self._ppm(way) * 1e-6) for way, port in ports]

    def close(self) -> None:
        """Stops transmitting at once: what is still queued here is dropped."""
        if self._ports:
            self._graph.stop()
            self._graph.wait()
            self._graph.disconnect_all()
            self._ports = {}

    def _make_source(self) -> StreamSource:
        return StreamSource()

    def _held_samples(self, sends: bool) -> int:
        """The most that lie between the antenna and the flowgraph."""
        port = self._ports[sends]
        return port.buffers * port.buffer_samples

    def _tune_port(self, sends: bool, centre_hz: float, at_s: float | None) -> None:
        port = self._ports[sends]
        try:
            with nullcontext() if sends else self._received.expecting_tag(port):
                port.tune(corrected_hz(centre_hz, self._ppm(sends)), at_s)
        except (RuntimeError, ValueError) as error:
            raise BackendError(f"cannot tune to {centre_hz / 1e6:g} MHz: {error}") from None

    def _start(self, bursts: bool) -> None:
        if tx := self._ports.get(True):
            _set_buffer(self._source, round(_QUEUE_S * self._rate_hz))
            self._graph.connect(self._source, tx.block)
            tx.watch(self._graph, self._on_driver_fault)
        if rx := self._ports.get(False):
            _set_buffer(rx.block, 2**20)  # Python may be late to drain it
            self._graph.connect(rx.block, self._received)
        with logged_errors() as errors:
            self._graph.start()
        if errors:
            raise BackendError(f"the radio did not start: {'; '.join(errors)}")
        if tx and bursts:  # off glibc, gr-soapy may drop a first burst and any close behind it
            self.send_burst(np.zeros(1, np.complex64))
            deadline = time.monotonic() + _STALL_S
            while tx.block.nitems_read(0) < self.samples_written and time.monotonic() < deadline:
                time.sleep(0.002)

    def _put(self, samples: Samples, tags: Tags = ()) -> None:
        self._source.put(samples * np.float32(self._settings.amplitude), tags)
        self.samples_written += len(samples)

    def _await_room(self, most: float) -> None:
        if not self._source.drain_to(most, _STALL_S):
            self._fail("has taken no samples", "is another program using it?")

    def _on_driver_fault(self, name: str) -> None:
        self._faults.append(Fault(name, max(self.samples_written - 1, 0)))

    def _ppm(self, sends: bool) -> float:
        return getattr(self._settings, self._settings.own_keys(sends=sends).ppm)

    def _fail(self, what: str, hint: str) -> NoReturn:
        with logged_errors() as errors:
            time.sleep(0.3)  # a driver that is failing says so again and again
        cause = f"its driver says: {errors[0]}" if errors else f"is it plugged in, and {hint}"
        raise BackendError(f"the radio {what} for {_STALL_S:g} s; {cause}")


def _set_buffer(block: Any, samples: int) -> None:
    block.set_log_level("warn")  # or it announces this on stdout
    block.set_min_output_buffer(samples)

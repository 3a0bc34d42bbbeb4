"""The ZeroMQ bridge, which lets a flowgraph of your own serve `dpact run`."""

import atexit
import sys
import threading

from dpact_sdr.core.errors import DpactError
from dpact_sdr.wire.server import Server
from flowgraphs.blocks.shutdown import serialise_waits
from flowgraphs.lockstep.channel_block import SimulatedChannel
from flowgraphs.lockstep.radio_link import RadioLink
from flowgraphs.lockstep.receiver_block import Receiver
from flowgraphs.lockstep.transmitter_block import Transmitter
from flowgraphs.lockstep.wired import WiredFrontEnd
from flowgraphs.settings import CaptureSettings


class Bridge:
    """Serves one run after another, from a thread of its own, until the program ends."""

    def __init__(
        self,
        endpoint: str,
        transmitter: Transmitter,
        channel: SimulatedChannel | None,
        receiver: Receiver,
        keys: str | None = None,
    ) -> None:
        def make_link() -> RadioLink:
            return RadioLink(CaptureSettings(), WiredFrontEnd(transmitter, channel, receiver))

        serialise_waits()
        try:
            self._server = Server(make_link, endpoint, keys or None)
        except DpactError as error:
            sys.exit(f"error: {error}")
        self.endpoint = self._server.endpoint
        self._thread = threading.Thread(target=self._server.serve, daemon=True)
        self._thread.start()
        atexit.register(self.stop)
        print(f"serving gnuradio on {self.endpoint}", flush=True)

    def stop(self) -> None:
        self._server.stop()
        self._thread.join(timeout=1.0)

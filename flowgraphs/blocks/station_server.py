"""Serves `dpact run` for a Hop Controller or a HopTx, while its flowgraph runs."""

import atexit
import sys
import threading
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from dpact_sdr.wire.server import Server
from flowgraphs.blocks.air import Air
from flowgraphs.blocks.hopping_block import IS_OWNED, HoppingBlock
from flowgraphs.blocks.wiring import Wiring
from flowgraphs.endpoint.clock import HopOutput
from flowgraphs.endpoint.run import StationRun
from flowgraphs.endpoint.setup import ControllerSetup
from flowgraphs.endpoint.station import Station

_STOP_WAIT_S = 2.0


class StationServer:
    """Binds at once, so that a bad address is refused as the block is made."""

    def __init__(self, block: HoppingBlock, endpoint: str, keys: str | None) -> None:
        self._block, self.endpoint, self._keys = block, endpoint, keys or None
        self._server: Server | None = None
        self._bind()

    def start(
        self,
        wiring: Wiring,
        setup: ControllerSetup,
        output: HopOutput,
        has_mail: Callable[[], bool],
    ) -> Station:
        """Give the block a station, which also knows what is wrong anywhere in the flowgraph."""
        block, blocks = self._block, wiring.joined(HoppingBlock)
        mistakes = (each.find_mistake(wiring) for each in blocks)
        block.mistake = block.mistake or next(filter(None, mistakes), None)
        setup = replace(
            setup,
            awaits_controller=setup.awaits_controller or block.mistake is not None,
            flowgraph=wiring.title or Path(sys.argv[0]).name or None,
            air=next((air.stage for air in wiring.joined(Air)), None),
            warnings=tuple(warning for each in blocks for warning in each.find_warnings(wiring)),
            mistake=block.mistake,
        )
        self._station = block.station = Station(setup, output, has_mail, block.station)
        self._serving = threading.Thread(
            target=self._bind().serve, name="dpact-server", daemon=True
        )
        self._serving.start()
        atexit.register(self.stop)
        if not IS_OWNED:
            print(f"serving endpoint on {self.endpoint}", flush=True)
        return self._station

    def stop(self) -> None:
        if self._block.station is not None and self._server is not None:
            server, self._server = self._server, None
            atexit.unregister(self.stop)
            self._station.clock.stop()
            server.stop()
            self._serving.join(_STOP_WAIT_S)

    def _bind(self) -> Server:
        if self._server is None:
            self._server = Server(lambda: StationRun(self._station), self.endpoint, self._keys)
            self.endpoint = self._server.endpoint
        return self._server

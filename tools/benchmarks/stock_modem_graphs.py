"""Under GNU Radio's interpreter: scores the modems of examples/modems by what they deliver.

With arguments SECONDS SNR_DB PPM NAME..., it prints each modem's score unhopped and hopped, in
noise of the same density. With none, it serves `dpact run --flowgraph` with the modem in
$STOCK_MODEM, and as it ends writes the score of $STOCK_MODEM_SECONDS to $STOCK_MODEM_SCORE.
"""

import json
import os
import runpy
import signal
import sys
import time
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np
from gnuradio import blocks, channels, gr

from flowgraphs import Air, HopRx, HopTx

_MODEMS = Path(__file__).parents[2] / "examples" / "modems"
_SETTLING_S, _PIECE_S = 0.1, 0.05
_READABLE_DB = 12.0
_OFDM_PERIOD_MS, _AX25_FRAMES_PER_S = 16, 21


class StockModem:
    """`score` is a count of packets, or of pieces of the stream, that arrived whole."""

    def __init__(self, name: str, seconds: float) -> None:
        self.name, self.top = name, gr.top_block(name)
        example = self.example = SimpleNamespace(**runpy.run_path(str(_MODEMS / f"{name}.py")))
        self.length_tag = "packet_len" if name == "ofdm" else None
        self.has_packets = name in ("ofdm", "ax25")
        options = {"ofdm": [_OFDM_PERIOD_MS], "ax25": [int(_AX25_FRAMES_PER_S * seconds)]}
        self.sender = example.Sender(*options.get(name, []))
        if self.has_packets:
            self.sink, self.receiver = blocks.message_debug(), example.Receiver()
            self.top.msg_connect(self.receiver, "pdus", self.sink, "store")
        else:
            self.sink = blocks.vector_sink_f() if name == "nbfm" else blocks.vector_sink_c()
            self.receiver = example.Receiver(self.sink)

    def hop(self, source: Any, *path: Any) -> None:
        grid, rate_hz = self.example.GRID, self.example.RATE_HZ
        self.tx, self.rx, self.path = (
            HopTx(grid, rate_hz, self.length_tag),
            HopRx(grid, rate_hz),
            path,
        )
        self.top.connect(source, self.tx, *path, self.rx, self.receiver)
        self.top.msg_connect(self.rx, "report", self.tx, "report")
        if self.has_packets:
            self.top.msg_connect(self.receiver, "pdus", self.rx, "pdus")

    def score(self, seconds: float) -> dict[str, float]:
        if self.has_packets:
            return {"whole": self.sink.num_messages()}
        example = self.example
        rate_hz = example.AUDIO_HZ if self.name == "nbfm" else example.RATE_HZ / 4
        values = np.array(self.sink.data())[int(_SETTLING_S * rate_hz) : int(seconds * rate_hz)]
        length = int(_PIECE_S * rate_hz)
        pieces = values[: len(values) // length * length].reshape(-1, length)
        if self.name == "psk":
            return {"whole": sum(map(self._is_right, pieces))}
        sinads_db = [self._sinad_db(piece) for piece in pieces]
        whole = sum(sinad_db > _READABLE_DB for sinad_db in sinads_db)
        return {"whole": whole, "sinad_db": self._sinad_db(pieces.ravel())}

    def _sinad_db(self, audio: np.ndarray) -> float:
        radians = 2 * np.pi * self.example.TONE_HZ / self.example.AUDIO_HZ * np.arange(len(audio))
        tone = np.stack([np.cos(radians), np.sin(radians)], axis=1)
        rest = audio - tone @ np.linalg.lstsq(tone, audio, rcond=None)[0]
        return float(10 * np.log10((audio.var() + 1e-30) / (rest.var() + 1e-30)))

    def _is_right(self, symbols: np.ndarray) -> bool:
        """Whether all are those sent, at any place in the data and any of QPSK's four phases."""
        dibits = np.unpackbits(np.array(self.example.DATA, np.uint8)).reshape(-1, 2) @ [2, 1]
        sent = np.array(self.example.QPSK.points())[dibits.astype(int)]
        decided = np.sign(symbols.real) + 1j * np.sign(symbols.imag)
        spectrum = np.fft.fft(sent / abs(sent)) * np.fft.fft(decided / 2**0.5, len(sent)).conj()
        return bool(abs(np.fft.ifft(spectrum)).max() > len(symbols) - 0.01)


def _run_until_quiet(modem: StockModem, head: Any, tap: Any) -> None:
    """A graph with a source of messages never ends by itself."""
    modem.top.start()
    counts, quiet = None, 0
    while quiet < 5:
        time.sleep(0.1)
        latest = head.nitems_written(0), tap.nitems_read(0)
        counts, quiet = latest, (quiet + 1) * (latest == counts and min(latest) > 0)
    modem.top.stop()
    modem.top.wait()


def _in_clean_air(name: str, seconds: float, snr_db: float, ppm: float, hops: bool) -> Any:
    modem = StockModem(name, seconds)
    grid, rate_hz = modem.example.GRID, modem.example.RATE_HZ
    head = blocks.head(gr.sizeof_gr_complex, int(seconds * rate_hz))
    modem.top.connect(modem.sender, head)
    density = 10 ** (-snr_db / 10) / grid.width_hz
    tap = blocks.null_sink(gr.sizeof_gr_complex)
    if hops:
        offset = 1e-6 * ppm * grid.centre_hz / grid.sample_rate_hz
        voltage = (density * grid.sample_rate_hz) ** 0.5
        path = channels.channel_model(voltage, offset, 1 + 1e-6 * ppm, noise_seed=1)
        modem.hop(head, blocks.delay(gr.sizeof_gr_complex, 7000), path)
        modem.top.connect(modem.rx, tap)
    else:
        noise = channels.channel_model((density * rate_hz) ** 0.5, noise_seed=1)
        modem.top.connect(head, blocks.tag_gate(gr.sizeof_gr_complex), noise, modem.receiver)
        modem.top.connect(noise, tap)
    _run_until_quiet(modem, head, tap)
    return modem.score(seconds - _PIECE_S)


def _serve() -> None:
    seconds = float(os.environ["STOCK_MODEM_SECONDS"])
    modem = StockModem(os.environ["STOCK_MODEM"], 2 * seconds)
    modem.hop(modem.sender, Air(modem.example.GRID))

    def finish(*_: Any) -> None:
        Path(os.environ["STOCK_MODEM_SCORE"]).write_text(json.dumps(modem.score(seconds)))
        os._exit(0)

    signal.signal(signal.SIGTERM, finish)
    modem.top.run()


if __name__ == "__main__":
    if len(sys.argv) == 1:
        _serve()
    else:
        seconds, snr_db, ppm = map(float, sys.argv[1:4])
        scores = {
            name: {
                way: _in_clean_air(name, seconds, snr_db, ppm, way == "hopped")
                for way in ("unhopped", "hopped")
            }
            for name in sys.argv[4:]
        }
        print(json.dumps(scores), flush=True)

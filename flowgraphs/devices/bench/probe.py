"""One end's process in the check. The processes keep in step through files in one folder."""

import json
import threading
import time
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from dpact_sdr.core.errors import BackendError, DpactError, SettingError
from dpact_sdr.core.settings import from_plain, to_plain
from flowgraphs.devices.bench.ends import Bench, End
from flowgraphs.devices.bench.retune_timing import RETUNE_TONE_S, time_retune
from flowgraphs.devices.bench.tone import TONE_S, SpectrumAnalyser, tone
from flowgraphs.devices.hopping_radio import HoppingRadio
from flowgraphs.devices.radio import Radio

REMOTE_PATIENCE_S = 30.0
"""For the tone of a node that is checked on another machine."""
_PATIENCE_S = 1.0
_PIECE_S = 0.01


def run_probe(part: dict[str, Any], stopping: threading.Event) -> None:
    probe = _Probe(from_plain(Bench, part["bench"]), part, stopping)
    try:
        findings = probe.run()
    except SettingError as error:
        findings = {"error": error.cause, "key": error.key}
    except DpactError as error:
        findings = {"error": str(error)}
    probe.publish("findings", findings)
    stopping.wait()


class _Probe:
    def __init__(self, bench: Bench, part: dict[str, Any], stopping: threading.Event) -> None:
        self._bench, self._stopping = bench, stopping
        self._folder, self._here = Path(part["folder"]), part["here"]
        self._end = next(end for end in bench.ends if end.name == part["name"])
        self._tuning = self._end.tunings[0]
        self._own_hz: float | None = None
        self._to_send: Any = None
        self._sent_at_s: float | None = None
        self._is_done = False

    def publish(self, stage: str, content: Any = None) -> None:
        path = self._folder / f"{self._end.name}.{stage}"
        path.with_suffix(".part").write_text(json.dumps(content))
        path.with_suffix(".part").replace(path)

    def run(self) -> dict[str, Any]:
        end = self._end
        kind = HoppingRadio if self._bench.retune_budget else partial(Radio, bursts=end.bursts)
        self._radio = radio = kind(
            end.device, end.tunings, end.key, sends=end.may_send, listens=end.listens
        )
        with ThreadPoolExecutor(1) as thread:
            streaming = thread.submit(self._stream) if end.may_send and not end.bursts else None
            try:
                return self._measure(streaming)
            finally:
                self._is_done = True
                thread.shutdown()
                radio.close()

    def _measure(self, streaming: "Future[None] | None") -> dict[str, Any]:
        end, bench, radio = self._end, self._bench, self._radio
        findings: dict[str, Any] = {"accepted": [asdict(each) for each in radio.accepted]}
        findings["caveats"] = radio.caveats
        analyser = SpectrumAnalyser(radio, self._tuning)
        if isinstance(radio, HoppingRadio):
            findings["retune_s"] = radio.retune_s
        self._meet("open")
        if end.listens:
            findings["quiet"] = to_plain(analyser.measure_quiet(bench.symbol_rate_hz))
        for turn, sender in enumerate(each for each in bench.ends if each.may_send):
            self._meet(f"turn{turn}")
            sent_hz, listens = _tone_hz(sender, turn), bench.listener_of(sender) == end
            if listens:
                radio.listen()
            self._meet(f"ready{turn}")
            if sender == end:
                self._send(sent_hz, streaming)
            if listens:
                patience_s = _PATIENCE_S + TONE_S + 2 * bench.max_latency_s + radio.buffered_s
                patience_s = patience_s if sender.name in self._here else REMOTE_PATIENCE_S
                heard = analyser.await_tone(sent_hz, patience_s, self._own_hz)
                findings["heard"] = to_plain(heard)
                if heard and isinstance(radio, HoppingRadio):
                    findings["heard_retune_s"] = time_retune(radio, end.tunings, sent_hz, heard)
            if sender == end and streaming is not None:
                self._await_sent(streaming)
            self._own_hz = sent_hz if sender == end else None
        if streaming is not None and len(self._here) < len(bench.ends):
            time.sleep(radio.buffered_s)  # nobody here can say when the tone has left
        self._meet("done")
        return findings | {"sent_at_s": self._sent_at_s, "buffered_s": radio.buffered_s}

    def _send(self, hz: float, streaming: "Future[None] | None") -> None:
        length_s = RETUNE_TONE_S if self._bench.retune_budget else TONE_S
        samples = tone(hz - self._tuning.centre_hz, self._tuning.sample_rate_hz, length_s)
        if streaming is None:
            self._sent_at_s = time.monotonic()
            self._radio.send_burst(samples)
            return
        self._to_send = samples

    def _await_sent(self, streaming: "Future[None]") -> None:
        while self._to_send is not None and not streaming.done():
            time.sleep(_PIECE_S)
        if streaming.done():
            streaming.result()

    def _stream(self) -> None:
        """Silence without a break, as between a node's bursts, to have the link's latency."""
        size = round(_PIECE_S * self._tuning.sample_rate_hz)
        while not self._is_done:
            if (samples := self._to_send) is not None:
                self._sent_at_s = time.monotonic()
                for start in range(0, len(samples), size):
                    self._radio.write(samples[start : start + size])
                self._to_send = None
            self._radio.write(np.zeros(size, np.complex64))

    def _meet(self, stage: str) -> None:
        self.publish(stage)
        while not all((self._folder / f"{name}.{stage}").exists() for name in self._here):
            if self._stopping.wait(0.005):
                raise BackendError("the check was stopped")


def _tone_hz(sender: End, turn: int) -> float:
    """Within a channel, and another for each end, so that neither takes its own for it."""
    tuning = sender.tunings[0]
    if len(ascending := sorted(tuning.frequencies_hz)) == 1:
        return ascending[0] + tuning.width_hz * (turn - 0.5) / 2
    return ascending[len(ascending) * (1 + 2 * turn) // 4]

"""The `trace` backend: a recording in place of the scenario's channels, with its jammer on top."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from dpact_sdr.core.backend import BackendInfo, RunSpec
from dpact_sdr.core.scenario import Scenario
from sim_backend.backend import ChannelSource, SimBackend
from sim_backend.traces.formats.detection import open_recording
from sim_backend.traces.playback import channel_states
from sim_backend.traces.settings import TraceSettings


class TraceBackend(SimBackend):
    Settings = TraceSettings
    settings: TraceSettings
    chooses_channels = True

    @staticmethod
    def inspect(path: Path, settings: TraceSettings | None = None) -> dict[str, Any]:
        """What a recording holds."""
        return open_recording(path, settings or TraceSettings(path=str(path))).describe()

    def _channels(self, spec: RunSpec) -> ChannelSource:
        playback = open_recording(Path(str(self.settings.path)), self.settings).play(spec)
        notes = playback.notes
        if (length := playback.length * playback.slots_per_measurement) < spec.slots:
            notes.append(f"The run loops: the trace ends after slot {length - 1:,}.")
        for phase in spec.phases:
            as_recorded = Scenario(jammer=phase.scenario.jammer, detector=phase.scenario.detector)
            if replace(phase.scenario, constants=as_recorded.constants) != as_recorded:
                notes.append("The recording replaces the scenario's regime, occupancy and fading.")
                break
        info = BackendInfo("trace", playback.frequencies_hz, notes=tuple(notes))
        return ChannelSource(info, [channel_states(playback, spec)])

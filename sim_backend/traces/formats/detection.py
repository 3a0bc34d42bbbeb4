"""Finds the reader whose format a file has."""

from pathlib import Path

from dpact_sdr.core.errors import InputError, SettingError
from sim_backend.traces.formats.channel_table import ChannelTable
from sim_backend.traces.formats.fftw_text import FftwText
from sim_backend.traces.formats.gnuradio_meta import GnuRadioMeta
from sim_backend.traces.formats.hackrf_binary import HackrfBinary
from sim_backend.traces.formats.k7 import K7Links
from sim_backend.traces.formats.power_table import PowerTable
from sim_backend.traces.formats.raw_iq import RawIq
from sim_backend.traces.formats.sigmf import SigmfRecording
from sim_backend.traces.formats.soapy_binary import SoapyBinary
from sim_backend.traces.formats.sweep_csv import SweepCsv
from sim_backend.traces.formats.unknown import what_it_looks_like
from sim_backend.traces.formats.wav import IqWav
from sim_backend.traces.settings import FORMAT_SETTINGS, TraceSettings
from sim_backend.traces.trace_file import TraceFile

READERS: tuple[type[TraceFile], ...] = (
    *(SigmfRecording, IqWav, GnuRadioMeta, SoapyBinary, HackrfBinary),
    *(K7Links, FftwText, SweepCsv, PowerTable, ChannelTable, RawIq),
)
"""Those that need the strongest evidence come first."""


def open_recording(path: Path, settings: TraceSettings) -> TraceFile:
    reader = next((each for each in READERS if each.recognises(path, settings)), None)
    if reader is None:
        raise InputError(f"{path}: {what_it_looks_like(path)}")
    for name, owner in FORMAT_SETTINGS.items():
        if getattr(settings, name) is not None and name not in reader.own_settings:
            raise SettingError(f"backend.{name}", f"{path.name} is not {owner}")
    return reader(path, settings)

"""Tells a recording's format."""

from pathlib import Path

from sim_backend.traces.k7 import K7File, is_k7
from sim_backend.traces.sigmf_iq import SigmfRecording, is_sigmf
from sim_backend.traces.spectrum import SpectrumFile
from sim_backend.traces.sweep_csv import SweepCsv


def open_trace(path: Path, link: tuple[str, ...] | None = None) -> SpectrumFile | K7File:
    if is_sigmf(path):
        return SigmfRecording(path)
    return K7File(path, link) if is_k7(path) else SweepCsv(path)

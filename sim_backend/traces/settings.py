"""The settings of `backend.type: trace`."""

from dataclasses import dataclass
from typing import Literal

from dpact_sdr.core.backend import BackendSettings
from dpact_sdr.core.errors import SettingError
from dpact_sdr.core.settings import setting

FORMAT_SETTINGS = {
    "link": "a K7 link trace",
    "sample_rate_hz": "an IQ recording",
    "centre_hz": "an IQ recording",
    "sample_type": "raw IQ",
    "values": "a sweep or a table",
}
"""The settings that only some formats have, with what a file must be for each to apply."""


@dataclass(frozen=True)
class TraceSettings(BackendSettings):
    path: str | None = setting(None, "The recording; its format is detected", path=True)
    link: tuple[str, ...] | None = setting(
        None, "K7: the link to play, as [SRC, DST]", min_length=2, max_length=2
    )
    slots_per_measurement: int | None = setting(
        None, "Slots that each sweep, row or round lasts (1, or 100 for K7)", ge=1
    )
    noise_floor_db: float | None = setting(
        None, "In the file's own unit (taken from the file; -100 dBm for K7)", ge=-300, le=300
    )
    channel_width_hz: float | None = setting(
        None, "Spectrum that counts towards a channel (a grid's step, or link.bandwidth_hz)", gt=0
    )
    sample_rate_hz: float | None = setting(
        None, "IQ: samples a second (from the header or the file's name)", gt=0, le=1e15
    )
    centre_hz: float | None = setting(
        None, "IQ: the frequency tuned to (from the header or the file's name)", ge=-1e15, le=1e15
    )
    sample_type: str | None = setting(
        None, "Raw IQ: cf32, ci16, ci8, cu8 or any SigMF datatype (from the file's name)"
    )
    values: Literal["db", "dbm", "linear", "free", "busy"] | None = setting(
        None,
        "What the numbers are: power in dbm, power or SINR in db or linear, or what a table's 1 "
        "means (detected)",
    )
    remove_dc: bool = setting(
        True, "IQ: take a steady tone at the centre for the receiver's own", unrecorded=False
    )
    first_release_rules: bool = setting(
        False,
        "The same as revision: 1",
        unrecorded=True,
    )
    revision: int = setting(
        3,
        "The rules by which the file is read. A stored run keeps its own, so that it resumes",
        ge=1,
        le=3,
        unrecorded=2,
    )

    @property
    def rules(self) -> int:
        """The revision in force."""
        return 1 if self.first_release_rules else self.revision

    def __post_init__(self) -> None:
        if self.path is None and self.endpoint is None:
            raise SettingError("path", "a trace backend needs the file to play")

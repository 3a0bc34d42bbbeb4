"""Samples without a header, as GNU Radio's File Sink, gqrx, rtl_sdr and hackrf_transfer write."""

from functools import partial
from pathlib import Path

from dpact_sdr.core.errors import InputError, SettingError
from dpact_sdr.inputs.lines import is_text
from dpact_sdr.inputs.marks import marked_kind
from dpact_sdr.inputs.streams import open_binary, read_past_zeros, unpacked_name, unpacked_size
from sim_backend.traces.iq.file import EXAMPLES, IqFile, IqHeader, Segment, ask_for
from sim_backend.traces.iq.names import read_name
from sim_backend.traces.iq.sample_types import SampleType, likely_type
from sim_backend.traces.settings import TraceSettings

_JUDGED_BYTES = 2**18
_USUAL_ENDINGS = (".iq", ".raw", ".bin", ".dat", ".data")
_TYPES = "cf32 from GNU Radio and gqrx, cu8 from rtl_sdr, ci8 from hackrf_transfer, ci16 from UHD"


class RawIq(IqFile):
    format = "raw_iq"
    own_settings = (*IqFile.own_settings, "sample_type")

    @classmethod
    def recognises(cls, path: Path, settings: TraceSettings) -> bool:
        """Any bytes could be samples, so it is only ever played as a type that is named."""
        if marked_kind(path):
            return False
        if settings.sample_type or read_name(path).sample_type:
            return True
        return not is_text(path) and bool(
            unpacked_name(path).lower().endswith(_USUAL_ENDINGS)
            or likely_type(read_past_zeros(path, _JUDGED_BYTES))
        )

    def read_header(self) -> IqHeader:
        name, notes = read_name(self.path), []
        likely = likely_type(read_past_zeros(self.path, _JUDGED_BYTES))
        kind = name.sample_type or (name.tool_type if str(name.tool_type) == likely else None)
        if (given := self.settings.sample_type) is not None:
            if (kind := SampleType.named(given)) is None:
                raise SettingError("backend.sample_type", f"unknown {given[:20]!r}; it is {_TYPES}")
        elif kind is None:
            wanted = {"sample_type": likely or "cf32"} | {
                key: example
                for key, example in EXAMPLES.items()
                if getattr(self.settings, key) is None and getattr(name, key) is None
            }
            hint = f"its bytes look like {likely}" if likely else f"the type is {_TYPES}"
            raise InputError(f"{ask_for(self.path, wanted)}; {hint}")
        if likely and str(kind) != likely and str(kind) in ("cf32_le", "ci16_le", "ci8", "cu8"):
            if given is None:
                cause = f"its name says {kind}, but its bytes look like {likely}"
                raise InputError(f"{self.path}: {cause}; set backend.sample_type")
            notes.append(f"The samples are read as {kind}, but their bytes look like {likely}.")
        if likely is None and is_text(self.path) and unpacked_size(self.path):
            notes.append(f"The samples are read as {kind}, but their bytes look like text.")
        segments = [Segment(0, unpacked_size(self.path) // kind.size)]
        return IqHeader(
            partial(open_binary, self.path),
            kind,
            None,
            segments,
            notes=notes,
            is_type_from_name=not given,
        )

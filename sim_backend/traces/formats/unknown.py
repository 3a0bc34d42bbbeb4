"""Says what a file that no reader takes looks like."""

import re
from itertools import islice
from pathlib import Path

from dpact_sdr.inputs.lines import is_text, read_lines, split_fields
from dpact_sdr.inputs.marks import marked_kind
from dpact_sdr.inputs.table import HEADER_WITHIN_ROWS, column_name, read_rows
from sim_backend.traces.formats.sweep_csv import HEAD_FIELDS, is_stamped
from sim_backend.traces.formats.table_columns import SCAN_WORDS

_AS_TABLE = (
    "If each column is a channel, set backend.values: to dbm for received power, to db or linear "
    "for SINR, or to free or busy for what a 1 means"
)
_AS_LOG = (
    "looks like a radio's log of slots; turn it into a run with dpact import, naming its columns "
    "by number if it has no header, as in --column channel=2 --column success=3"
)
_CHANNEL_WORDS = {"channel", "ch", "chan", "freq", "frequency"}
_SLOT_WORDS = {"slot", "asn", "success", "ack", "acked", "delivered", "hit", "sinr", "snr", "crc"}
_NUMBER = re.compile(r"[-+]?[\d.]+(e[-+]?\d+)?", re.IGNORECASE)


def what_it_looks_like(path: Path) -> str:
    if kind := marked_kind(path):
        return f"looks like {kind}"
    if not is_text(path):
        return "binary data of no known format; if it is raw IQ, set backend.sample_type"
    lines = [line.text[:4096] for line in islice(read_lines(path), HEADER_WITHIN_ROWS)]
    if not lines:
        return "empty, with no row of rtl_power or any other format"
    start = " ".join(lines).lstrip()
    if '"core:streams"' in start:
        return "looks like a SigMF collection; name one of its recordings"
    if '"core:datatype"' in start:
        return "looks like SigMF metadata; name it FILE.sigmf-meta, beside FILE.sigmf-data"
    if _is_json(lines):
        return "looks like JSON; save its table as CSV"
    if start.startswith(("[", "(")):
        return _AS_LOG
    return _table_kind(path, [split_fields(line) for line in lines])


def _is_json(lines: list[str]) -> bool:
    """Logs start with a bracket too, but have more on the line after it closes."""
    return lines[0].startswith(("{", "[")) and not re.match(r"\[[^][{}\"]*\][ \t]*[^\s,]", lines[0])


def _table_kind(path: Path, lines: list[list[str]]) -> str:
    rows = [row.cells for row in islice(read_rows(path), HEADER_WITHIN_ROWS)]
    words = {
        word for row in rows[:10] for text in row[:100] for word in column_name(text).split("_")
    }
    if words & SCAN_WORDS:
        return "looks like a Wi-Fi scan, which lists networks and not the power on each channel"
    if words & _CHANNEL_WORDS and words & _SLOT_WORDS:
        return _AS_LOG
    for fields in lines:
        if len(fields) > HEAD_FIELDS and is_stamped(fields):
            low, high, step = (text.strip()[:20] for text in fields[2:5])
            if all(map(_NUMBER.fullmatch, (low, high, step))):
                return (
                    f"has dates and times, but {low} to {high} Hz is no sweep's band; if "
                    f"{low} to {high} MHz is meant, write the edges and the step in Hz. {_AS_TABLE}"
                )
    widths = [sum(bool(_NUMBER.fullmatch(text)) for text in row) for row in rows]
    if max(widths, default=0) == 2 and words & {"freq", "frequency", "hz", "mhz"}:
        return "looks like one spectrum; if its levels are in decibels, set backend.values: dbm"
    if max(widths, default=0) >= 2:
        return (
            "looks like a table of numbers, but its rows have no date or time, as a sweep's "
            f"have, and no header names its channels. {_AS_TABLE}. If each row is a channel, "
            "start the rows with ch0, ch1 and so on, or with their frequencies"
        )
    return (
        "text with no row of rtl_power, hackrf_sweep or soapy_power (date, time, hz_low, hz_high, "
        "step, samples, dB...), and not K7 or a table with a column for each channel"
    )

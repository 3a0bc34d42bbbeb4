"""A text file, compressed or not, as a stream of lines."""

import csv
import io
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from dpact_sdr.core.errors import InputError
from dpact_sdr.inputs.streams import open_binary, read_past_zeros, read_start
from dpact_sdr.inputs.text import UNDECODABLE, detect_encoding

MAX_LINE_CHARACTERS = 2**24
_JUDGED_BYTES = 2**16
_CONTROL = re.compile(r"[\0-\x08\x0e-\x19\x1c-\x1f\x7f]")
_STRUCTURE = re.compile(r"[0-9\s,;]", re.ASCII)
_PADDING = " \r\n\xa0\ufeff\x1a\0"
_LOOKALIKES = str.maketrans("\u2212\xa0\u202f－．０１２３４５６７８９", "-  -.0123456789")


class Line(NamedTuple):
    number: int
    text: str
    is_ended: bool
    """False for a last line without a line end, which may have been cut off."""


def is_text(path: Path) -> bool:
    """Whether a file is text, in any script and any encoding.

    Text has digits, spaces or commas, and next to no control characters. Samples near zero are
    full of those, and unsigned ones near 128 neither decode nor fall into lines.
    """
    start = read_start(path)
    content = read_past_zeros(path, _JUDGED_BYTES)
    text = content.decode(detect_encoding(start), errors="replace").rstrip("\0")
    if len(text) < 16:
        return not _CONTROL.search(text) and bool(text or not start.count(0) > 16)
    controls, undecoded = len(_CONTROL.findall(text)), text.count(UNDECODABLE)
    has_lines = max(text.count("\n"), text.count("\r")) > len(text) / 500
    is_damaged_text = has_lines and controls + undecoded < 0.2 * len(text)
    is_clean = controls < 0.01 * len(text) and (has_lines or undecoded < 0.1 * len(text))
    return (is_clean or is_damaged_text) and len(_STRUCTURE.findall(text)) > 0.02 * len(text)


def read_lines(path: Path) -> Iterator[Line]:
    """The lines that are not blank. A packed stream that stops short ends in a cut-off line."""
    encoding = detect_encoding(read_start(path))
    with open_binary(path) as file:
        text, number = io.TextIOWrapper(file, encoding, errors="replace"), 0
        try:
            while line := text.readline(MAX_LINE_CHARACTERS):
                number += 1
                if len(line) == MAX_LINE_CHARACTERS:
                    raise InputError(f"{path}:{number}: a line of over {len(line):,} characters")
                if (content := line.strip(_PADDING)).strip(',; \t"'):
                    content = content if content.isascii() else content.translate(_LOOKALIKES)
                    yield Line(number, content, line[-1] == "\n")
        except EOFError:
            yield Line(number + 1, "(cut off)", False)


def split_fields(text: str) -> list[str]:
    """One wide line, by comma, semicolon or tab. A comma left in a field is a decimal comma."""
    text = text.strip()
    delimiter = ";" if ";" in text else "\t" if text.count("\t") >= 3 else ","
    if delimiter == "\t" and text.count(",") >= text.count("\t") and ",\t" in text:
        delimiter = ","
    if '"' in text:
        try:
            fields = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            return [text]
        return [field.replace(",", ".") for field in fields]
    return (text if delimiter == "," else text.replace(",", ".")).split(delimiter)

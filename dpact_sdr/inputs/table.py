"""A delimited table, as spreadsheets and scripts save it."""

import csv
import re
from collections import Counter, deque
from collections.abc import Iterator
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple

from dpact_sdr.inputs.lines import Line, read_lines

HEADER_WITHIN_ROWS = 50
_SAMPLE_LINES = 200
_KEPT_COMMENTS = 10
_SPACES = " "
_DELIMITERS = ("\t", ";", ",", "|", _SPACES)
"""In order of preference, where several split the lines equally well."""
_GAP = re.compile(r"\s+(?![kmg]?hz\b|\s|(?<=\d )(?:dbm?|[mun]?s)\b)", re.IGNORECASE)
_QUOTED = r'"(?:[^"]|"")*'
_OPENS_A_QUOTE = re.compile(rf'(?:(?:[ ]*{_QUOTED}"[ ]*|[^",;\t|]*)[,;\t|])*[ ]*{_QUOTED}')
_CLOSES_A_QUOTE = re.compile(r'(?:[^"]|"")*"[ ]*(?:[,;\t|]|$)')
_BRACKETED = re.compile(r"[\[(]([-+\w. ]+(?:,[-+\w. ]+)+)[])]((?:\s[^][,]*)?)")
_MOST_QUOTED_LINES = 100
_MARKED_NUMBER = re.compile(r"([-+]?\d+(?:[.,' ]\d+)+)(e[-+]?\d+|\s*[a-z%]{1,3})?", re.IGNORECASE)
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ".,"}


class TextRow(NamedTuple):
    number: int
    cells: list[str]
    is_ended: bool
    """False for a last line without a line end, which may have been cut off."""


def read_rows(path: Path) -> Iterator[TextRow]:
    return rows_of(read_lines(path))


def rows_of(lines: Iterator[Line]) -> Iterator[TextRow]:
    """Every row that is not blank, its cells trimmed and its numbers written with a point.

    The delimiter and the decimal mark are those of the first lines. A number that could be
    either a decimal or thousands, in a file that does not show which, keeps its comma.
    """
    lines = (line for line in lines if not re.fullmatch(r'"?sep=.?"?|```\w*', line.text))
    lines = _with_quoted_breaks(map(_without_brackets, _with_short_preamble(lines)))
    sample = list(islice(lines, _SAMPLE_LINES))
    texts = [line.text for line in sample if not line.text.startswith("#")]
    delimiter = _delimiter(texts)
    decimal = _decimal_mark([cell for text in texts for cell in _split(text, delimiter)], delimiter)
    for number, text, is_ended in chain(sample, lines):
        cells = _split(text, delimiter)
        if delimiter != "," or '"' in text:
            cells = [_with_point(cell, decimal) for cell in cells]
        yield TextRow(number, cells, is_ended)


def column_name(text: str) -> str:
    """`SINR (dB)`, `sinr-db`, `sinrDb` and `# SINR_dB` are all `sinr_db`."""
    words = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", "_", text[:200]).lower()
    return re.sub(r"(?<![a-z])d_b$", "db", re.sub(r"[\W_]+", "_", words).strip("_"))


def _with_short_preamble(lines: Iterator[Line]) -> Iterator[Line]:
    """Of more leading comments than a header is looked for among, only the last are kept."""
    comments: deque[Line] = deque(maxlen=HEADER_WITHIN_ROWS)
    first = []
    for line in lines:
        if not line.text.startswith("#"):
            first = [line]
            break
        comments.append(line)
    is_long = len(comments) == HEADER_WITHIN_ROWS
    return chain(list(comments)[-_KEPT_COMMENTS:] if is_long else comments, first, lines)


def _without_brackets(line: Line) -> Line:
    """A printed list or tuple at the start of a line is so many cells, as is what follows it."""
    if line.text[0] in "[(" and (match := _BRACKETED.fullmatch(line.text)):
        return line._replace(text=", ".join([match[1], *match[2].split()]))
    return line


def _with_quoted_breaks(lines: Iterator[Line]) -> Iterator[Line]:
    """Joins the lines of a quoted cell. A quote that is never closed joins nothing."""
    held: list[Line] = []
    for line in lines:
        if held and _CLOSES_A_QUOTE.match(line.text):
            text = " ".join(each.text for each in [*held, line])
            line, held = Line(held[0].number, text, line.is_ended), []
        elif held and '"' not in line.text.replace('""', "") and len(held) < _MOST_QUOTED_LINES:
            held.append(line)
            continue
        elif held:
            yield from held
            held = []
        if line.text.count('"') % 2 and _OPENS_A_QUOTE.fullmatch(line.text):
            held = [line]
        else:
            yield line
    yield from held


def _split(text: str, delimiter: str | None) -> list[str]:
    if delimiter is None:
        return [text.strip().strip('"').strip()]
    if '"' in text:
        try:
            cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            cells = [text]
    elif delimiter == _SPACES:
        cells = _GAP.split(" ".join(text.removeprefix("#").split()))
    else:
        cells = text.split(delimiter)
    return [cell.strip() for cell in cells]


def _delimiter(texts: list[str]) -> str | None:
    """The one that cuts most lines into equally many cells, or None for a single column."""
    with_digits = sum(any(map(str.isdigit, text[:200])) for text in texts)
    best, most = None, 0
    for delimiter in _DELIMITERS:
        if delimiter == "\t" and any(re.search("[,;]\t|\t[,;]", text) for text in texts):
            continue  # padding
        if delimiter == _SPACES and best is not None and most >= with_digits / 2:
            break
        widths = Counter(len(_split(text, delimiter)) for text in texts)
        widths.pop(1, None)
        if widths.total() > with_digits / 2 and (alike := max(widths.values())) > most:
            best, most = delimiter, alike
    return best


def _decimal_mark(cells: list[str], delimiter: str | None) -> str | None:
    numbers = [match[1] for cell in cells if (match := _MARKED_NUMBER.fullmatch(cell))]
    for mark in ".,":
        for text in numbers:
            is_last = text.count(mark) == 1 and text.rpartition(mark)[2].isdigit()
            if is_last and not _GROUPED[mark].fullmatch(text):
                return mark
    return "," if delimiter == ";" and any(text.count(",") == 1 for text in numbers) else None


def _with_point(cell: str, decimal: str | None) -> str:
    if (match := _MARKED_NUMBER.fullmatch(cell)) is None:
        return cell
    digits = re.sub(r"(?<=\d)[' ](?=\d{3}(?!\d))", "", match[1])
    for mark, grouped in _GROUPED.items():
        whole = digits.partition("," if mark == "." else ".")[0]
        is_thousands = decimal not in (mark, None) or whole.count(mark) > 1
        if is_thousands and grouped.fullmatch(whole):
            digits = digits.replace(mark, "")
    is_unsure = decimal is None and _GROUPED[","].fullmatch(digits)
    if digits.count(",") == 1 and not is_unsure:
        digits = digits.replace(",", ".")
    return digits + (match[2] or "")

"""Lists of channels or frequencies that are pasted from a spreadsheet, or kept in a CSV."""

import re
from collections.abc import Iterator
from itertools import islice, pairwise
from pathlib import Path

from dpact_sdr.config.document import ConfigNode
from dpact_sdr.config.hop_columns import MAX_HOPS, Entry, read_columns
from dpact_sdr.core.errors import InputError
from dpact_sdr.inputs.cells import is_comment
from dpact_sdr.inputs.columns import find_roles
from dpact_sdr.inputs.lines import Line, is_text, read_lines
from dpact_sdr.inputs.marks import marked_kind
from dpact_sdr.inputs.table import HEADER_WITHIN_ROWS, TextRow, rows_of
from dpact_sdr.inputs.units import LOWEST_FREQUENCY_HZ

_UNIT = r"(?:[kmg]hz|hz|[kmg])\b"
_RANGE_MARK = re.compile(r"(?<=[\dzkmg]) ?(?:\.\.\.?|\u2013|(?<!e)- |to) ?(?=\d)", re.IGNORECASE)


def entries_of(node: ConfigNode, key: str) -> list[Entry]:
    """Of a YAML list, of pasted text, or of the file that the text names."""
    if isinstance(node.value, dict) or node.value is None:
        raise node.refuse(key, "expected a list, as in [1, 2, 3]")
    if isinstance(node.value, list):
        found = [entry for item in node.value for entry in _item(item, node, key)]
    elif _is_numbers(text := str(node.value).strip()):
        found = list(_split(text, node.place))
    elif "\n" in text or (text := _under_its_label(text)).count("\n"):
        numbered = enumerate(text.split("\n"), 1)
        lines = (Line(number, each, True) for number, each in numbered if each.strip())
        found = _table(rows_of(lines), f"{node.place}: {key}: line ".removeprefix(": "))
    else:
        found = _file((node.folder or Path()) / Path(text).expanduser(), node, key)
    if len(found) > MAX_HOPS:
        raise node.refuse(key, f"over {MAX_HOPS:,} entries")
    return found


def refuse_decimal_commas(entries: list[Entry], key: str) -> None:
    """In a list of frequencies, `868,1 MHz` has become two entries."""
    for before, entry in pairwise(entries):
        is_fragment = before.text.isdigit() and 0 < int(before.text[:20]) < LOWEST_FREQUENCY_HZ
        is_all_commas = all(each.follows_comma and each.text.isdigit() for each in entries[1:100])
        is_thousands = re.match(r"0\d\d\b", entry.text)
        if (
            entry.follows_comma
            and is_fragment
            and (is_thousands or not is_all_commas or len(entries) == 2)
        ):
            unit = " MHz" * entry.text.isdigit()
            advice = f"write decimals with a point, as in {before.text}.{entry.text}{unit}"
            raise ConfigNode(None, entry.place).refuse(
                key,
                f"the comma in {before.text},{entry.text} splits it in two; "
                + ("leave out thousands marks" if is_thousands else advice),
            )


def _is_numbers(text: str) -> bool:
    rest = re.sub(rf"0x[\da-f_]+|{_UNIT}|to\b", "", text, flags=re.IGNORECASE)
    return not re.search(r"[^-\u2013\u2212+\d\s.,;_eE]", rest) or bool(
        re.fullmatch(r"[\da-fA-F]{10}|([\da-fA-F]{2}[ :]){4}[\da-fA-F]{2}", text)
    )


def _under_its_label(text: str) -> str:
    """YAML folds a pasted column into one line, as in `channel 3 0 7`."""
    label, numbers = re.match(r"(\D*)(.*)", text, re.DOTALL).groups()  # type: ignore[union-attr]
    is_column = label[-1:].isspace() and find_roles([label]) and _is_numbers(numbers)
    return "\n".join([label, *(entry.text for entry in _split(numbers, ""))]) if is_column else text


def _item(item: ConfigNode, whole: ConfigNode, key: str) -> list[Entry]:
    if isinstance(item.value, list | dict) or item.value is None:
        raise item.refuse(key, "needs a value" if item.value is None else "expected a single value")
    if not isinstance(item.value, str) or not _is_numbers(item.value):
        return [Entry(str(item.value), item.place or whole.place, item.follows_comma)]
    first, *others = [*_split(item.value, item.place)] or [Entry("", item.place)]
    return [first._replace(follows_comma=item.follows_comma), *others]


def _split(text: str, place: str) -> Iterator[Entry]:
    text = _RANGE_MARK.sub("-", re.sub(r"[ \xa0]+", " ", text))
    for match in re.finditer(rf"(?:[^\s,;]| (?={_UNIT}))+", text, re.IGNORECASE):
        follows_comma = re.fullmatch(r"\d,\d", text[max(match.start() - 2, 0) : match.start() + 1])
        yield Entry(match[0], place, bool(follows_comma))


def _file(path: Path, node: ConfigNode, key: str) -> list[Entry]:
    try:
        is_there = path.exists()
    except (OSError, ValueError):
        is_there = False
    if not is_there:
        cause = (
            f"expected a list, as in [1, 2, 3], or a CSV file, and there is no {str(path)[:200]}"
        )
        raise node.refuse(key, cause)
    if (kind := marked_kind(path)) or not is_text(path):
        raise node.refuse(key, f"{path} looks like {kind or 'binary data, not a table'}")
    lines = list(islice(read_lines(path), MAX_HOPS + HEADER_WITHIN_ROWS + 1))
    return _c_array(lines, f"{path}:") or _table(rows_of(iter(lines)), f"{path}:")


def _c_array(lines: list[Line], where: str) -> list[Entry]:
    """The numbers between the braces of a C array, if that is what the lines hold."""
    code = re.sub(r"//.*|(?s:/\*.*?(\*/|\Z))", " ", "\n".join(line.text for line in lines))
    match = re.fullmatch(r"(?:[^{}]*=)?\s*\{([^{}]*)\}[^{}]*", code)
    numbers = re.sub(r"(?<=[\da-f])(ul*|l+)\b", "", match[1], flags=re.IGNORECASE) if match else ""
    place = f"{where}{next((line.number for line in lines if '{' in line.text), 1)}"
    return list(_split(numbers.replace(",", ", "), place)) if _is_numbers(numbers) else []


def _table(stream: Iterator[TextRow], where: str) -> list[Entry]:
    """`where` and a line's number make a place."""
    rows = list(islice(stream, MAX_HOPS + HEADER_WITHIN_ROWS + 1))
    for index, row in enumerate(rows[:HEADER_WITHIN_ROWS]):
        roles = find_roles(row.cells)
        is_label = sum(map(_is_value, row.cells)) > 0
        if roles.keys() & {"channel", "frequency"} and not is_label:
            return read_columns(row, rows[index + 1 :], where)
    rows = [row for row in rows if not is_comment(row.cells[0])]
    first = next((k for k, row in enumerate(rows) if any(map(_is_value, row.cells))), None)
    if first is None:
        raise InputError(f"{where}1: no channel or frequency in this table")
    rows = [row._replace(cells=list(filter(None, row.cells))) for row in rows[first:]]
    if not all(_is_value(row.cells[0]) for row in rows):  # a label before each row
        labelled = {role: row for row in rows for role in find_roles(row.cells[:1])}
        if row_of_hops := labelled.get("frequency") or labelled.get("channel"):
            label, *texts = row_of_hops.cells
            hops = [row_of_hops._replace(cells=[text]) for text in texts]
            return read_columns(row_of_hops._replace(cells=[label]), hops, where)
    if len(rows) > 1 and any(len(row.cells) > 1 for row in rows):
        wide = next(row for row in rows if len(row.cells) > 1)
        raise InputError(
            f"{where}{wide.number}: several rows and columns, and no header says which is "
            "`channel` or `frequency`; if a comma is a decimal one, write a point"
        )
    return [Entry(text, f"{where}{row.number}") for row in rows for text in row.cells]


def _is_value(text: str) -> bool:
    return bool(re.search(r"\d", text)) and _is_numbers(text)

"""What one cell of a table holds. Each function raises ValueError with the cause."""

import math
import re

HERTZ_BY_UNIT = {"hz": 1.0, "khz": 1e3, "mhz": 1e6, "ghz": 1e9}
_EMPTY = re.compile(
    r"[-+]?(nan(\(\w*\))?|1\.#\w+|n/?a|null|none|nil|#[\w/!?]+|[-?\u2013\u2014]|)", re.IGNORECASE
)
_TRUTHS = dict.fromkeys(("true", "t", "yes", "y", "wahr", "vrai", "verdadero"), 1.0)
_TRUTHS |= dict.fromkeys(("false", "f", "no", "n", "falsch", "faux", "falso"), 0.0)
_UNIT = re.compile(r"(.*?[\d.])\s*(dbm?|%|[kmg]?hz)", re.IGNORECASE)


def is_empty(text: str) -> bool:
    """Blank, or one of the ways in which programs write that they have no value."""
    return bool(_EMPTY.fullmatch(text.strip()))


def is_comment(text: str) -> bool:
    """A spreadsheet's errors, such as `#DIV/0!`, are cells."""
    return text.startswith("#") and not re.fullmatch(r"#(n/a|nv|[\w/]+[!?])", text, re.IGNORECASE)


def number(text: str) -> float:
    """NaN for an empty cell, and 1 and 0 for true and false."""
    try:
        return float(text)
    except ValueError:
        if is_empty(text):
            return math.nan
        if (truth := _TRUTHS.get(text.strip().lower())) is not None:
            return truth
    hint = "; write decimals with a point, and no thousands marks" if "," in text else ""
    raise ValueError(f"{text.strip()[:30]!r} is not a number{hint}")


def quantity(text: str) -> tuple[float, str]:
    """A number, and the unit after it in lower case: dB, dBm, % or a multiple of Hz."""
    if text[-1:] in "bBmM%zZ" and (match := _UNIT.fullmatch(text[:100].strip())):
        return number(match[1]), match[2].lower()
    return number(text), ""

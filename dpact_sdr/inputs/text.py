"""The one place that decodes the text files that users hand us."""

import codecs

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)

UNDECODABLE = "\ufffd"
"""What a byte of a legacy code page becomes. Readers refuse it wherever it would matter."""


def detect_encoding(start: bytes) -> str:
    """The encoding of a file that starts with these bytes; decode it with `errors="replace"`."""
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    sample = start[:512]
    even, odd = sample[0::2].count(0), sample[1::2].count(0)
    if abs(even - odd) > len(sample) / 4:  # mostly ASCII, in UTF-16 without a mark
        return "utf-16-le" if odd > even else "utf-16-be"
    return "utf-8"


def decode(content: bytes) -> str:
    return content.decode(detect_encoding(content), errors="replace")

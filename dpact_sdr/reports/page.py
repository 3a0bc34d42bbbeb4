"""The HTML page, and each figure as PNG and PDF beside it."""

import base64
import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from html import escape
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.figure import Figure

from dpact_sdr.reports.tables import TextTable
from dpact_sdr.runlog.folder import make_folder, replacing, write_text

PAGE_FILE = "report.html"
BLUE, ORANGE, GREEN, RED, GREY = "#0072B2", "#E69F00", "#009E73", "#C1272D", "#666666"
COLOURS = (BLUE, ORANGE, GREEN, "#CC79A7", "#D55E00", "#56B4E9", "#000000", "#999933")
MARKERS = "osD^vP<>"
WIDTH_INCHES = 9.0

_PLOT_STYLE: dict[Any, Any] = {
    "text.parse_math": False,  # a user's label may hold dollar signs
    "text.usetex": False,
    "font.size": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 11,
    "legend.frameon": False,
    "figure.constrained_layout.use": True,
    "savefig.dpi": 130,
}
_PAGE_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #222; max-width: 62em; margin: 2em auto;
  padding: 0 1em; overflow-wrap: anywhere }
h1 { font-size: 1.5em } h2 { font-size: 1.15em; margin: 1.8em 0 .2em }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; white-space: nowrap;
  display: block; overflow-x: auto; font-size: .93em }
th, td { padding: .2em 1.4em .2em 0; text-align: left; border-bottom: 1px solid #e4e4e4 }
img { max-width: 100% } p { color: #444; margin: .4em 0 }
.alert { background: #FBE9E9; border-left: 5px solid #C1272D; color: #222; font-weight: 600;
  padding: .6em 1em; margin: .6em 0 }
pre { background: #f6f6f6; padding: 1em; overflow: auto } details { margin: 2em 0 }
"""


@dataclass
class Plot:
    name: str
    """Of its files."""
    title: str
    caption: str
    figure: Figure


def _table(table: TextTable) -> list[str]:
    rows = [("th", table.header)] * bool(table.header) + [("td", row) for row in table.rows]
    cells = ("".join(f"<{tag}>{escape(text)}</{tag}>" for text in row) for tag, row in rows)
    return ["<table>", *(f"<tr>{row}</tr>" for row in cells), "</table>"]


def write_page(
    folder: Path,
    table: TextTable,
    notes: Iterable[str],
    plots: Iterable[Plot],
    config: str,
    *,
    digest: TextTable | None = None,
    alerts: Iterable[str] = (),
) -> Path:
    """`plots` is drawn as it is consumed, and so in our style.

    A `digest` stands in the place of the long table, which is folded away under it.
    """
    make_folder(folder / "figures")
    body = _table(table)
    if digest is not None:
        folded = ["<details><summary>Every cell</summary>", *body, "</details>"]
        body = [f"<h2>{escape(digest.title)}</h2>", *_table(digest), *folded]
    boxes = (f'<p class="alert" role="alert">{escape(alert)}</p>' for alert in alerts)
    body = [f"<h1>{escape(table.title)}</h1>", *boxes, *body]
    body += (f"<p>{escape(note)}</p>" for note in notes)
    with matplotlib.rc_context(_PLOT_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|constrained_layout")
        for plot in plots:
            stem = folder / "figures" / plot.name
            for kind in ("png", "pdf"):
                with replacing(stem.with_suffix(f".{kind}")) as scratch:
                    plot.figure.savefig(scratch, format=kind)
            picture = base64.b64encode(stem.with_suffix(".png").read_bytes()).decode()
            body += [
                f"<h2>{escape(plot.title)}</h2><p>{escape(plot.caption)}</p>",
                f'<img alt="{escape(plot.title)}" src="data:image/png;base64,{picture}">',
            ]
    body.append(f"<details><summary>Settings</summary><pre>{escape(config)}</pre></details>")
    head = (
        '<!doctype html><html lang="en"><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width">'
        '<meta http-equiv="Content-Security-Policy" '
        "content=\"default-src 'none'; img-src data:; style-src 'unsafe-inline'\">"
        f"<title>{escape(table.title)}</title><style>{_PAGE_STYLE}</style>"
    )
    write_text(folder / PAGE_FILE, "\n".join([head, *body, "</html>\n"]))
    return folder / PAGE_FILE

"""What the commands that save a run share."""

import shlex
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from dpact_sdr.cli.output import say, show, show_json, show_table
from dpact_sdr.reports.tables import run_table

if TYPE_CHECKING:
    from dpact_sdr.runlog.summary import Summary

NewRunFolder = Annotated[
    Path | None, typer.Option(metavar="DIR", help="Save the run here [runs/DATE-TIME].")
]


def show_summary(summary: "Summary", as_json: bool, title: str | None = None) -> None:
    """Then exits with 1 if the run missed an expectation."""
    if as_json:
        show_json(summary.to_dict())
    else:
        show(f"ALERT: {alert}" for alert in summary.alerts)
        table = run_table(summary)
        show_table(replace(table, title=title or table.title))
        command = shlex.join(["dpact", "report", str(summary.folder)])
        show([*summary.notes, f"Saved in {summary.folder}; see it with: {command}"])
    for unmet in summary.unmet_expectations:
        say(f"failed: {unmet}")
    if summary.unmet_expectations:
        raise typer.Exit(1)

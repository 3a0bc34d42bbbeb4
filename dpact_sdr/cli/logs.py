"""Commands that read a saved run."""

from enum import Enum
from pathlib import Path
from typing import Annotated

import typer

from dpact_sdr.cli.options import (
    AsJson,
    ConfigFile,
    Force,
    Overrides,
    Plugins,
    RunFolder,
    use_plugins,
)
from dpact_sdr.cli.output import say, show, show_json, show_table
from dpact_sdr.core.errors import InputError
from dpact_sdr.reports.tables import evaluation_table


class Format(str, Enum):
    CSV = "csv"
    PARQUET = "parquet"


def report(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A saved run or sweep.")],
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write it here [beside the data].")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Write an HTML report on a run, a network or a sweep, with PNG and PDF figures."""
    from dpact_sdr.experiments.sweep import is_sweep
    from dpact_sdr.reports.network_report import write_network_report
    from dpact_sdr.reports.run_report import write_run_report
    from dpact_sdr.reports.sweep_report import write_sweep_report
    from dpact_sdr.runlog.network import is_network
    from dpact_sdr.runlog.reader import SlotLog

    if out is not None and out.suffix.lower() in (".html", ".htm"):
        raise InputError(f"--out {out}: name a folder; report.html and its figures go in it")
    if is_sweep(folder):
        page = write_sweep_report(folder, out or folder)
    elif is_network(folder):
        page = write_network_report(folder, out or folder)
    else:
        log = SlotLog(folder)
        page = write_run_report(log, out or log.path.parent)
    if as_json:
        show_json({"report": str(page), "figures": str(page.with_name("figures"))})
    else:
        show([f"Wrote {page}, with its figures in {page.with_name('figures')}"])


def replay(folder: RunFolder, plugins: Plugins = None, as_json: AsJson = False) -> None:
    """Re-run a log's policy on its slots, and check every decision."""
    from dpact_sdr.analysis.replay import replay

    use_plugins(plugins)
    result = replay(folder)
    if as_json:
        show_json(result)
    elif result.matches:
        missing = f" It lacks the run's last {result.missing_slots:,} slots."
        verdict = f"All {result.slots:,} decisions match the log."
        show([verdict + missing if result.missing_slots else verdict])
    else:
        show([f"First difference in slot {result.first_difference}: {result.cause}"])
    for warning in result.warnings:
        say(f"warning: {warning}")
    if not result.matches:
        raise typer.Exit(1)


def evaluate(
    folder: RunFolder,
    config: ConfigFile = None,
    overrides: Overrides = None,
    plugins: Plugins = None,
    as_json: AsJson = False,
) -> None:
    """Estimate from a log how the config's policy would have done."""
    from dpact_sdr.analysis.evaluation import evaluate

    if config is None and not overrides:
        raise InputError("name the policy to evaluate, in a CONFIG or with --set policy.type=...")
    use_plugins(plugins)
    result = evaluate(folder, config, overrides or ())
    if as_json:
        show_json(result)
    else:
        show_table(evaluation_table(result))
        show(result.notes)
    for warning in result.warnings:
        say(f"warning: {warning}")


def export(
    folder: RunFolder,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="[DIR/slots.csv or .parquet]")
    ] = None,
    kind: Annotated[
        Format | None,
        typer.Option("--format", case_sensitive=False, help="[from the file's name, or csv]"),
    ] = None,
    force: Force = False,
    as_json: AsJson = False,
) -> None:
    """Write a run's slots as CSV or Parquet."""
    from dpact_sdr.runlog.export import export_csv, export_parquet
    from dpact_sdr.runlog.folder import refuse_existing_file
    from dpact_sdr.runlog.reader import SlotLog

    log = SlotLog(folder)
    if kind is None:
        suffix = out.suffix.lower() if out else ".csv"
        kind = {".csv": Format.CSV, ".parquet": Format.PARQUET, ".pq": Format.PARQUET}.get(suffix)
        if kind is None:
            raise InputError(f"--out {out}: end it in .csv or .parquet, or give --format")
    path = out or log.path.with_suffix(f".{kind.value}")
    if path.exists() and path.samefile(log.path):
        raise InputError(f"--out {path}: that is the log itself")
    refuse_existing_file(path, force)
    slots = (export_csv if kind is Format.CSV else export_parquet)(log, path)
    lacks = {"missing_slots": log.missing_slots + log.slots - slots, "damage": log.damage}
    if as_json:
        show_json({"slots": slots, "path": str(path), "format": kind.value, **lacks})
    else:
        show([f"Wrote {slots:,} slots to {path}"])
    for cause in log.damage:
        say(f"error: {cause}")
    if log.damage:
        raise typer.Exit(1)
    for caveat in log.caveats():
        say(f"warning: {caveat}")


COMMANDS = (report, replay, evaluate, export)

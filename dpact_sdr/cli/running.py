"""Commands that play, serve or list hops."""

import contextlib
import sys
from pathlib import Path
from typing import Annotated

import typer

from dpact_sdr.cli.options import AsJson, ConfigFile, Force, Overrides
from dpact_sdr.cli.output import say, show, show_json, show_table
from dpact_sdr.link.errors import InputError
from dpact_sdr.reports.tables import run_table

DEFAULT_ENDPOINT = "tcp://127.0.0.1:5555"
_PRINTED_HOPS = 40


def run(
    config: ConfigFile = None,
    overrides: Overrides = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Save the run here [runs/DATE-TIME].")
    ] = None,
    resume: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Finish this interrupted run.")
    ] = None,
    live: Annotated[
        bool, typer.Option("--live", help="Show channels, hops, hits and risk as it goes.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Play one run, and save it."""
    from dpact_sdr.cli.live import LiveView
    from dpact_sdr.cli.progress import RunProgress
    from dpact_sdr.config.loading import load_config
    from dpact_sdr.control.runner import Runner
    from dpact_sdr.runlog.folder import dated_folder

    if live and not sys.stderr.isatty():
        say("warning: --live needs a terminal")
    view = LiveView() if live and sys.stderr.isatty() else RunProgress()
    with contextlib.closing(view):
        if resume is not None:
            if config or overrides or out:
                raise InputError(
                    "--resume uses the run's own settings, so give no CONFIG, --set or --out"
                )
            summary = Runner(view).resume(resume)
        else:
            settings = load_config(config, overrides or ())
            with contextlib.nullcontext(out) if out else dated_folder("runs") as folder:
                summary = Runner(view).start(settings, folder)
    if as_json:
        show_json(summary.to_dict())
    else:
        show_table(run_table(summary))
        show(
            [
                *summary.notes,
                f"Saved in {summary.folder}; see it with: dpact report {summary.folder}",
            ]
        )
    for unmet in summary.unmet_expectations:
        say(f"failed: {unmet}")
    if summary.unmet_expectations:
        raise typer.Exit(1)


def serve(
    config: ConfigFile = None,
    overrides: Overrides = None,
    bind: Annotated[
        str | None,
        typer.Option(
            "--bind",
            "--endpoint",
            metavar="ADDRESS",
            help=f"[backend.endpoint, or {DEFAULT_ENDPOINT}]",
        ),
    ] = None,
) -> None:
    """Serve a backend to a controller elsewhere.

    Only the config's backend section is used: each controller sends its own seed, channels and
    scenario. Ctrl-C stops it.
    """
    from dataclasses import replace

    from dpact_sdr.config.checks import located
    from dpact_sdr.config.loading import load_config
    from dpact_sdr.control.launcher import become_backend
    from dpact_sdr.link.security import check_endpoint

    settings = load_config(config, overrides or ())
    endpoint = bind or settings.backend.endpoint or DEFAULT_ENDPOINT
    check_endpoint(endpoint, settings.backend.keys)
    if unused := [
        key for key in ("seed", "channels", "scenario", "link") if key in settings.places
    ]:
        say(f"warning: {', '.join(unused)}: ignored here, for each controller sends its own")
    with located(settings, "backend"):
        become_backend(replace(settings.backend, endpoint=None), endpoint)


def schedule(
    config: ConfigFile = None,
    overrides: Overrides = None,
    slots: Annotated[
        int | None,
        typer.Option(min=1, help=f"How many hops [all, or the first {_PRINTED_HOPS} as a table]."),
    ] = None,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="Write them as CSV.")] = None,
    force: Force = False,
    as_json: AsJson = False,
) -> None:
    """Print or export the hops of a fixed schedule."""
    from itertools import chain, islice

    from dpact_sdr.analysis.schedule import Hop, scheduled_hops
    from dpact_sdr.config.loading import load_config
    from dpact_sdr.runlog.export import write_csv
    from dpact_sdr.runlog.folder import refuse_existing_file

    settings = load_config(config, overrides or ())
    if slots is not None:
        settings = load_config(settings, {"slots": slots})
    hops, count = scheduled_hops(settings), settings.slots
    if out is not None:
        refuse_existing_file(out, force)
        write_csv(out, chain([Hop._fields], hops))
        if as_json:
            show_json({"slots": count, "path": str(out)})
        else:
            show([f"Wrote {count:,} hops to {out}"])
    elif as_json:
        _, channels, frequencies_hz = zip(*hops, strict=True)
        show_json({"slots": count, "channels": channels, "frequencies_hz": frequencies_hz})
    else:
        shown = slots or _PRINTED_HOPS
        show([f"{'slot':>8} {'channel':>8} {'MHz':>12}"])
        show(f"{slot:8} {channel:8} {hz / 1e6:12.4f}" for slot, channel, hz in islice(hops, shown))
        if shown < count:
            say(f"the first {shown} of {count:,} hops; --slots or --out gives more")


COMMANDS = (run, serve, schedule)

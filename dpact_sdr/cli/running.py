"""Commands that play a run or serve a backend."""

import contextlib
import sys
from pathlib import Path
from typing import Annotated

import typer

from dpact_sdr.cli.options import AsJson, ConfigFile, Overrides, Plugins, use_plugins
from dpact_sdr.cli.output import say
from dpact_sdr.cli.summaries import NewRunFolder, show_summary
from dpact_sdr.core.errors import InputError

DEFAULT_ENDPOINT = "tcp://127.0.0.1:5555"


def run(
    config: ConfigFile = None,
    overrides: Overrides = None,
    plugins: Plugins = None,
    out: NewRunFolder = None,
    resume: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Finish this interrupted run.")
    ] = None,
    flowgraph: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Start this .grc or .py, and drive its Hop Controller."),
    ] = None,
    live: Annotated[
        bool, typer.Option("--live", help="Show channels, hops, losses and risk as it goes.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Play one run, and save it."""
    from dpact_sdr.bringup.companion import flowgraph_launch
    from dpact_sdr.cli.live import LiveView
    from dpact_sdr.cli.progress import RunProgress
    from dpact_sdr.config.loading import load_config
    from dpact_sdr.control.runner import Runner
    from dpact_sdr.runlog.folder import dated_folder

    use_plugins(plugins)
    if live and not sys.stderr.isatty():
        say("warning: --live needs a terminal")
    launch = None if flowgraph is None else flowgraph_launch(flowgraph)
    view = LiveView() if live and sys.stderr.isatty() else RunProgress()
    runner = Runner(view, launch=launch, flowgraph=None if flowgraph is None else flowgraph.name)
    with contextlib.closing(view):
        if resume is not None:
            if config or overrides or out:
                raise InputError(
                    "--resume uses the run's own settings, so give no CONFIG, --set or --out"
                )
            summary = runner.resume(resume)
        else:
            implied = ["backend.type=endpoint"] if launch else []
            settings = load_config(config, [*implied, *(overrides or ())])
            with contextlib.nullcontext(out) if out else dated_folder("runs") as folder:
                summary = runner.start(settings, folder)
    show_summary(summary, as_json)


def serve(
    config: ConfigFile = None,
    overrides: Overrides = None,
    plugins: Plugins = None,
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
    scenario. With network.links above 1 the whole config is the world, and each link may have a
    controller of its own. Ctrl-C stops it.
    """
    from dataclasses import replace

    from dpact_sdr.cli.network_server import serve_network
    from dpact_sdr.config.checks import located
    from dpact_sdr.config.loading import load_config
    from dpact_sdr.hosting.launcher import become_backend
    from dpact_sdr.wire.security import check_endpoint

    use_plugins(plugins)
    settings = load_config(config, overrides or ())
    endpoint = bind or settings.backend.endpoint or DEFAULT_ENDPOINT
    check_endpoint(endpoint, settings.backend.keys)
    if settings.network.links > 1:
        serve_network(settings, endpoint)
        return
    if unused := [
        key for key in ("seed", "channels", "scenario", "link") if key in settings.places
    ]:
        say(f"warning: {', '.join(unused)}: ignored here, for each controller sends its own")
    with located(settings, "backend"):
        become_backend(replace(settings.backend, endpoint=None), endpoint)


COMMANDS = (run, serve)

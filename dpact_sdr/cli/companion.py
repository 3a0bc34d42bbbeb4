"""Commands for GNU Radio Companion's flowgraphs."""

import os
import shlex
import shutil
import sys
from pathlib import Path
from typing import Annotated

import typer

from dpact_sdr.bringup.examples import examples_folder
from dpact_sdr.cli.output import show
from dpact_sdr.core.errors import InputError


def companion(
    file: Annotated[
        Path | None, typer.Argument(metavar="[FILE.grc]", help="[a copy of the waterfall example]")
    ] = None,
    run: Annotated[
        bool, typer.Option("--run", help="Compile the flowgraph and run it instead.")
    ] = False,
    bind: Annotated[
        str | None,
        typer.Option(metavar="ADDRESS", help="With --run: the flowgraph's endpoint parameter."),
    ] = None,
    env: Annotated[
        bool, typer.Option("--env", help="Print shell lines that expose our blocks instead.")
    ] = False,
) -> None:
    """Open GNU Radio Companion with our blocks found."""
    from dpact_sdr.bringup.companion import cache_folder, companion_environment, flowgraph_command
    from dpact_sdr.core import plugins
    from dpact_sdr.hosting.launcher import become

    tools = plugins.load(plugins.BACKENDS, "gnuradio").companion()
    variables = companion_environment(tools.block_definitions)
    if env:
        show(f"export {name}={shlex.quote(value)}" for name, value in variables.items())
        return
    if file is None:
        file = cache_folder() / "waterfall.grc"
        if not file.exists():
            shutil.copyfile(examples_folder() / "companion" / file.name, file)
    if not file.is_file():
        raise InputError(f"{file}: no such file")
    if run:
        command, environment = flowgraph_command(file)
        command += ["--endpoint", bind] if bind else []
    else:
        environment = os.environ | variables
        command = tools.editor(file, environment)
    sys.stdout.flush()
    become(command, environment)


COMMANDS = (companion,)

"""Gathers the commands, and turns every failure into one short message and an exit code."""

import atexit
import functools
import gc
import json
import logging
import os
import signal
import sys
from collections.abc import Callable
from typing import Annotated, Any, NoReturn

import typer

from dpact_sdr.cli import (
    companion,
    devices,
    experiments,
    logs,
    pair,
    recordings,
    running,
    schedules,
    setup,
)
from dpact_sdr.cli.output import divert_prints, printable, say, show
from dpact_sdr.core.errors import DpactError
from dpact_sdr.core.user_code import describe, place_of_error

DEBUG_VARIABLE = "DPACT_DEBUG"
INTERRUPTED_EXIT_CODE = 130
"""What a shell gives for Ctrl-C."""


class _Interrupted(Exception):
    """Ctrl-C, in a form that Typer does not swallow with its notes."""


def _interruptible(command: Callable[..., None]) -> Callable[..., None]:
    @functools.wraps(command)
    def guarded(**arguments: Any) -> None:
        if arguments.get("as_json"):
            divert_prints()
        try:
            command(**arguments)
        except KeyboardInterrupt as error:
            raise _Interrupted(error) from None

    return guarded


app = typer.Typer(
    name="dpact",
    help="A testbed for adaptive frequency hopping under jamming. Start with: dpact run",
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
for _module in (running, pair, schedules, logs, recordings, experiments, setup, companion, devices):
    for _command in _module.COMMANDS:
        # `bench_check` is typed bench-check, and `import_` is import.
        _name = _command.__name__.rstrip("_").replace("_", "-")
        app.command(_name)(_interruptible(_command))


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"dpact-sdr {version('dpact-sdr')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", help="Show the version.", callback=_print_version, is_eager=True),
    ] = False,
) -> None:
    pass


class _Messages(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say(("warning: " if record.levelno >= logging.WARNING else "") + record.getMessage())


def _fail(error: BaseException, cause: str, exit_code: int) -> NoReturn:
    if os.environ.get(DEBUG_VARIABLE):
        raise error
    say("\n".join([f"error: {cause}", *getattr(error, "__notes__", ())]))
    if "--json" in sys.argv:
        show([json.dumps({"error": printable(cause), "exit_code": exit_code})])
    sys.exit(exit_code)


def _collect_less() -> None:
    """Numba's imports make a million objects, and collecting them is a quarter of a short run."""
    gc.set_threshold(20_000)
    if not any(word.startswith("--plugin") for word in sys.argv):  # theirs may hold open files
        atexit.register(gc.freeze)


def main() -> None:
    _collect_less()
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # our arrays are tiny, and its threads spin
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    logger = logging.getLogger("dpact_sdr")
    logger.addHandler(_Messages())
    logger.setLevel(logging.INFO)
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors="replace")  # type: ignore[union-attr]
    try:
        app(prog_name="dpact")
    except _Interrupted as error:
        _fail(error.args[0], "interrupted", INTERRUPTED_EXIT_CODE)
    except DpactError as error:
        _fail(error, describe(error), error.exit_code)
    except OSError as error:
        parts = place_of_error(error), error.filename, error.strerror or error
        _fail(error, ": ".join(map(str, filter(None, parts))), 1)
    except Exception as error:
        error.add_note(f"set {DEBUG_VARIABLE}=1 for the traceback")
        _fail(error, describe(error), 1)

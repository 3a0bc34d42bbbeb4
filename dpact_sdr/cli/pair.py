"""Commands that start one process of the pair alone, or all three on two hosts of one machine."""

import contextlib
import json
import subprocess
import time
from dataclasses import replace
from enum import Enum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NoReturn

import typer

from dpact_sdr.cli import running
from dpact_sdr.cli.options import AsJson, ConfigFile, Overrides, Plugins, use_plugins
from dpact_sdr.cli.output import say
from dpact_sdr.cli.summaries import NewRunFolder, show_summary
from dpact_sdr.core.errors import InputError

if TYPE_CHECKING:
    from dpact_sdr.config.model import Config

_ALONE = ["backend.type=pair", "backend.alone=true"]
_ENDLESS_REAL_TIME = ["backend.realtime=true", "slots=10000000"]
_IPERF3 = "iperf3 --client {b} --time 15 --interval 0 --length 1K --format k"
_PORTS = (5201, 5202)
"""A server that is still ending one transfer would reset the next, so each has its own."""
_DEMONSTRATION = (
    "ping -q -c 20 -i 0.2 {b}",
    f"{_IPERF3} --port {_PORTS[0]}",
    f"{_IPERF3} --port {_PORTS[1]} --reverse",
)
_STEP_LIMIT_S = 60
_QUIET = dict.fromkeys(("stdout", "stderr"), subprocess.DEVNULL)


class NodeName(str, Enum):
    A = "a"
    B = "b"


def _load(config: Path | None, overrides: list[str]) -> "Config":
    from dpact_sdr.config.loading import load_config

    return load_config(config, overrides)


def _become(name: str, settings: "Config") -> NoReturn:
    from dpact_sdr.core.settings import to_plain
    from dpact_sdr.hosting.launcher import become_backend

    part = {"name": name, "spec": to_plain(settings.spec())}
    become_backend(replace(settings.backend, endpoint=None), part=part)


def node(
    which: Annotated[
        NodeName, typer.Argument(metavar="a|b", case_sensitive=False, help="The node.")
    ],
    config: ConfigFile = None,
    overrides: Overrides = None,
    plugins: Plugins = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Node a: save the run here [runs/DATE-TIME].")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Start one node of the pair, alone.

    Node a sends. It plays one run with a controller of its own or, if the config has a
    backend.endpoint, serves there for `dpact run`. Node b receives, until its file has arrived or
    it is stopped. Give both the same config, and start `dpact air` unless they have radios.
    """
    use_plugins(plugins)
    overrides = [*_ALONE, *(overrides or ())]
    settings = _load(config, overrides)
    if which is NodeName.A and settings.backend.endpoint is None:
        running.run(config, overrides, out=out, as_json=as_json)
        return
    if out or as_json:
        raise InputError("--out and --json are for the process that plays the run")
    if which is NodeName.B:
        _become("node B", settings)
    from dpact_sdr.hosting.launcher import become_backend

    become_backend(replace(settings.backend, endpoint=None), str(settings.backend.endpoint))


def air(config: ConfigFile = None, overrides: Overrides = None, plugins: Plugins = None) -> None:
    """Start the air between the pair's nodes, alone.

    It holds this config's seed, scenario, jammer and impairments. Ctrl-C stops it.
    """
    use_plugins(plugins)
    _become("the air", _load(config, [*_ALONE, *(overrides or ())]))


def ip_demo(
    config: ConfigFile = None,
    overrides: Overrides = None,
    plugins: Plugins = None,
    out: NewRunFolder = None,
    stay: Annotated[
        bool, typer.Option("--stay", help="Keep the link up for your own programs, until Ctrl-C.")
    ] = False,
) -> None:
    """Ping and run iperf3 across the pair, between two network namespaces.

    It makes the namespaces and their TUN devices, plays the link in real time, and removes them
    again. Without a config, the planner meets a sweeping jammer.
    """
    from dpact_sdr.bringup.ip_demo import ADDRESSES, IpTestbed
    from dpact_sdr.runlog.folder import SUMMARY_FILE, dated_folder
    from dpact_sdr.runlog.summary import Summary

    use_plugins(plugins)
    defaults = [] if config else ["policy.type=planner", "scenario.jammer.type=sweep"]
    overrides = [*defaults, *_ENDLESS_REAL_TIME, *(overrides or ())]
    settings = _load(config, [*_ALONE, *overrides])
    options = [*map(str, filter(None, [config])), *(f"--set={each}" for each in overrides)]
    options += (f"--plugin={path}" for path in plugins or ())
    with (
        contextlib.nullcontext(out) if out else dated_folder("runs") as folder,
        IpTestbed(options, [f"--out={folder}"]) as testbed,
    ):
        say("starting the air and both nodes")
        testbed.await_link(settings.backend.startup_timeout_s)
        with contextlib.suppress(KeyboardInterrupt):
            if stay:
                for name, address in ADDRESSES.items():
                    prefix = " ".join(testbed.prefix(name))
                    say(f"node {name.upper()} is {address}: {prefix} COMMAND")
                say("Ctrl-C ends the link")
                while True:
                    time.sleep(0.5)
                    testbed.raise_if_ended()
            for port in _PORTS:
                testbed.spawn("b", "iperf3", "--server", f"--port={port}", **_QUIET)
            for command in _DEMONSTRATION:
                print(f"\n$ {command.format(**ADDRESSES)}", flush=True)
                with contextlib.suppress(subprocess.TimeoutExpired):
                    testbed.spawn("a", *command.format(**ADDRESSES).split()).wait(_STEP_LIMIT_S)
                testbed.raise_if_ended()
        testbed.finish()
    print()
    figures = json.loads((folder / SUMMARY_FILE).read_text())
    del figures["format_version"]
    show_summary(Summary(**figures), as_json=False)


COMMANDS = (node, air, ip_demo)

"""Runs flowgraphs, in an environment where GNU Radio's tools find our blocks and packages."""

import hashlib
import os
import sys
from pathlib import Path

from dpact_sdr.core import plugins
from dpact_sdr.core.errors import InputError
from dpact_sdr.hosting.launcher import Launch, Program, backend_packages, plugin_tables

_UNLESS_SET = {
    "OPENBLAS_NUM_THREADS": "1",  # its idle threads spin, and no block's matrix needs them
    "GR_CONF_LOG_LOG_LEVEL": "info",  # Debian's GNU Radio prints its debugging
}


def cache_folder() -> Path:
    folder = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "dpact-sdr")
    folder.mkdir(parents=True, exist_ok=True)
    return folder


def companion_environment(block_definitions: Path) -> dict[str, str]:
    """Our packages go on the path through links, because the numpy beside them would break
    GNU Radio."""
    packages, tables = backend_packages(), plugin_tables()
    name = hashlib.sha256(repr((packages, tables)).encode()).hexdigest()[:12]
    folder = cache_folder() / f"packages-{name}"
    metadata = folder / "dpact_sdr_links-0.dist-info"
    metadata.mkdir(parents=True, exist_ok=True)
    for path in packages.values():
        try:
            (folder / path.name).symlink_to(path)
        except FileExistsError:
            continue
    entry_points = "".join(
        f"[{group}]\n" + "".join(f"{name} = {target}\n" for name, target in table.items())
        for group, table in tables.items()
    )
    about = "Metadata-Version: 2.1\nName: dpact-sdr-links\nVersion: 0\n"
    for file, text in (("METADATA", about), ("entry_points.txt", entry_points)):
        if not (metadata / file).exists():
            (metadata / file).write_text(text)

    def first_in(variable: str, path: Path) -> str:
        return os.pathsep.join(filter(None, (str(path), os.environ.get(variable))))

    return {
        "GRC_BLOCKS_PATH": first_in("GRC_BLOCKS_PATH", block_definitions),
        "PYTHONPATH": first_in("PYTHONPATH", folder),
        "PYTHONNOUSERSITE": "1",
        "DPACT_PYTHON": sys.executable,  # a HopTx reads a YAML schedule with it
    }


def flowgraph_command(file: Path) -> tuple[list[str], dict[str, str]]:
    """The command that runs a Companion file or a Python program, and its environment."""
    if not file.is_file():
        raise InputError(f"{file}: no such file")
    backend = plugins.load(plugins.BACKENDS, "gnuradio")
    tools = backend.companion()
    variables = companion_environment(tools.block_definitions)
    environment = {**_UNLESS_SET, **os.environ, **variables}
    if file.suffix == ".py":
        return [backend.interpreter(), "-u", str(file)], environment
    return tools.compile(file, cache_folder(), environment), environment


def flowgraph_launch(file: Path) -> Launch:
    """The same, for one that serves where it is told to, and ends when its standard input does."""
    (*python, program), environment = flowgraph_command(file)
    backend = plugins.load(plugins.BACKENDS, "endpoint")
    command = [*python, "-m", backend.flowgraph_runner, program]
    return lambda endpoint: Program(
        "the flowgraph", command, environment | {backend.endpoint_variable: endpoint}
    )

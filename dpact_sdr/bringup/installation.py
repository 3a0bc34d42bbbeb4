"""`dpact doctor`: what is installed, and what to do about the rest."""

import importlib
import platform
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from importlib import metadata

from dpact_sdr.core import plugins
from dpact_sdr.core.errors import DpactError

_REQUIRED = {
    "numpy": "numpy",
    "scipy": "scipy",
    "numba": "numba",
    "pyzmq": "zmq",
    "pyarrow": "pyarrow",
    "pydantic": "pydantic",
    "PyYAML": "yaml",
    "matplotlib": "matplotlib",
}
_OPTIONAL = {"distributed": "sweep --scheduler", "gymnasium": "dpact_sdr.gym"}


@dataclass(frozen=True)
class Component:
    name: str
    ok: bool
    detail: str
    optional: bool = False


def examine() -> list[Component]:
    python = f"Python {platform.python_version()} at {sys.executable}"
    ours = f"{metadata.version('dpact-sdr')}, on {python}"
    return [Component("dpact-sdr", True, ours), *_libraries(), *_plugins()]


def _libraries() -> Iterator[Component]:
    for name, module in _REQUIRED.items():
        try:
            importlib.import_module(module)
            yield Component(name, True, metadata.version(name))
        except ImportError as error:
            yield Component(name, False, f"{error}; run: pip install --force-reinstall {name}")
    for name, use in _OPTIONAL.items():
        try:
            yield Component(name, True, metadata.version(name), optional=True)
        except metadata.PackageNotFoundError:
            yield Component(name, False, f"for {use}, run: pip install {name}", optional=True)
    try:
        has_curve = importlib.import_module("zmq").has("curve")
    except ImportError:
        return
    advice = "for backends on other machines, install pyzmq from its wheel"
    yield Component("CURVE", has_curve, "built into pyzmq" if has_curve else advice, optional=True)


def _plugins() -> Iterator[Component]:
    for name in sorted(plugins.targets(plugins.BACKENDS)):
        try:
            detail = plugins.load(plugins.BACKENDS, name).describe_installation()
            yield Component(f"backend {name}", True, detail, optional=True)
        except DpactError as error:
            yield Component(f"backend {name}", False, str(error), optional=True)
    for kind, group in (
        ("policies", plugins.POLICIES),
        ("jammers", plugins.JAMMERS),
        ("emitters", plugins.EMITTERS),
    ):
        usable = []
        for name in sorted(plugins.targets(group)):
            try:
                plugins.load(group, name)
                usable.append(name)
            except DpactError as error:
                yield Component(name, False, str(error))
        lines = [" ".join(usable[first : first + 8]) for first in range(0, len(usable), 8)]
        yield Component(kind, bool(usable), "\n".join(lines) or "none; reinstall dpact-sdr")

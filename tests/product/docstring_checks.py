"""Run as `python docstring_checks.py PACKAGE`, under either interpreter."""

import contextlib
import doctest
import importlib
import inspect
import os
import re
import sys
import tempfile
from pathlib import Path

import tomllib

ROOT = Path(__file__).parents[2]


def public_objects(package):
    module = importlib.import_module(package)
    return {name: getattr(module, name) for name in module.__all__}


def failed_examples(package):
    """Each docstring runs in an empty folder, with its package's public names imported."""
    public = public_objects(package)
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    for name, value in public.items():
        for test in doctest.DocTestFinder().find(value, name, globs=public):
            with tempfile.TemporaryDirectory() as folder:
                os.chdir(folder)
                if runner.run(test).failed:
                    yield f"{test.name}: its example fails"
                os.chdir(ROOT)


def unlisted_arguments(package):
    for name, value in public_objects(package).items():
        texts, arguments = [value.__doc__ or ""], []
        if not texts[0] or texts[0].startswith(f"{name}("):  # as `dataclass` writes one
            yield f"{name}: has no docstring"
        if inspect.isclass(value):
            texts.append(value.__init__.__doc__ or "")
        with contextlib.suppress(ValueError):  # an exception that takes only its message
            arguments = list(inspect.signature(value).parameters)
        listed = re.findall(r"^\s*([\w*, ]+):", "\n".join(texts), re.M)
        for argument in arguments:
            if argument not in re.findall(r"\w+", " ".join(listed)):
                yield f"{name}: does not list its argument {argument}"


if __name__ == "__main__":
    sys.path.insert(0, str(ROOT))
    from dpact_sdr.core import plugins

    plugins.adopt(tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["entry-points"])
    sys.exit("\n".join([*failed_examples(sys.argv[1]), *unlisted_arguments(sys.argv[1])]) or None)

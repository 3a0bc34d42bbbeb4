"""Run as `python -I loader.py ORDERS`: starts a backend process under any interpreter.

It exposes the packages that the orders name and nothing else of the controller's environment,
whose numpy would break GNU Radio. It can import nothing of ours until it has done so.
"""

import json
import sys
from importlib.machinery import ModuleSpec, PathFinder


class NamedPackages:
    """An import finder for top-level packages, each with the folder that holds it."""

    def __init__(self, folders: dict[str, str]) -> None:
        self._folders = folders

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        return PathFinder.find_spec(name, [self._folders[name]]) if name in self._folders else None


if __name__ == "__main__":
    orders = json.loads(sys.argv[1])
    sys.meta_path.insert(0, NamedPackages(orders["packages"]))
    sys.meta_path.append(NamedPackages(orders["spares"]))
    from dpact_sdr.hosting.host import main

    sys.exit(main(orders))

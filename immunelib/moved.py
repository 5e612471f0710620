"""Import paths of earlier releases, forwarded to where each module is now. No current code uses them."""

import sys
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

MOVED = {
    "immunelib.cli": "immunelib.commands.cli",
    "immunelib.problems.cities": "immunelib.tsp.cities",
    "immunelib.problems.distances": "immunelib.tsp.distances",
    "immunelib.problems.tsp": "immunelib.tsp.instance",
    "immunelib.problems.tsp_files": "immunelib.tsp.files",
    "immunelib.report.compare": "immunelib.own.comparison",
    "immunelib.report.notebooks": "immunelib.commands.notebooks",
    "immunelib.report.reproduce": "immunelib.commands.reproduce",
    "immunelib.report.site": "immunelib.commands.site",
    "immunelib.report.tsp": "immunelib.commands.tsp",
}


class Forwarder(MetaPathFinder, Loader):
    def find_spec(self, fullname: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        return ModuleSpec(fullname, self) if fullname in MOVED else None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(MOVED[module.__name__])

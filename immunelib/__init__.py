"""Immune-inspired optimisers, replicated from five papers. The names below are the public interface."""

import sys
from importlib import import_module
from typing import TYPE_CHECKING, Any

from immunelib.algorithms import METHODS
from immunelib.engine.ask_tell import Optimizer, Result
from immunelib.engine.minimize import minimize
from immunelib.moved import Forwarder
from immunelib.problems.spaces import Bits, Permutations
from immunelib.version import __version__ as __version__

if TYPE_CHECKING:
    from immunelib.own.auditing import audit
    from immunelib.own.comparison import compare
    from immunelib.own.experiments import paper_options, sweep
    from immunelib.own.judging import judge
    from immunelib.own.stored_runs import load_runs
    from immunelib.tsp.files import read_tsp

__all__ = [
    "METHODS",
    "Bits",
    "Optimizer",
    "Permutations",
    "Result",
    "audit",
    "compare",
    "judge",
    "load_runs",
    "minimize",
    "paper_options",
    "read_tsp",
    "sweep",
]

_LOADED_ON_USE = {
    "audit": "immunelib.own.auditing",
    "compare": "immunelib.own.comparison",
    "judge": "immunelib.own.judging",
    "load_runs": "immunelib.own.stored_runs",
    "paper_options": "immunelib.own.experiments",
    "read_tsp": "immunelib.tsp.files",
    "sweep": "immunelib.own.experiments",
}

sys.meta_path.append(Forwarder())


if not TYPE_CHECKING:  # a type checker would take any misspelt name for one of these

    def __getattr__(name: str) -> Any:
        if name not in _LOADED_ON_USE:
            raise AttributeError(f"module 'immunelib' has no attribute {name!r}")
        return getattr(import_module(_LOADED_ON_USE[name]), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})

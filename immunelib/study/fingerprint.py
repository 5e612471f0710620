"""A digest of the code that makes a cell's runs. Comments and docstrings do not count."""

import ast
import hashlib
import io
import tokenize
from functools import cache
from pathlib import Path

from immunelib.algorithms import method_class
from immunelib.locations import PACKAGE
from immunelib.study.cell import Cell

_COMPUTE_NOTHING = ("immunelib.checks", "immunelib.algorithms")  # input checks, and the list of names


def _source_file(module: str) -> Path:
    return PACKAGE.parent.joinpath(*module.split(".")).with_suffix(".py")


def bare_code(source: str) -> str:
    """Source without comments, docstrings or blank lines: the same text under every Python version."""
    lines = source.splitlines()
    for token in tokenize.generate_tokens(io.StringIO(source).readline):
        if token.type == tokenize.COMMENT:
            lines[token.start[0] - 1] = lines[token.start[0] - 1][: token.start[1]]
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef) and ast.get_docstring(node):
            for number in range(node.body[0].lineno - 1, node.body[0].end_lineno or 0):
                lines[number] = ""
    return "\n".join(line.rstrip() for line in lines if line.strip())


@cache
def _read(module: str) -> tuple[str, frozenset[str]]:
    """A module's bare code, and the modules of this package that it imports."""
    source, names = _source_file(module).read_text(encoding="utf-8"), set()
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.ImportFrom) and node.module:
            names |= {node.module, *(f"{node.module}.{alias.name}" for alias in node.names)}
        elif isinstance(node, ast.Import):
            names |= {alias.name for alias in node.names}
    return bare_code(source), frozenset(filter(_is_ours, names))


def _is_ours(module: str) -> bool:
    if not module.startswith("immunelib.") or module in _COMPUTE_NOTHING:
        return False
    path = _source_file(module)  # by its exact name: some file systems take a class PSO for pso.py
    return path.is_file() and path.name in (sibling.name for sibling in path.parent.iterdir())


@cache
def _digest(*roots: str) -> str:
    seen, waiting = set(), set(filter(_is_ours, roots))
    while waiting:
        seen.add(module := waiting.pop())
        waiting |= _read(module)[1] - seen
    return hashlib.sha256("\n".join(_read(module)[0] for module in sorted(seen)).encode()).hexdigest()[:16]


def fingerprint(cell: Cell) -> str:
    """Covers the method, the problem, the making of a run, and all that these import."""
    method = cell.method.split(":")[0] if ":" in cell.method else method_class(cell.method).__module__
    return _digest(method, type(cell.problem).__module__, Cell.__module__)

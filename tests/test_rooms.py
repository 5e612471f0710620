"""The layout: imports run one way, and the paths of earlier releases still lead somewhere."""

import ast
from importlib import import_module

import pytest
from support import ROOT

from immunelib.moved import MOVED

# A room imports only itself and those before it.
ROOMS = (
    "problems", "algorithms", "engine", "tsp", "runs", "study",
    "bias", "papers", "report", "lessons", "own", "commands",
)  # fmt: skip
PACKAGE = ROOT / "immunelib"


def imported_by(path):
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.ImportFrom):
            yield from (node.module, *(f"{node.module}.{alias.name}" for alias in node.names))
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


def test_every_room_is_known_has_tests_and_says_what_it_holds():
    assert {path.parent.name for path in PACKAGE.glob("*/__init__.py")} == set(ROOMS)
    for room in ROOMS:
        assert import_module(f"immunelib.{room}").__doc__
        assert any((ROOT / "tests" / room).glob("test_*.py"))


@pytest.mark.parametrize("room", ROOMS)
def test_imports_run_one_way(room):
    for path in (PACKAGE / room).rglob("*.py"):
        rooms = {name.split(".")[1] for name in imported_by(path) if name.startswith("immunelib.")}
        assert not rooms & set(ROOMS[ROOMS.index(room) + 1 :]), path


@pytest.mark.parametrize("room", ROOMS[:-1])
def test_only_the_commands_import_the_top_of_the_package(room):
    """The top hands out what `own` defines, so it comes after that room."""
    for path in (PACKAGE / room).rglob("*.py"):
        assert "immunelib" not in imported_by(path), path


@pytest.mark.parametrize("old", MOVED)
def test_an_old_path_gives_the_module_itself(old):
    assert import_module(old) is import_module(MOVED[old])


def test_no_current_code_uses_an_old_path():
    for folder in ("immunelib", "benchmarks", "docs"):
        for path in (ROOT / folder).rglob("*.py"):
            assert not MOVED.keys() & set(imported_by(path)), path
    for path in (ROOT / "notebooks").glob("*.ipynb"):
        assert not [old for old in MOVED if f"{old} " in path.read_text(encoding="utf-8")], path

"""The README and the docs: their tables are current, their links lead somewhere, their examples run."""

import re
import runpy
import shlex

import pytest
from support import ROOT

from immunelib.commands import reproduce
from immunelib.commands.cli import main, parser

GENERATE = runpy.run_path(str(ROOT / "docs" / "generate.py"))
pytestmark = pytest.mark.parametrize("page", GENERATE["PAGES"], ids=lambda page: page.name)


def blocks(page, language):
    return re.findall(
        rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE
    )


def test_generated_tables_are_current(page):
    assert page.read_text(encoding="utf-8") == GENERATE["current"](page), "run `python docs/generate.py`"


def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text(encoding="utf-8")):
        assert (page.parent / target).exists(), target


def test_examples_run(page, tmp_path, monkeypatch):
    """Python and `immunelib tsp` run in full. Commands that take minutes run up to their first notebook."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(reproduce, "execute", lambda *given: None)
    monkeypatch.setattr(reproduce, "connect", lambda address: (tmp_path / "client").open("w"))
    namespace = {"__name__": "example"}
    for code in blocks(page, "python"):
        exec(compile(code, page.name, "exec"), namespace)
    targets = (ROOT / "Makefile").read_text(encoding="utf-8")
    for line in "".join(blocks(page, "sh")).splitlines():
        program, *arguments = shlex.split(line, comments=True) or [""]
        if program == "make":
            assert f"\n{arguments[0]}:" in targets
        elif program == "immunelib" and arguments[0] in ("reproduce", "audit", "tsp"):
            assert main(arguments) == 0, line
        elif program == "immunelib":
            assert parser().parse_args(arguments).action

"""`immunelib reproduce`: check all that was asked for, then do it."""

import ast
import sys
import time
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import nbformat

from immunelib.checks import known, typed
from immunelib.commands.notebooks import NotebookFailed, execute
from immunelib.locations import BUNDLE, partial_folder, results_folder
from immunelib.papers import PAPERS
from immunelib.report.parameters import Settings, resolve
from immunelib.report.workspace import clear_journal
from immunelib.study.repeats import connect

# In the order in which they run: the overview reads the others' verdicts.
NOTEBOOKS = {**PAPERS, "audit": "06_audit", "your_problem": "07_your_problem", "overview": "00_overview"}


def declared_parameters(key: str) -> dict[str, Any]:
    """The names and values in a notebook's `parameters` cell."""
    notebook = nbformat.read(BUNDLE / "notebooks" / f"{NOTEBOOKS[key]}.ipynb", as_version=4)
    (cell,) = (cell for cell in notebook.cells if "parameters" in cell.metadata.get("tags", ()))
    statements = (node for node in ast.parse(cell.source).body if isinstance(node, ast.Assign))
    return {ast.unparse(node.targets[0]): ast.literal_eval(node.value) for node in statements}


def _read_value(name: str, text: str, usual: Any) -> Any:
    """A value typed on the command line, as the type of the parameter's usual value."""
    if isinstance(usual, bool):
        return typed(name, {"true": True, "false": False}.get(text.lower(), text), bool)
    if isinstance(usual, str):
        return text
    kind = int if usual is None else type(usual)
    try:
        value: Any = kind(text)
    except ValueError:
        value = text
    return typed(name, value, kind)


def plan(
    names: Sequence[str], assignments: Sequence[str], flags: Mapping[str, Any]
) -> dict[str, dict[str, Any]]:
    """The parameters of each notebook to run. Raises ValueError for anything that one would refuse."""
    by_file = {file: key for key, file in NOTEBOOKS.items()}
    wanted = {known("paper", by_file.get(Path(name).stem, name), NOTEBOOKS) for name in names} or NOTEBOOKS
    declared = {key: declared_parameters(key) for key in NOTEBOOKS if key in wanted}
    usual = {name: value for values in declared.values() for name, value in values.items()}
    given = dict(flags)
    for assignment in assignments:
        name, equals, text = assignment.partition("=")
        if not equals:
            raise ValueError(f"-p takes NAME=VALUE, such as -p runs=10, not {assignment!r}.")
        given[name] = _read_value(name, text, usual[known("parameter", name, usual)])
    Settings.of(given)
    plans = {
        key: {n: v for n, v in given.items() if n in values or n == "out"} for key, values in declared.items()
    }
    for key in plans.keys() & PAPERS.keys():
        resolve(key, plans[key])
    if given.get("scheduler"):
        connect(given["scheduler"]).close()
    return plans


def _prune(root: Path, key: str) -> None:
    """Remove stored runs that the recomputation just ended did not use."""
    used = {path.name for path in (partial_folder(root, key) / "runs").glob("*.jsonl")}
    for path in (results_folder(root, key) / "runs").glob("*.jsonl"):
        if path.name not in used:
            path.unlink()


def reproduce(plans: Mapping[str, Mapping[str, Any]], prune: bool = False) -> int:
    """Run the planned notebooks, and return how many failed."""
    root, failed = Settings.of(next(iter(plans.values()))).root, 0
    for key, parameters in plans.items():
        began = time.monotonic()
        print(f"{NOTEBOOKS[key]}: running", file=sys.stderr)
        try:
            execute(NOTEBOOKS[key], parameters, root, declared_parameters(key))
        except NotebookFailed as failure:
            failed += 1
            print(f"{failure}\nIts earlier results are unchanged.", file=sys.stderr)
        else:
            print(f"{NOTEBOOKS[key]}: done in {time.monotonic() - began:.0f} s", file=sys.stderr)
    for key in () if failed else plans:  # kept until now, so that the same command resumes
        if prune and (plans[key].get("recompute") or plans[key].get("recompute_audit")):
            _prune(root, key)
        clear_journal(root, key)
    print(f"{len(plans) - failed} of {len(plans)} notebooks written to {root}")
    return failed

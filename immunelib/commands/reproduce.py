"""`immunelib reproduce`: check all that was asked for, then do it."""

import ast
import threading
import time
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import nbformat
from IPython.core.inputtransformer2 import TransformerManager
from tqdm import tqdm

from immunelib.checks import known, typed
from immunelib.commands.batch import Batch, side_by_side, tell
from immunelib.commands.kernel import NotebookFailed
from immunelib.commands.notebooks import execute
from immunelib.locations import BUNDLE
from immunelib.papers import PAPERS
from immunelib.report import agreement
from immunelib.report.parameters import SHARED, Settings, resolve, varied_by
from immunelib.report.safe_writing import OutFolder, holding
from immunelib.runs.repeats import connect

# In the order in which they start: the papers take longest, and the overview waits for what it reads.
NOTEBOOKS = {**PAPERS, "audit": "06_audit", "your_problem": "07_your_problem", "examples": "08_examples"}
NOTEBOOKS["overview"] = "00_overview"
READ_BY_OVERVIEW = {*PAPERS, "audit"}


def declared_parameters(key: str) -> dict[str, Any]:
    """The names in a notebook's `parameters` cell, with their values. That of an expression is `...`."""
    path = BUNDLE / "notebooks" / f"{NOTEBOOKS[key]}.ipynb"
    try:
        cells = nbformat.read(path, as_version=4).cells
        source = next((c.source for c in cells if "parameters" in c.metadata.get("tags", ())), "")
        statements = ast.parse(TransformerManager().transform_cell(source), "its parameters cell").body
    except Exception as error:  # nbformat raises many kinds
        raise NotebookFailed(f"{path} cannot be read: {error}") from error
    declared: dict[str, Any] = {}
    for node in statements:
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            continue
        names = [n.id for n in ast.walk(node) if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Store)]
        declared |= dict.fromkeys(names, ...)
        if isinstance(node, ast.Assign | ast.AnnAssign) and node.value and len(names) == 1:
            declared[names[0]] = _literal(node.value, ...)
    return declared


def _literal(code: str | ast.expr, otherwise: Any) -> Any:
    try:
        return ast.literal_eval(code)
    except (ValueError, SyntaxError, TypeError):
        return otherwise


def _read_value(name: str, text: str, usual: Any) -> Any:
    """A value typed on the command line, as the type of the parameter's usual value."""
    if isinstance(usual, bool):
        return typed(name, {"true": True, "false": False}.get(text.lower(), text), bool)
    if isinstance(usual, str):
        return text
    kind = int if name == "runs" else type(usual)
    if kind in (list, tuple, set, dict) and _literal(text, ...) is ...:
        raise ValueError(f"{name} must be written as in Python, such as {usual!r}, not {text!r}.")
    if kind not in (int, float):  # a teacher's own parameter, such as a list
        return _literal(text, text)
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
    declared = {key: SHARED | (varied_by(key) if key in PAPERS else {}) for key in NOTEBOOKS if key in wanted}
    for key in declared:
        try:
            declared[key] = declared_parameters(key)
        except NotebookFailed as failure:  # among several, it fails in its turn, and the others still run
            if len(declared) == 1:
                raise ValueError(str(failure)) from failure
    usual = {name: value for values in declared.values() for name, value in values.items()}
    for known_types in (SHARED, *map(varied_by, declared.keys() & PAPERS.keys())):
        usual |= {name: value for name, value in known_types.items() if name in usual}
    given = dict(flags)
    for assignment in assignments:
        name, equals, text = assignment.partition("=")
        if not equals:
            raise ValueError(f"-p takes NAME=VALUE, such as -p runs=10, not {assignment!r}.")
        given[name] = _read_value(name, text, usual[known("parameter", name, usual)])
    Settings.of(given)
    plans = {
        key: {n: v for n, v in given.items() if n in values or n in ("out", "jobs")}
        for key, values in declared.items()
    }
    for key in plans.keys() & PAPERS.keys():
        resolve(key, {name: v for name, v in plans[key].items() if name in SHARED | varied_by(key)})
    if given.get("scheduler"):
        connect(given["scheduler"]).close()
    return plans


def _run(folder: OutFolder, parameters: Mapping[str, Any], batch: Batch) -> bool:
    """Leave the notebook with all that it saved, or else everything as it was. True if it succeeded."""
    name, began = NOTEBOOKS[folder.key], time.monotonic()
    tell(f"{name}: running")
    folder.saved_list.unlink(missing_ok=True)
    record = folder.results / agreement.RECORD
    earlier = record.read_bytes() if record.is_file() and not parameters.get("recompute") else b""
    try:
        source = BUNDLE / "notebooks" / f"{name}.ipynb"
        execute(source, parameters, folder, declared_parameters(folder.key), batch)
        folder.keep()
    except NotebookFailed as failure:
        tell(
            f"{failure}\nIts earlier results are unchanged, and its finished runs are kept for the next try."
        )
        return False
    finally:
        folder.undo()
    tell(f"{name}: done in {time.monotonic() - began:.0f} s")
    if record in folder.saved():  # never that of an earlier run
        tqdm.write(f"{name}: {agreement.summary(record, record.read_bytes() == earlier)}")
    return True


def _tidy_up(folder: OutFolder, parameters: Mapping[str, Any], prune: bool) -> None:
    saved = folder.saved()
    if not saved:  # the notebook did not call `finish`
        return
    if prune and (parameters.get("recompute") or parameters.get("recompute_audit")):
        folder.prune_runs(saved)
    if prune and (moved := folder.prune_outputs(saved)):
        tell(
            f"{NOTEBOOKS[folder.key]}: {len(moved)} files that it no longer writes are now in {folder.pruned}"
        )
    folder.clear_journal(path.name for path in saved)
    folder.saved_list.unlink()


def reproduce(plans: Mapping[str, Mapping[str, Any]], prune: bool = False) -> int:
    """Run the planned notebooks side by side, and return how many failed."""
    shared = Settings.of({name: value for plan in plans.values() for name, value in plan.items()})
    ended = {key: threading.Event() for key in plans}

    def work(key: str, batch: Batch) -> bool:
        try:
            if key == "overview":
                for other in READ_BY_OVERVIEW & plans.keys():
                    ended[other].wait()
            batch.wait_for_cores()
            return _run(OutFolder(shared.root, key), plans[key], batch)
        finally:
            ended[key].set()

    with holding(shared.root, plans):
        failed = side_by_side(work, plans, shared.jobs).count(False)
        if not failed:  # the journals are kept until now, so that the same command resumes
            for key, parameters in plans.items():
                _tidy_up(OutFolder(shared.root, key), parameters, prune)
    print(f"{len(plans) - failed} of {len(plans)} notebooks written to {shared.root}")
    return failed

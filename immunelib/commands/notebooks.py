"""Run a notebook through papermill, on this environment's kernel, and clean what it leaves."""

import json
import logging
import os
import sys
import tempfile
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from unittest.mock import patch

import nbformat
import papermill
from tqdm import tqdm

from immunelib.locations import BUNDLE, write_whole
from immunelib.report.workspace import KEEP_JOURNAL
from immunelib.study.progress import PROGRESS_FILE, read_progress

KERNEL = "immunelib-this-environment"
OPERATIONAL = ("out", "jobs", "recompute", "retime", "scheduler")  # these never change a result
WIDGET = "application/vnd.jupyter.widget-view+json"
AUTHORED = ("tags", "slideshow", "jupyter")  # the cell metadata that an author sets


class NotebookFailed(Exception):
    pass


@contextmanager
def _own_kernel(scratch: Path) -> Iterator[None]:
    """A `python3` kernel elsewhere on Jupyter's path could win, so register ours under another name."""
    command = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
    spec = {"argv": [*command, "--log-level=CRITICAL"], "display_name": KERNEL, "language": "python"}
    write_whole(scratch / "kernels" / KERNEL / "kernel.json", json.dumps(spec))
    variables = {"JUPYTER_PATH": str(scratch), PROGRESS_FILE: str(scratch / "progress"), KEEP_JOURNAL: "1"}
    with patch.dict(os.environ, variables):
        yield


@contextmanager
def _progress_bar(name: str, report: Path) -> Iterator[None]:
    ended = threading.Event()

    def follow() -> None:
        while read_progress(report) is None:
            if ended.wait(0.2):
                return
        with tqdm(desc=name, unit="run", mininterval=0.2 if sys.stderr.isatty() else 15) as bar:
            for last in iter(lambda: ended.wait(0.2), None):
                done, bar.total = read_progress(report) or (bar.n, bar.total)
                bar.update(done - bar.n)
                if last:
                    return

    thread = threading.Thread(target=follow, daemon=True)
    thread.start()
    try:
        yield
    finally:
        ended.set()
        thread.join()


def _assignments(parameters: Mapping[str, Any]) -> str:
    return "\n".join(f"{name} = {value!r}" for name, value in parameters.items())


def clean(notebook: Any, kept: Mapping[str, Any]) -> list[str]:
    """Remove times, paths and widget ids, leaving the `kept` parameters. Return any warnings shown."""
    notebook.metadata = nbformat.from_dict({
        "kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"},
        "language_info": {"name": "python", "pygments_lexer": "ipython3"},
    })  # fmt: skip
    for cell in list(notebook.cells):
        if "injected-parameters" in cell.metadata.get("tags", ()):
            cell.source = "# Parameters of this run\n" + _assignments(kept)
            if not kept:
                notebook.cells.remove(cell)
    warnings, executed = [], 0
    for position, cell in enumerate(notebook.cells):
        cell.id = f"cell-{position}"
        cell.metadata = nbformat.from_dict({k: v for k, v in cell.metadata.items() if k in AUTHORED and v})
        if cell.cell_type == "code":
            cell.execution_count = executed = executed + 1
            warnings += [output.text for output in cell.outputs if output.get("name") == "stderr"]
            cell.outputs = [output for output in cell.outputs if output.get("name") != "stderr"]
            for output in cell.outputs:
                output.get("data", {}).pop(WIDGET, None)
                if "execution_count" in output:
                    output.execution_count = executed
    return warnings


def execute(name: str, parameters: Mapping[str, Any], root: Path, usual: Mapping[str, Any]) -> None:
    """Run the bundle's notebook `name`, and write it under `root` only if it succeeds."""
    logging.getLogger("papermill").setLevel(logging.ERROR)
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        try:
            with _own_kernel(scratch), _progress_bar(name, scratch / "progress"):
                notebook = papermill.execute_notebook(
                    nbformat.read(BUNDLE / "notebooks" / f"{name}.ipynb", as_version=4), None,
                    parameters={**parameters, "out": str(root)}, kernel_name=KERNEL, language="python",
                    progress_bar=False, request_save_on_cell_execute=False, cwd=scratch,
                )  # fmt: skip
        except papermill.PapermillExecutionError as error:
            raise NotebookFailed(
                f"{name} failed in cell {error.exec_count}: {error.ename}: {error.evalue}"
            ) from error
        except RuntimeError as error:  # the kernel died
            raise NotebookFailed(f"{name} failed: {error}") from error
    if any(cell.metadata.papermill.status != "completed" for cell in notebook.cells):
        raise KeyboardInterrupt  # papermill swallows it
    kept = {k: v for k, v in parameters.items() if k not in OPERATIONAL and v != usual[k]}
    for warning in clean(notebook, kept):
        print(f"{name}: {warning.rstrip()}", file=sys.stderr)
    write_whole(root / "notebooks" / f"{name}.ipynb", nbformat.writes(notebook) + "\n")

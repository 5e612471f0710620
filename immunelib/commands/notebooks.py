"""Run a notebook, and save it without the traces of one run, and without losing anyone's edits."""

import json
from collections.abc import Mapping
from hashlib import sha256
from itertools import count
from pathlib import Path
from typing import Any

import nbformat

from immunelib.commands import kernel
from immunelib.commands.batch import Batch, tell
from immunelib.commands.kernel import NotebookFailed, as_code
from immunelib.commands.pages import WIDGET
from immunelib.report.safe_writing import COMMAND_HOLDS, OutFolder

# These say how to run a notebook this once. Left in it, they would act again at every "Run All".
OPERATIONAL = ("out", "jobs", "recompute", "recompute_audit", "retime", "scheduler")
WRITTEN_AS = "immunelib_digest"  # in a copy's metadata: the `_typed_digest` that it was written with
OF_ONE_RUN = ("papermill", "widgets", "execution", "ExecuteTime", "trusted", WRITTEN_AS)  # in metadata
LANGUAGE = {"name": "python", "pygments_lexer": "ipython3"}  # earlier copies' digests hold only this
KERNEL_METADATA = {
    "kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"},
    "language_info": LANGUAGE
    | {"file_extension": ".py", "mimetype": "text/x-python", "nbconvert_exporter": "python"},
}


def _lasting(metadata: Mapping[str, Any]) -> dict[str, Any]:
    return {k: v for k, v in metadata.items() if k not in OF_ONE_RUN and (k, v) != ("tags", [])}


def _lasting_outputs(outputs: list[Any]) -> list[Any]:
    """Without warnings and widgets. Timing decides where a kernel splits printed text, so it is joined."""
    kept: list[Any] = []
    for output in outputs:
        output.get("data", {}).pop(WIDGET, None)
        if output.get("name") == "stderr" or output.get("data") == {}:
            continue
        if kept and kept[-1].output_type == output.output_type == "stream":
            kept[-1].text += output.text
        else:
            kept.append(output)
    return kept


def clean(notebook: Any, kept: Mapping[str, Any]) -> None:
    """Remove times, paths and widget ids, leaving the `kept` parameters."""
    notebook.metadata = nbformat.from_dict(_lasting(notebook.metadata) | KERNEL_METADATA)
    for cell in list(notebook.cells):
        if "injected-parameters" in cell.metadata.get("tags", ()):
            assignments = (f"{name} = {as_code(value)}" for name, value in kept.items())
            cell.source = "\n".join(["# Parameters of this run", *assignments])
            cell.id, cell.metadata.slideshow = "parameters-of-this-run", {"slide_type": "skip"}
            if not kept:
                notebook.cells.remove(cell)
    executed = 0
    for cell in notebook.cells:
        if cell.cell_type == "code" and cell.metadata.papermill.status != "pending":
            cell.execution_count = executed = executed + 1
            cell.outputs = _lasting_outputs(cell.outputs)
            for output in cell.outputs:
                if "execution_count" in output:
                    output.execution_count = executed
        cell.metadata = nbformat.from_dict(_lasting(cell.metadata))


def keep_kernel_metadata(model: dict[str, Any], **others: Any) -> None:
    """A `pre_save_hook` for JupyterLab, which would write its Python's version into each open notebook."""
    metadata = model["content"]["metadata"] if model["type"] == "notebook" else {}
    if metadata.get("kernelspec", {}).get("name") == "python3":
        metadata.update(KERNEL_METADATA)


def _typed_digest(notebook: Any) -> str:
    """A digest of what a person can edit. Running and saving a notebook does not change it."""
    cells = [(c.cell_type, c.source, c.get("attachments"), _lasting(c.metadata)) for c in notebook.cells]
    typed = [cells, _lasting(notebook.metadata) | KERNEL_METADATA | {"language_info": LANGUAGE}]
    return sha256(json.dumps(typed, sort_keys=True).encode()).hexdigest()[:16]


def _is_edited(path: Path, originals: set[str]) -> bool:
    try:
        notebook = nbformat.read(path, as_version=4)
        return _typed_digest(notebook) not in {*originals, notebook.metadata.get(WRITTEN_AS)}
    except Exception:  # it is damaged in some way, but may hold work
        return True


def _save(notebook: Any, source: Path, source_digest: str, folder: OutFolder) -> None:
    """A file that is neither the source as it was run, nor as an earlier command left it, is kept aside."""
    path, digest = folder.root / "notebooks" / source.name, _typed_digest(notebook)
    if path != source.parent.resolve() / source.name:
        notebook.metadata[WRITTEN_AS] = digest
    text = nbformat.writes(notebook) + "\n"
    if path.is_file() and _is_edited(path, {source_digest, digest}):
        places = (path.parent / "edited" / f"{path.stem}-{number}.ipynb" for number in count(1))
        aside = next(place for place in places if not place.exists())
        folder.write({aside: path.read_bytes(), path: text})
        tell(f"{source.stem}: {path} seems to have been edited. It is kept as {aside}")
    else:
        folder.write({path: text})


def _read(source: Path) -> Any:
    notebook = nbformat.read(source, as_version=4)
    if notebook.nbformat_minor < 5:  # its cells have no ids, and papermill would draw random ones
        notebook.nbformat_minor = 5
        for position, cell in enumerate(notebook.cells):
            cell.id = f"cell-{position}"
    return notebook


def execute(
    source: Path, parameters: Mapping[str, Any], folder: OutFolder, usual: Mapping[str, Any], batch: Batch
) -> None:
    """Run a notebook, and write it to `folder` only if it succeeds. `sys.exit()` is an early success."""
    name, notebook = source.stem, _read(source)
    source_digest, variables = _typed_digest(notebook), {COMMAND_HOLDS: str(folder.partial)}
    notebook = kernel.run(notebook, source, {**parameters, "out": str(folder.root)}, variables, batch)
    if any(cell.metadata.papermill.status != "completed" for cell in notebook.cells):
        tell(f"{name}: a cell called sys.exit(), so the later cells were not run.")
    lasting = {k: v for k, v in parameters.items() if k not in OPERATIONAL}
    clean(notebook, {k: v for k, v in lasting.items() if repr(v) != repr(usual[k])})
    try:
        _save(notebook, source, source_digest, folder)
    except OSError as error:
        raise NotebookFailed(f"{name} could not be written: {error}") from error

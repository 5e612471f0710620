"""The committed notebooks and results are what today's code gives, and these checks can fail."""

import io
import re
import shutil
import subprocess
import sys

import nbformat
import pandas as pd
import pytest
from nbclient import NotebookClient
from support import ROOT, copy_from_root, files_under, importing_from, read_notebook

from immunelib.commands.reproduce import NOTEBOOKS
from immunelib.locations import results_folder
from immunelib.papers import PAPERS
from immunelib.report.agreement import EXPECTED


def run_pytest(folder, *arguments, **how):
    command = [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", *arguments]
    return subprocess.run(command, cwd=folder, capture_output=True, encoding="utf-8", errors="replace", **how)


def validate(notebook, folder):
    """Strict nbval, which would pass a cell that was never run."""
    assert all(cell.execution_count for cell in notebook.cells if cell.cell_type == "code"), (
        "outputs are missing"
    )
    nbformat.write(notebook, folder / "copy.ipynb")
    done = run_pytest(folder, "-x", "--nbval", "--nbval-current-env", "copy.ipynb")
    assert done.returncode == 0, done.stdout[-4000:]


@pytest.mark.parametrize("key", NOTEBOOKS)
def test_a_notebook_gives_its_committed_outputs_and_files(key, tmp_path):
    validate(read_notebook(NOTEBOOKS[key]), tmp_path)
    for name, content in files_under(tmp_path / "out").items():
        assert (ROOT / name).is_file(), f"{name} is not committed: run `make figures`"
        # Pictures may differ by a pixel between platforms, so the numbers that they draw are compared.
        if name.startswith("data") and not name.endswith("run.json"):
            assert content == (ROOT / name).read_bytes(), f"{name} is stale: run `make figures`"


@pytest.mark.parametrize("name", NOTEBOOKS.values())
def test_a_notebook_holds_no_path_warning_or_parameter_of_one_machine(name):
    notebook = read_notebook(name)
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    assert not any(output.output_type == "error" or output.get("name") == "stderr" for output in outputs)
    assert not re.search(
        r'site-packages|injected-parameters|model_id|[ "]/(home|root|tmp)/', nbformat.writes(notebook)
    )


@pytest.mark.parametrize("key", NOTEBOOKS)
def test_every_figure_of_results_has_its_numbers(key):
    for path in (ROOT / "figures" / key).glob("[!.]*.png"):
        is_diagram = path.stem.endswith("_flow")
        assert is_diagram or (results_folder(ROOT, key) / "tidy" / f"{path.stem}.csv").is_file(), path.name


@pytest.mark.parametrize("name", NOTEBOOKS.values())
def test_every_table_has_a_caption(name):
    for cell in read_notebook(name).cells:
        for output in cell.get("outputs", ()):
            shown = output.get("data", {}).get("text/html", "")
            assert shown.count("<table") == shown.count("<caption"), cell.source


@pytest.mark.parametrize("name", NOTEBOOKS.values())
@pytest.mark.slow
def test_any_code_cell_can_be_run_again_after_run_all(name, tmp_path):
    """From the last to the first, so that each meets the names that later cells have bound."""
    cells = [cell.source for cell in read_notebook(name).cells if cell.cell_type == "code"]
    twice = nbformat.v4.new_notebook(cells=[*map(nbformat.v4.new_code_cell, cells + cells[::-1])])
    NotebookClient(twice, kernel_name="python3", resources={"metadata": {"path": tmp_path}}).execute()


@pytest.mark.parametrize("key", PAPERS)
def test_the_verdicts_that_a_rerun_is_compared_with_are_the_committed_ones(key):
    """From git, since `make figures` overwrites the files, and on another CPU gives other verdicts."""
    command = ["git", "show", f"HEAD:./data/results/{key}/verdicts.csv"]
    if not shutil.which("git") or (done := subprocess.run(command, cwd=ROOT, capture_output=True)).returncode:
        pytest.skip("These verdicts are not in git.")
    expected = pd.read_csv(EXPECTED / f"{key}.csv", dtype=str)
    assert expected.equals(pd.read_csv(io.BytesIO(done.stdout), dtype=str)[expected.columns]), (
        "run `make expected`"
    )


@pytest.mark.slow
def test_a_changed_number_in_an_output_is_caught(tmp_path):
    notebook = read_notebook(NOTEBOOKS["overview"])
    outputs = (output.get("data", {}) for cell in notebook.cells for output in cell.get("outputs", ()))
    prose = next(data for data in outputs if re.search(r"\d", data.get("text/markdown", "")))
    prose["text/markdown"] = re.sub(
        r"\d+", lambda found: str(int(found[0]) + 1), prose["text/markdown"], count=1
    )
    with pytest.raises(AssertionError, match="mismatch"):
        validate(notebook, tmp_path)


def test_a_notebook_stripped_of_outputs_is_caught(tmp_path):
    notebook = read_notebook(NOTEBOOKS["overview"])
    for cell in notebook.cells:
        if cell.cell_type == "code":
            cell.outputs, cell.execution_count = [], None
    with pytest.raises(AssertionError, match="outputs are missing"):
        validate(notebook, tmp_path)


@pytest.mark.slow
def test_results_left_stale_by_a_changed_algorithm_are_caught(tmp_path):
    copy_from_root(tmp_path, "immunelib", "tests", "data/published", "data/results/pclonalg")
    shutil.copy(ROOT / "pyproject.toml", tmp_path)
    source = tmp_path / "immunelib" / "algorithms" / "pso.py"
    source.write_bytes(source.read_bytes().replace(b"v += swarm_pull", b"v += 0.9 * swarm_pull"))
    chosen = "pclonalg and (todays_code or first_generations)"
    done = run_pytest(tmp_path, "tests/papers/test_protocols.py", "-k", chosen, env=importing_from(tmp_path))
    assert "2 failed" in done.stdout
    assert done.stdout.count("AssertionError") >= 2

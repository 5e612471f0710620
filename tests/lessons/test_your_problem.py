"""07_your_problem takes a user's function, and 06_audit and 08_examples survive cells that are run again."""

import re

import numpy as np
import pytest
from support import read_notebook


def code_of(name):
    return [cell for cell in read_notebook(name).cells if cell.cell_type == "code"]


def run(cells, namespace):
    for cell in cells:
        exec(cell.source, namespace)
        if "parameters" in cell.metadata.get("tags", ()):
            namespace |= {"profile": "quick", "jobs": 1}


def with_users_cell(source):
    cells = code_of("07_your_problem")
    (own,) = [cell for cell in cells if "your-function" in cell.metadata.get("tags", ())]
    own.source = source
    return cells


def printed_answer(capsys):
    value, point = re.findall(r"value found: (\S+), by .* at x =\n\[([^]]*)", capsys.readouterr().out)[-1]
    return float(value), np.array(point.split(), dtype=float)


@pytest.mark.parametrize("size", [1, 2, 3, 4, 10])
def test_a_plain_function_gets_its_best_point_and_only_its_figure(size, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    source = f"""
def objective(x):
    return 7 + sum((float(value) - 2) ** 2 for value in x)
bounds = [(0, 3)] * {size}"""
    run(with_users_cell(source), {})
    value, point = printed_answer(capsys)
    np.testing.assert_allclose(point, np.full(size, 2), atol=0.1)
    assert value == pytest.approx(7 + ((point - 2) ** 2).sum())
    saved = {path.name for path in tmp_path.rglob("*") if path.suffix in (".png", ".pdf", ".csv")}
    assert saved == {"comparison.png", "comparison.pdf", "comparison.csv"}


def test_maximising_prints_the_highest_run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    source = "objective, bounds, maximize = lambda x: 7 - ((x - 2) ** 2).sum(), [(0, 3)] * 3, True"
    run(with_users_cell(source), {})
    value, point = printed_answer(capsys)
    assert value == pytest.approx(7)
    np.testing.assert_allclose(point, 2, atol=0.01)


def test_the_users_names_are_neither_changed_nor_read(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    names = (
        "repeats, samples, points, methods, comparison, workspace, profile, seed, out, runs, jobs, min, max"
    )
    source = f"""
{names.replace(",", " =")} = 0.5
def objective(x):
    return ((x - sum([{names}]) / 13) ** 2).sum()
bounds = [(0, 3)] * 2"""
    cells, namespace = with_users_cell(source), {}
    for again in (cells, cells[-1:], cells):  # Run All, the result's cell, and Run All
        run(again, namespace)
        np.testing.assert_allclose(printed_answer(capsys)[1], 0.5, atol=0.01)
    added = set(namespace) - {*names.split(", "), "objective", "bounds", "maximize", "__builtins__"}
    assert all(name.startswith("immunelib") for name in added), added


@pytest.mark.parametrize(("name", "count"), [("06_audit", 4), ("08_examples", 3)])
def test_any_cell_can_be_run_again(name, count, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    cells = code_of(name)
    run(cells, namespace := {})
    run(cells[::-1], namespace)
    figures = {path.stem for path in tmp_path.glob("out/figures/*/*.png")}
    assert len(figures) == count
    assert figures <= {path.stem for path in tmp_path.glob("out/data/results/*/tidy/*.csv")}

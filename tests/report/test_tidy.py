"""Tidy tables need no cleaning."""

import io

import pandas as pd
import pytest
from support import ROOT

from immunelib.papers import PAPERS
from immunelib.report import tidy
from immunelib.report.parameters import Settings
from immunelib.report.workspace import Workspace


def test_a_table_becomes_a_row_per_entry_with_numbers_as_numbers():
    columns = pd.MultiIndex.from_tuples([("A", "mean"), ("A", "note")], names=["method", None])
    table = pd.DataFrame([[1.5, "fine"], ["2e-9", True]], pd.Index(["f", "g"], name="problem"), columns)
    assert tidy.tidy(table).splitlines() == [
        "problem,method,column_2,value,text",
        "f,A,mean,1.5,",
        "f,A,note,,fine",
        "g,A,mean,2e-09,",
        "g,A,note,,True",
    ]


def test_a_table_made_for_the_eye_brings_its_own_rows():
    shown = tidy.with_rows(pd.DataFrame({"ours": ["100 (matches)"]}), pd.DataFrame({"ours": [100.0]}))
    assert pd.read_csv(io.StringIO(tidy.tidy(shown))).ours.tolist() == [100]


@pytest.mark.parametrize("key", [*PAPERS, "audit", "overview"])
def test_every_saved_table_has_a_tidy_twin_whose_figures_are_numbers(key):
    folder = ROOT / "data" / "results" / key
    assert (
        {path.stem for path in folder.glob("*.tex")}
        <= {path.stem for path in folder.glob("tidy/*.csv")}
        != set()
    )
    for path in folder.glob("tidy/*.csv"):
        table = pd.read_csv(path)
        assert len(table.columns) and not any(name.startswith("Unnamed") for name in table), path
        for name in {"value", "published", "ours", "median"} & set(table) if len(table) else ():
            assert pd.api.types.is_numeric_dtype(table[name]), (path, name)


def test_a_table_cannot_take_the_name_of_a_file_that_notebooks_read(tmp_path):
    with pytest.raises(ValueError, match="explanations.csv"):
        Workspace("pies", Settings(out=str(tmp_path))).table("explanations", pd.DataFrame({"a": [1]}))


def test_a_count_is_split_from_its_total_and_no_rows_are_no_fault():
    rows = (
        pd.read_csv(ROOT / "data/results/ibdesa/tidy/verdicts.csv")
        .head(1)
        .assign(published="45/50", origin=0.0)
    )
    assert tidy.numbers(rows)[["published", "out_of"]].to_numpy().tolist() == [[45, 50]]
    assert tidy.numbers(rows.head(0)).empty

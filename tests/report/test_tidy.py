"""Tidy tables need no cleaning."""

import csv
import io
import re

import pandas as pd
import pytest
from support import ROOT

from immunelib.papers import PAPERS
from immunelib.report import tidy
from immunelib.report.parameters import Settings
from immunelib.report.replication import Replication
from immunelib.report.tables import AS_GOOD, SAYS_LITTLE
from immunelib.report.workspace import Workspace
from immunelib.study.verdicts import VERDICTS

RESULTS = ROOT / "data" / "results"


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


def test_a_table_brings_its_own_rows_and_what_is_made_of_it_only_those_that_it_shows():
    rows = pd.DataFrame({"problem": ["f", "g", "NA"], "ours": [1.5, 2.0, 3.0]})
    shown = tidy.with_rows(rows.assign(ours=["1.5 (worse)", "2 (better)", "3 (worse)"]), rows)
    assert tidy.tidy(shown) == "problem,ours\nf,1.5\ng,2\nNA,3\n"
    assert tidy.tidy(shown.query("problem != 'g'")[::-1]) == "problem,ours\nNA,3\nf,1.5\n"
    edited, unrelated = shown.copy(), tidy.with_rows(shown[["ours"]], rows[::-1])
    edited.loc[0, "ours"] = "7"
    for derived in (shown[["ours"]], shown.T, shown.assign(n=1), edited, unrelated.head(1)):
        assert tidy.tidy(derived) == tidy.tidy(pd.DataFrame(derived.to_dict()))


@pytest.mark.parametrize(
    "latex", sorted(RESULTS.glob("*/*.tex")), ids=lambda path: f"{path.parent.name}/{path.stem}"
)
def test_every_saved_table_and_its_tidy_twin_hold_the_same(latex):
    lines = list(csv.reader(io.StringIO(latex.with_suffix(".csv").read_text(encoding="utf-8"))))
    twin = pd.read_csv(latex.parent / "tidy" / f"{latex.stem}.csv", dtype=str, keep_default_na=False)
    if "verdict" in twin:  # a row for each entry of ours, such as "0.5 (worse)"
        words = "|".join([*VERDICTS, SAYS_LITTLE, *AS_GOOD.values()])
        entries = (re.fullmatch(rf"(?:.* \()?({words})\)?", cell) for line in lines for cell in line)
        says_little = twin.reindex(columns=["says_little"]).says_little == "True"
        assert sorted(twin.verdict.mask(says_little, SAYS_LITTLE)) == sorted(e[1] for e in entries if e)
        return
    assert {"value", "text"} & set(twin) or twin.empty
    if "converged" in twin:  # entries such as "9/10 in 43"
        twin = twin.query("column == 'converged'")
        counts = [found[0] for line in lines for cell in line if (found := re.match(r"\d+/\d+", cell))]
        assert sorted(counts) == sorted(twin.value + "/" + twin.runs)
        return
    height = latex.read_text(encoding="utf-8").partition(r"\midrule")[2].count("\\\\\n")
    entries = pd.Series([cell for line in lines[-height:] for cell in line[-(len(twin) // height) :]])
    values = pd.to_numeric(entries, errors="coerce")
    assert entries.mask(values.notna(), "").tolist() == list(twin.get("text", [""] * len(twin)))
    saved = pd.to_numeric(twin.reindex(columns=["value"]).value, errors="coerce")
    assert values.dropna().tolist() == pytest.approx(saved[values.notna()].tolist(), 1e-5)


@pytest.mark.parametrize("key", [*PAPERS, "audit", "overview"])
def test_every_saved_table_has_a_tidy_twin_whose_figures_are_numbers(key):
    folder = RESULTS / key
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


def test_a_listing_of_nothing_is_an_empty_table(tmp_path):
    study = Replication("pclonalg", out=tmp_path)
    study.table("nothing", study.listing())
    assert study.listing().empty

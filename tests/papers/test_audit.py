"""The conclusions typed in the audit, the overview, the README and docs/choosing.md, against the results."""

import pandas as pd
import pytest
from support import ROOT, immunelib_command

from immunelib import METHODS
from immunelib.locations import results_folder
from immunelib.papers import PAPERS
from immunelib.papers.audit import CONTROL, Scale, classic_cells
from immunelib.report.scoreboard import scoreboard
from immunelib.study.cell import make_opening
from immunelib.study.store import Key, read_file

FOLDER = results_folder(ROOT, "audit")
BIASED = {"IS-PSO", "PIES", "IMBPSO"}
CHAMPIONS = BIASED | {"PCLONALG", "IBDESA"}


def table(name, *index):
    frame = pd.read_csv(FOLDER / f"{name}.csv", keep_default_na=False)
    return frame.set_index(list(index)).sort_index()


def tally(question, setting, key, baseline=None):
    rows = table("verdicts", "question", "setting", "paper").loc[question, setting, key]
    verdicts = rows.verdict if baseline is None else rows.verdict[rows.baseline == baseline]
    return tuple(int((verdicts == verdict).sum()) for verdict in ("holds", "no difference", "reversed"))


def test_the_overviews_findings():
    board = scoreboard()
    printed, closest = (board.xs(reading, level="reading") for reading in ("printed", "closest"))
    assert not printed["headline holds"].str.startswith("yes").any()
    assert (closest.matches > closest.better + closest.worse).all()
    assert (
        closest.matches + closest.better >= 0.7 * (closest.matches + closest.better + closest.worse)
    ).all()
    assert set(closest.index[closest["optimum moved"].str.endswith("biased")]) == BIASED


def test_equal_cost():
    assert all(tally("equal", "closest", key)[2] == 0 for key in PAPERS)
    assert all(tally("equal", "closest", key)[1] == 0 for key in ("ispso", "pies", "imbpso"))
    assert tally("equal", "closest", "pclonalg", "CLONALG")[1] >= 2
    assert tally("equal", "closest", "ibdesa", "IA")[1] == 1
    assert [key for key in PAPERS if tally("equal", "printed", key)[0]] == ["imbpso"]
    assert tally("equal", "defaults", "ispso")[0] == tally("equal", "defaults", "pclonalg")[0] == 0


def test_a_moved_optimum():
    bias = table("bias", "setting", "method")
    assert set(bias.loc["defaults"].query("flagged").index) == {CONTROL}
    closest, measures = bias.loc["closest"], ["shifted", "by medians"]
    assert set(closest.query("flagged").index) == BIASED | {"BPSO", "SPSO"}
    assert (closest.loc[sorted(BIASED), measures] > 1000).all(axis=None)
    assert closest.loc[["IBDESA", "SPSO"], "by medians"].between(0.5, 2).all()
    assert bias.loc[("defaults", "es"), "by medians"] < 2 < bias.loc[("defaults", "es"), "shifted"]
    assert (bias.loc["printed"].loc[["GA", "IA"], measures] > 10).sum(axis=1).tolist() == [1, 1]
    assert closest.rotated["IBDESA"] > 10
    assert (
        bias.loc["defaults"].rotated[["pso", "clonalg", "pclonalg", "cesa", "imsa", "ia", "imbpso"]] > 10
    ).all()
    assert (bias.loc["defaults"].rotated[["de", "ibdesa", "pies"]] < 10).all()
    assert (tally("unmoved", "closest", "pies"), tally("shifted", "closest", "pies")[0]) == ((4, 0, 0), 0)
    assert 0 < tally("shifted", "closest", "ispso")[0] < 4
    assert tally("shifted", "closest", "ibdesa") == (4, 0, 0)
    assert tally("rotated", "closest", "ispso") == tally("rotated", "closest", "pies") == (4, 0, 0)


def test_what_the_operators_are_worth():
    worth = table("ablation", "method", "operator", "setting")
    helps, harms = worth.low > 0, worth.high < 0
    assert worth.decades["IS-PSO", :, "closest"].idxmax() == "inoculation"
    assert harms["IS-PSO", "regulation"][["printed", "defaults"]].all()
    assert helps["PCLONALG", "hypermutation"].all()
    assert not helps["PCLONALG", "cloning"].any()
    measurable = helps | harms
    assert measurable["PIES", "super mutation"].to_dict() == {
        "printed": False,
        "closest": True,
        "defaults": False,
    }
    assert worth.low["PIES", "super mutation", "closest"] > 2
    assert not measurable["PIES", "renewal"].any()
    assert helps["IBDESA", :, "closest"].all()
    assert not (helps["IMBPSO", "immune memory"].any() or helps["IMBPSO", "clonal selection"].any())


def test_the_yardsticks():
    home = table("paper_shares", "Unnamed: 0")
    assert set(home.index[home.closest > home["IPOP-CMA-ES"]]) == {"IS-PSO", "PIES", "IBDESA"}
    assert (home.printed < home["SciPy DE"]).all()
    shares = table("bbob", "setting", "method").share
    yardsticks, defaults = shares["yardstick"], shares["defaults"]
    assert yardsticks["IPOP-CMA-ES"] > 0.1 + max(defaults.max(), shares["closest"].max())
    assert all(
        shares[r, name] <= yardsticks["SciPy DE"] for r in ("printed", "closest") for name in CHAMPIONS
    )
    assert shares["closest", "PIES"] < 2 * yardsticks["random search"]
    assert set(defaults.index[defaults > yardsticks["SciPy DE"]]) == {"de", "ibdesa", "pies"}
    assert defaults.idxmax() == "de"
    assert defaults[list(PAPERS)].min() >= 0.15
    assert defaults[list(PAPERS)].max() >= 0.40


@pytest.mark.parametrize("method", METHODS)
def test_the_first_generations_of_stored_default_runs_come_out_the_same(method):
    cell = classic_cells(Scale())["shifted", method]
    stored = read_file(FOLDER / "runs" / Key(cell, 0, "audit").file_name)[1]
    assert make_opening(cell, 0, "audit", 2) == pytest.approx(stored[2].opening, rel=1e-6)


def test_the_audit_can_be_recomputed_from_nothing(tmp_path):
    pytest.importorskip("cma")
    pytest.importorskip("ioh")
    done = immunelib_command("audit", "--profile", "quick", "--jobs", 1, "--out", tmp_path)
    assert done.returncode == 0, done.stderr
    assert "a short trial" in (tmp_path / "notebooks" / "06_audit.ipynb").read_text(encoding="utf-8")
    assert len(pd.read_csv(results_folder(tmp_path, "audit") / "bbob.csv")) == len(table("bbob", "method"))

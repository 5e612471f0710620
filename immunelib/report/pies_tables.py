"""The tables that only the PIES lesson needs."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from immunelib.papers.pies import CITY_SETS
from immunelib.papers.pies_claims import LARGE, seconds_ratios
from immunelib.report.replication import Replication
from immunelib.study.cell import Cell
from immunelib.study.fillings import changed
from immunelib.study.numbers import EDGE
from immunelib.study.protocol import READINGS
from immunelib.study.published import published

ON_TOURS = ("CESA", "PIES")


def _what_if(study: Replication, cells: Mapping[tuple[str, str], Cell], most_runs: int) -> pd.DataFrame:
    """Run cells labelled (problem, setting), and give a row for each."""
    rows = {
        label: (len(runs), runs.successes, np.median(runs.generations), np.median(runs.errors))
        for label, runs in study.repeat(cells, min(most_runs, study.settings.run_count)).items()
    }
    index = pd.MultiIndex.from_tuples(rows, names=["problem", "setting"])
    return pd.DataFrame(rows.values(), index, ["runs", "solved", "median generations", "median error"])


def f1_forms(study: Replication) -> pd.DataFrame:
    """Both forms of f1, in the reading from the text."""
    rows = {}
    for form, task in {"as printed, y²": "f1 as printed", "amended, 2y²": "f1"}.items():
        rows[form] = {"minimum": f"{study.paper.tasks[task].problem.objective(0).optimum:.4f}"}
        for label in study.paper.contenders:
            rows[form][f"{label}: mean value"] = f"{study['printed', label, task].values.mean():.4f}"
            rows[form][f"{label}: generations"] = f"{study['printed', label, task].generations.mean():.1f}"
    return pd.DataFrame(rows).T


def tours(study: Replication) -> pd.DataFrame:
    theirs, rows = {row.id: row.value for row in published("pies")}, {}
    for label in ON_TOURS:
        hits, runs = map(int, theirs[f"text.{label.lower()}.tsp.solved"].split("/"))
        rows[label, "paper"] = (runs, hits, float(theirs[f"text.{label.lower()}.tsp.length"]), math.nan)
        for reading in READINGS:
            ours = study[reading, label, "tsp"]
            excess = 100 * (ours.errors / (ours.values - ours.errors)).mean()
            rows[label, reading] = (len(ours), ours.successes, ours.values.mean().round(1), excess.round(2))
    columns = ["runs", "shortest tour found", "mean length", "mean excess, %"]
    return pd.DataFrame(rows.values(), pd.MultiIndex.from_tuples(rows), columns)


def tours_by_set(study: Replication) -> pd.DataFrame:
    """How many runs find a shortest tour, for each set of cities."""
    sets = np.arange(study.settings.run_count) % CITY_SETS
    rows = {("runs", ""): np.bincount(sets)}
    for label in ON_TOURS:
        for reading in READINGS:
            rows[label, reading] = np.bincount(sets, np.isfinite(study[reading, label, "tsp"].generations))
    return pd.DataFrame(rows).T.astype(int).rename(columns="set {}".format)


def cost_ratios(study: Replication) -> pd.DataFrame:
    """The cost of a generation of PIES over a baseline's: in the paper's seconds, and in our evaluations."""
    rows = {}
    for (baseline, task), theirs in seconds_ratios().items():
        claim = f"cost.{baseline.lower()}.{task.replace(' n=', '_')}"
        rows[f"PIES / {baseline}", task] = [theirs, *(study.ours(reading, claim) for reading in READINGS)]
    return pd.DataFrame(rows, ["paper", *READINGS]).T.round(2)


def contradictions(study: Replication) -> pd.DataFrame:
    """Published entries that exceed a bound which the other entries, or the precision, put on them."""
    entries = study.verdicts.query("reading == 'printed'").set_index("id")
    most, least, mean = (float(entries.published[f"t1.cesa.f1.{name}"]) for name in ("max", "min", "mean"))
    rows = [("CESA", "f1", "mean generations", mean, (9 * most + least) / 10)]
    for row in entries.query("table == '3' and problem in ['f1', 'f2']").itertuples():
        precision, size = (
            study.paper.tasks[row.problem].precision or 0,
            abs(float(row.published) - row.origin),
        )
        if row.statistic == "mean":
            rows.append((row.method, row.problem, "mean error", size, precision))
        else:
            rows.append((row.method, row.problem, "deviation", size, precision / 2 * math.sqrt(10 / 9)))
    table = pd.DataFrame(rows, columns=["method", "problem", "quantity", "published", "at most"])
    return table[table.published > table["at most"]].reset_index(drop=True)


def near_table_2(study: Replication) -> pd.DataFrame:
    """How many of the survey's fillings come within a factor of 2 of PIES's mean, by the draw of Rand."""
    survey = study.evidence.survey
    near = pd.DataFrame({task: survey[f"gap: PIES / {task}"] <= EDGE for task in LARGE})
    near.insert(0, "fillings", True)
    return near.groupby(survey["PIES: jump_draws"].rename("Rand drawn per")).sum()


def moved_minimum(study: Replication) -> pd.DataFrame:
    """The fitted PIES with the minimum moved along the diagonal and off it, and with draws per gene."""
    f3, f4 = (replace(study["closest", "PIES", task].cell, trace=False) for task in ("f3 n=10", "f4 n=10"))
    narrow = replace(f3, problem=study.paper.tasks["f3 n=10"].problem)
    cells = {}
    for task, cell in {"f3 n=10": f3, "f3 n=10, Rosenbrock's form": narrow, "f4 n=10": f4}.items():
        usual: Any = cell.problem
        slid = replace(usual, low=usual.low + 0.4 * usual.high, high=1.4 * usual.high)
        cells[task, "unchanged"] = cell
        cells[task, "minimum moved along the diagonal"] = replace(cell, problem=slid)
        cells[task, "minimum moved off the diagonal"] = replace(cell, problem=replace(usual, shifted=True))
        cells[task, "Rand drawn per gene"] = replace(cell, options={**cell.options, "jump_draws": "gene"})
    return _what_if(study, cells, 20)


def without_the_diagonal(study: Replication) -> pd.DataFrame:
    """PIES with draws per gene: at the stated clones on the easiest forms of f3 and f4, and as the rival."""
    paper, (rival,) = study.paper, study.paper.rivals.values()
    fillings = {
        "100 clones in all, A = 1": changed(paper.filling("printed"), paper.leads[1]),
        "100 clones each, A = 10": changed(paper.filling("printed"), rival.changes),
    }
    cells = {
        (task, name): replace(paper.cells(filling)["PIES", task], trace=False)
        for task in LARGE
        for name, filling in fillings.items()
    }
    return _what_if(study, cells, 5)

"""The pictures and tables that only the PIES lesson needs."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from immunelib.papers.pies import CITY_SETS, MANY_CLONES
from immunelib.papers.pies_claims import CLONAL, LARGE, seconds_ratios
from immunelib.problems.spaces import Array
from immunelib.report import animation, tidy
from immunelib.report.plots import by_generation, log_axis, shared_legend
from immunelib.report.replication import Replication
from immunelib.report.scenes import Landscapes, record
from immunelib.report.style import colour, line, panels, styled
from immunelib.runs.cell import Cell
from immunelib.study.numbers import EDGE
from immunelib.study.protocol import PROBLEMS, READING_NAMES, READINGS, Filling, Paper, Results, published

NOISE_SHOWN = 20
FOLLOWED = 300  # generations; the paper's PIES needs at most 286


@styled
def noise(samples: Mapping[str, Array]) -> Figure:
    """Random numbers in the order drawn. Those beyond the frame are shown on its edge."""
    figure, grid = panels(1, len(samples), size=(4.2, 2.6), sharey=True)
    for axes, (title, numbers) in zip(grid[0], samples.items()):
        axes.plot(numbers.clip(-NOISE_SHOWN, NOISE_SHOWN), ".", color=colour("pies"))
        axes.set(title=title, xlabel="draw")
    grid[0, 0].set_ylabel(f"value (cut off at ±{NOISE_SHOWN})")
    return figure


@styled
def histories(groups: Mapping[str, Sequence[Sequence[float]]]) -> Figure:
    """Only for notebooks of earlier releases. Runs on Rosenbrock, beside the mean of the paper's Table 2."""
    figure = by_generation(groups, "lowest value so far", 1e-3, each_run=True)
    for axes in figure.axes:
        axes.plot(192.4, 1e-2, "D", color="black", label="the paper's average run")
    shared_legend(figure)
    return figure


@styled
def crowds(groups: Mapping[str, Array]) -> Figure:
    """Only for notebooks of earlier releases. A panel of points for each group."""
    figure, grid = panels(1, len(groups), size=(3.4, 3.3), sharey=True)
    for axes, (title, points) in zip(grid[0], groups.items()):
        axes.scatter(*points.T, s=10, color=colour("pies"))
        axes.set(title=title, xlabel="gene 1", aspect="equal", xticks=[-1, 0, 1], yticks=[-1, 0, 1])
    grid[0, 0].set_ylabel("gene 2")
    return figure


def two_ways_to_jump(paper: Paper) -> bytes:
    """A GIF of the reading from the text on Rastrigin, with Rand drawn in each way."""
    cell = paper.cells("printed")["PIES", "f4 n=5"]
    ways = {"Rand per gene": "gene", "Rand per antibody": "antibody"}
    problem: Any = cell.problem
    scene = Landscapes(dict.fromkeys(ways, "pies"), problem, moved=False)
    runs = {
        title: record(scene.objective, "pies", {**cell.options, "jump_draws": way}, FOLLOWED, 0)
        for title, way in ways.items()
    }
    return animation.gif([scene.image({title: runs[title][g] for title in runs}, g) for g in range(16)], 450)


def _population_means(cell: Cell, seed: int) -> Array:
    """The mean value of the population in each generation of one run, which does not stop early."""
    objective = cell.problem.objective(0)
    frames = record(objective, cell.method, cell.options, cell.generations or 0, seed)
    return np.array([objective.fun(frame.points).mean() for frame in frames[: FOLLOWED + 1]])


@styled
def mean_values(results: Mapping[str, Results], tasks: Sequence[str], seed: int) -> Figure:
    """Figs. 2 and 3. Their "mean function value" may be over runs or over a population; we draw both."""
    figure, grid = panels(len(tasks), len(READINGS), size=(4.3, 4), sharex=True, sharey="row")
    data = []
    for (task, reading), axes in zip(product(tasks, READINGS), grid.flat):
        for label in CLONAL:
            runs = results[reading][label, task]
            best = pd.Series(runs.trace.mean(axis=0), runs.cell.checkpoints()).loc[: FOLLOWED * 1.1]
            crowd, style = pd.Series(_population_means(runs.cell, seed)), line(runs.cell.method)
            axes.plot(best, linewidth=2, label=f"{label}: best value, mean of our runs", **style)
            axes.plot(crowd, linewidth=0.7, label=f"{label}: mean of one population", color=style["color"])
            curves = pd.DataFrame({"mean_best_value": best, "population_mean": crowd}).round(6)
            data.append(curves.assign(reading=reading, method=label, problem=task))
        axes.axhline(runs.cell.precision, color="black", linewidth=0.8, label="the precision: runs stop here")
        axes.set(title=f"{task}: {READING_NAMES[reading]}", xlabel="generation", xlim=(0, len(crowd) - 1))
    for axes in grid.flat:
        log_axis(axes)
    figure.supylabel("function value (log scale)", size="medium")
    shared_legend(figure, 2)
    return tidy.with_data(figure, pd.concat(data).reset_index(names="generation"))


ON_TOURS = ("CESA", "PIES")


def f1_forms(study: Replication) -> pd.DataFrame:
    """Both forms of f1, in the reading from the text."""
    rows = {}
    for form, task in {"as printed, y²": "f1 as printed", "amended, 2y²": "f1"}.items():
        rows[form] = {"minimum": f"{study.paper.tasks[task].problem.objective(0).optimum:.4f}"}
        for label in study.paper.contenders:
            runs = study["printed", label, task]
            rows[form][f"{label}: mean value"] = f"{runs.values.mean():.4f}"
            rows[form][f"{label}: mean generations"] = f"{runs.generations.mean():.1f}"
    return pd.DataFrame(rows)


def tours(study: Replication) -> pd.DataFrame:
    theirs, rows = {row.id: row.value for row in published("pies")}, {}
    for label in ON_TOURS:
        found, length = (theirs[f"text.{label.lower()}.tsp.{name}"] for name in ("solved", "length"))
        rows[label, "paper"] = (found, float(length), math.nan, int(found.partition("/")[2]))
        for reading in READINGS:
            ours = study[reading, label, "tsp"]
            excess = 100 * (ours.errors / (ours.values - ours.errors)).mean()
            found = f"{ours.successes}/{len(ours)}"
            rows[label, reading] = (found, ours.values.mean(), excess.round(2), len(ours))
    columns = ["shortest tour found", "mean length", "mean excess, %", "runs"]
    table = pd.DataFrame(rows.values(), pd.MultiIndex.from_tuples(rows), columns)
    entries = tidy.entries(table)
    counts = entries.text.str.partition("/")[0].astype(float)  # the value of "13/20" is 13
    return tidy.with_rows(table, entries.fillna({"value": counts}))


def tours_by_set(study: Replication) -> pd.DataFrame:
    """Only for notebooks of earlier releases. The runs that find a shortest tour, by set of cities."""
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
        precision = study.paper.tasks[row.problem].precision or 0
        size = abs(float(row.published) - row.origin)
        if row.statistic == "mean":
            rows.append((row.method, row.problem, "mean error", size, precision))
        else:
            rows.append((row.method, row.problem, "deviation", size, precision / 2 * math.sqrt(10 / 9)))
    table = pd.DataFrame(rows, columns=["method", "problem", "quantity", "published", "at most"])
    return table[table.published > table["at most"]].reset_index(drop=True)


def near_table_2(study: Replication) -> pd.DataFrame:
    """Only for notebooks of earlier releases. The fillings near PIES's means, by the draw of Rand."""
    survey = study.evidence.survey
    near = pd.DataFrame({task: survey[f"gap: PIES / {task}"] <= EDGE for task in LARGE})
    near.insert(0, "fillings", True)
    return near.groupby(survey["PIES: jump_draws"].rename("Rand drawn per")).sum()


def moved_minimum(study: Replication) -> pd.DataFrame:
    """Only for notebooks of earlier releases. The fitted PIES with a moved minimum, or draws per gene."""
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
    return study.what_if(cells).rename_axis(["problem", "setting"])


def without_the_diagonal(study: Replication) -> pd.DataFrame:
    """Only for notebooks of earlier releases. Draws per gene on the easier forms, by number of clones."""
    few: Filling = {"PIES": {"affinity": "1/rank", "shrink": 0.7}, PROBLEMS: {"f3": "literal", "A": 1}}
    changes = {"100 clones in all, A = 1": few, "100 clones each, A = 1": MANY_CLONES}
    under = {name: study.cells_under(change) for name, change in changes.items()}
    cells = {(task, name): under[name]["PIES", task] for task, name in product(LARGE, under)}
    return study.what_if(cells, 5).rename_axis(["problem", "setting"])

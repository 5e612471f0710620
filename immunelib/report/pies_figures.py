"""The pictures that only the PIES lesson needs."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from immunelib.algorithms.minimize import minimize
from immunelib.problems.spaces import Array
from immunelib.report import animation, tidy
from immunelib.report.plots import log_axis, shared_legend
from immunelib.report.scenes import Landscapes, record
from immunelib.report.style import colour, line, panels, styled
from immunelib.study.cell import Cell
from immunelib.study.protocol import READING_NAMES, READINGS, Paper, Results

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
    """Runs on Rosenbrock with 30 genes, a panel for each group, beside the mean of the paper's Table 2."""
    figure, grid = panels(1, len(groups), size=(min(5, 9 / len(groups)), 2.9), sharey=True)
    for axes, (title, runs) in zip(grid[0], groups.items()):
        for run in runs:
            axes.plot(np.arange(1, len(run) + 1), np.maximum(run, 1e-3), color=colour("pies"), linewidth=1.2)
        axes.plot(192.4, 1e-2, "D", color="black", label="the paper's average run")
        axes.set(title=title, xlabel="generation", yscale="log", ylim=(5e-4, 1e7))
        log_axis(axes)
    grid[0, 0].set_ylabel("lowest value so far")
    shared_legend(figure)
    return figure


@styled
def crowds(groups: Mapping[str, Array]) -> Figure:
    figure, grid = panels(1, len(groups), size=(3.4, 3.3), sharey=True)
    for axes, (title, points) in zip(grid[0], groups.items()):
        axes.scatter(*points.T, s=10, color=colour("pies"))
        axes.set(title=title, xlabel="gene 1", aspect="equal", xticks=[-1, 0, 1], yticks=[-1, 0, 1])
    grid[0, 0].set_ylabel("gene 2")
    return figure


def two_ways_to_jump(paper: Paper) -> bytes:
    """A GIF of the reading from the text on Rastrigin, with Rand drawn in each way."""
    cell, ways = (
        paper.cells("printed")["PIES", "f4 n=5"],
        {"Rand per gene": "gene", "Rand per antibody": "antibody"},
    )
    problem: Any = cell.problem
    scene = Landscapes(dict.fromkeys(ways, "pies"), problem, moved=False)
    runs = {
        title: record(scene.objective, "pies", {**cell.options, "jump_draws": way}, FOLLOWED, 0)
        for title, way in ways.items()
    }
    return animation.gif([scene.draw({title: runs[title][g] for title in runs}, g) for g in range(16)], 450)


def _population_means(cell: Cell, seed: int) -> list[float]:
    """The mean value of the population in each generation of one run, which ends as the cell's do."""
    objective, means = cell.problem.objective(0), []

    def watch(state: Any) -> bool:
        means.append(float(objective.fun(state.population).mean()))
        return state.nit >= FOLLOWED

    minimize(
        objective.fun, objective.bounds, cell.method, vectorized=True, max_generations=cell.generations,
        target=cell.precision, rng=seed, options=cell.options, callback=watch,
    )  # fmt: skip
    return means


@styled
def mean_values(results: Mapping[str, Results], tasks: Sequence[str], seed: int) -> Figure:
    """Figs. 2 and 3. Their "mean function value" may be over runs or over a population; we draw both."""
    figure, grid = panels(len(tasks), len(READINGS), size=(4.3, 3.6), sharex=True, sharey="row")
    data = []
    for task, row in zip(tasks, grid):
        for reading, axes in zip(READINGS, row):
            for label in ("IMSA", "PIES"):
                runs = results[reading][label, task]
                style, shown = line(runs.cell.method), runs.cell.checkpoints() <= FOLLOWED * 1.1
                x, best = runs.cell.checkpoints()[shown], runs.trace.mean(axis=0)[shown]
                axes.plot(x, best, linewidth=2, label=f"{label}: best value, mean of the runs", **style)
                thin = {"color": style["color"], "linewidth": 0.7}
                axes.plot(
                    _population_means(runs.cell, seed), label=f"{label}: mean of one population", **thin
                )
                names = {"reading": reading, "method": label, "problem": task}
                data.append(pd.DataFrame(names | {"generation": x, "mean_best_value": best.round(6)}))
            axes.set(title=f"{task}: {READING_NAMES[reading]}", xlim=(0, min(FOLLOWED, x[-1])))
        for axes in row:
            log_axis(axes)
        row[0].set_ylabel("function value")
    for axes in grid[-1]:
        axes.set_xlabel("generation")
    shared_legend(figure, 2)
    return tidy.with_data(figure, pd.concat(data))

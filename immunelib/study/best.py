"""The best reading: the setting within the text that falls least short of a paper's figures."""

import json
import math
from collections.abc import Iterator, Mapping, Sequence
from copy import copy
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from immunelib.problems.moves import moved
from immunelib.runs.arrays import Runs
from immunelib.runs.cell import Cell
from immunelib.runs.repeats import Repeater
from immunelib.study.fillings import changed, changes_from_printed, dimensions, is_inside, random_filling
from immunelib.study.numbers import counted_entries, judge_entry
from immunelib.study.protocol import PROBLEMS, Filling, Paper, Published
from immunelib.study.tuner import Target, Tried, Tuner

EASIER = ", easier forms"  # ends the name of a search on `Paper.easier`
STRETCH = 3  # the most generations of a control, over the paper's. Tiny generations would take hours
MARGIN = 0.01  # the worth of beating a figure, beside that of falling short. It only breaks ties

ByTask = Mapping[str, Runs]


def figures_of(paper: Paper) -> Sequence[Published]:
    return paper.figures or [entry for entry in counted_entries(paper) if entry.method == paper.champion]


def forms_of(paper: Paper) -> list[str]:
    return ["", EASIER] if paper.easier else [""]


def shortfall(paper: Paper, entry: Published, runs: Runs) -> float:
    """In powers of ten, and negative if we beat the figure. Runs that fail are graded by their error."""
    if not entry.statistic.startswith(("successes", "mean generations")):
        return judge_entry(paper, entry, runs).distance.value
    missed = np.sort(np.log10(np.maximum(runs.errors / (runs.cell.precision or 1), 1)))
    if entry.statistic == "successes":  # as many runs may fail as did in the paper
        theirs, their_runs = map(int, entry.value.split("/"))
        return float(missed[: math.ceil(len(missed) * theirs / their_runs) or 1].mean())
    generations = np.clip(runs.generations, 1, paper.tasks[entry.problem].generations)
    if entry.statistic == "mean generations":
        return math.log10(generations.mean() / float(entry.value)) + missed.mean()
    arrived = generations[np.isfinite(runs.generations)] if runs.successes else generations
    return math.log10(arrived.mean() / float(entry.value))


def own_cells(paper: Paper, filling: Filling, label: str, tasks: Sequence[str] = ()) -> dict[str, Cell]:
    """By task, one method's cells behind the paper's figures."""
    tasks = tasks or [entry.problem for entry in figures_of(paper)]
    cells = {task: paper.cell(label, task, filling[label], filling[PROBLEMS]) for task in tasks}
    return {task: replace(cell, trace=False, diversity=False) for task, cell in cells.items()}


def _generation_cost(runs: Runs) -> float:
    return float(np.mean(runs.nfev / (runs.nit + 1)))


def control_cells(paper: Paper, filling: Filling, best: ByTask) -> dict[str, Cell]:
    """The control gets the evaluations that the best reading would spend in all the paper's generations."""
    cells = {}
    for task, cell in own_cells(paper, filling, paper.control).items():
        usual = paper.tasks[task].generations
        budget = round(_generation_cost(best[task]) * (usual + 1))
        cells[task] = replace(cell, generations=STRETCH * usual, max_evals=budget)
    return cells


def at_pace_of(best: Runs, control: Runs) -> Runs:
    """The control's runs, with their evaluations counted in generations of the best reading, from 1 up."""
    paced, spent = copy(control), np.maximum(control.nfev / _generation_cost(best) - 1, 1)
    paced.cell, paced.generations = best.cell, np.where(np.isfinite(control.generations), spent, np.inf)
    return paced


def with_controls(paper: Paper, found: pd.DataFrame, forms: str, repeat: Repeater, runs: int) -> list[ByTask]:
    """Runs of a stored best reading, of the same with the optimum moved, and of its tuned control."""
    changes = found.set_index("search").changes
    own, other = (
        changed(paper.filling("printed"), json.loads(changes[name + forms])) for name in ("best", "control")
    )
    cells: dict[str, Any] = own_cells(paper, own, paper.champion)
    best = repeat(cells, runs)
    shifted = repeat({t: replace(c, problem=moved(c.problem, "shifted")) for t, c in cells.items()}, runs)
    control = repeat(control_cells(paper, other, best), runs)
    return [best, shifted, {task: at_pace_of(best[task], control[task]) for task in best}]


class BestSearch:
    """Each search gives a row of best_reading.csv, and its trials give rows of tuner_trials.csv."""

    def __init__(self, tuner: Tuner, fresh: Repeater, runs: int) -> None:
        self.paper, self.tuner, self.fresh, self.runs = tuner.paper, tuner, fresh, runs
        self.rows: list[dict[str, Any]] = []
        self.trials: list[dict[str, Any]] = []

    def cost(self, task: str, runs: Runs) -> float:
        short = [shortfall(self.paper, e, runs) for e in figures_of(self.paper) if e.problem == task]
        return sum(max(each, MARGIN * each) for each in short)

    def target(self, *tasks: str) -> Target:
        return Target(lambda filling: own_cells(self.paper, filling, self.paper.champion, tasks), self.cost)

    def keep(self, search: str, label: str, tried: list[Tried]) -> Filling:
        """Record a search, and return its winner."""
        print(f"{self.paper.key}: {search}, {label}: the winner scores {tried[-1].score:.3g}", flush=True)
        seeds = {t.seed: round(t.score, 3) for t in tried if t.stage == "final" and t.seed >= 0}
        changes = json.dumps(changes_from_printed(self.paper, tried[-1].filling))
        spread = json.dumps([seeds[seed] for seed in sorted(seeds)])
        self.rows.append({"search": search, "method": label, "seeds": spread, "changes": changes})
        options = (d.option for d in dimensions(self.paper, label, doubtful=True))
        varied = [name for name in options if len({t.filling[label][name] for t in tried}) > 1]
        for seed, stage, runs, score, filling, _ in tried:
            line = {"search": search, "method": label, "seed": seed if seed >= 0 else ""}
            outcome = {"stage": stage, "runs": runs, "score": round(score, 3)}
            self.trials.append(line | outcome | {n: filling[label][n] for n in varied})
        return tried[-1].filling

    def judged(self, search: str, tried: list[Tried], *tasks: str) -> dict[str, Runs]:
        """Record a search for the paper's method, with what its winner gives on fresh runs."""
        winner = self.keep(search, self.paper.champion, tried)
        made = self.fresh(self.target(*tasks).cells(winner), self.runs)
        verdicts = [
            judge_entry(self.paper, e, made[e.problem]) for e in figures_of(self.paper) if e.problem in made
        ]
        self.rows[-1] |= {
            "shortfall": np.mean([max(self.cost(task, runs), 0) for task, runs in made.items()]),
            "figures": json.dumps(
                {v.id: [float(f"{v.estimate.value:.4g}"), bool(v.is_as_good)] for v in verdicts}
            ),
            "median errors": json.dumps({task: float(np.median(runs.errors)) for task, runs in made.items()}),
        }
        return made

    def best_of_survey(self, survey: pd.DataFrame, base: Filling) -> Iterator[Filling]:
        """Its fillings that lie inside the ranges, by the champion's errors and then by its gap."""
        paper, label = self.paper, self.paper.champion
        floors = {f"error: {label} / {t}": c.precision or 0 for t, c in own_cells(paper, base, label).items()}
        errors = np.log10(survey[list(floors)].clip(lower=pd.Series(floors), axis=1)).mean(axis=1)
        space = dimensions(paper, label, doubtful=True)
        for number in survey[["filling", "gap"]].assign(errors=errors).sort_values(["errors", "gap"]).filling:
            filling = {**random_filling(paper, number), PROBLEMS: base[PROBLEMS]}
            if all(is_inside(filling[label][d.option], d.allowed) for d in space):
                yield filling

    def run(self, survey: pd.DataFrame, forms: str = "") -> None:
        """The best reading and its control. If it falls short, each problem alone and doubtful values."""
        paper, tuner, label = self.paper, self.tuner, self.paper.champion
        base = changed(paper.filling("printed"), {PROBLEMS: paper.easier if forms else {}})
        space, one_seed = dimensions(paper, label), replace(tuner, seeds=1)
        tried = tuner.search(space, base, self.target())
        best, start = self.judged(f"best{forms}", tried), [tried[-1].filling]
        short = [
            e.problem for e in figures_of(paper) if not judge_entry(paper, e, best[e.problem]).is_as_good
        ]
        for task in dict.fromkeys(short):
            self.judged(f"{task} alone{forms}", one_seed.search(space, base, self.target(task), start), task)
        if short and (wider := dimensions(paper, label, doubtful=True)) != space:
            self.judged(f"doubtful{forms}", one_seed.search(wider, base, self.target(), start))
        if drawn := [(-1, filling) for filling in self.best_of_survey(survey, base)][: tuner.finalists]:
            self.judged(f"survey{forms}", tuner.final(drawn, self.target()))
        if paper.control:
            target = Target(
                lambda filling: control_cells(paper, filling, best),
                lambda task, runs: self.cost(task, at_pace_of(best[task], runs)),
            )
            self.keep(
                f"control{forms}", paper.control, tuner.search(dimensions(paper, paper.control), base, target)
            )

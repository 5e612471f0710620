"""The audit's protocol: the cells that answer the questions which the papers did not ask.

Every question is asked of the contests that make up a paper's headline, so that counts can be compared.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from immunelib.algorithms import METHODS
from immunelib.bias import yardsticks
from immunelib.bias.equal_cost import scores_of
from immunelib.problems.moves import MOVES, moved
from immunelib.problems.suites import BBOBSuite, ClassicSuite
from immunelib.runs.cell import Cell, make_run
from immunelib.study.protocol import READINGS, Filling, Paper
from immunelib.study.tuner import Target
from immunelib.study.verdicts import headline_cells

SETTINGS = (*READINGS, "defaults")
# At equal cost: the setting of the paper's method, and that of its baselines. Tuning could reward a jump
# to the centre, so all that is tuned, and its opponent, has the optimum moved.
PAIRINGS = {
    "printed": ("printed", "printed"),
    "closest": ("closest", "closest"),
    "closest against tuned": ("closest, moved", "tuned"),
    "tuned": ("tuned", "tuned"),
    "defaults": ("defaults", "defaults"),
}
YARDSTICKS = {
    name: f"{solver.__module__}:{solver.__name__}" for name, solver in yardsticks.YARDSTICKS.items()
}
CONTESTED_MOVES = ("unmoved", "shifted")
LEAST_COST = 20  # evaluations that a tuned generation is charged at least. Tiny ones would take hours
CONTROL = "biased control"
TO_THE_FLOOR: dict[str, Any] = {"precision": yardsticks.ERROR_FLOOR, "stop": True}

Cells = dict[tuple[Any, ...], Cell]


@dataclass(frozen=True)
class Scale:
    """How much is run. Runs of a suite are spread over its functions."""

    runs: int = 15  # of each side in a contest
    pooled_runs: int = 24  # behind each side of a ratio, spread over a paper's problems
    yardstick_runs: int = 5
    classic_runs: int = 6 * 10
    bbob_runs: int = 24 * 2
    suite_evals: int = 5000  # with `classic_runs`, the default size of `immunelib.audit`
    bbob_evals: int = 20_000
    equal_evals: int = 50_000  # the most that equal cost allows
    moved_evals: int = 400_000  # the most that a run of a paper's own generations may spend
    tuned_runs: int = 50  # of a side that is tuned

    def runs_per_task(self, paper: Paper) -> int:
        return math.ceil(self.pooled_runs / len(paper.audit_tasks))


QUICK = Scale(2, 1, 1, 6, 2, 120, 120, 120, 120, 2)


def _cells(paper: Paper, reading: str | Filling, **changes: Any) -> Cells:
    """The cells of the headline contests, as the paper runs them."""
    cells = paper.cells(reading)
    needed = headline_cells(paper)
    return {pair: replace(cells[pair], trace=False, diversity=False, **changes) for pair in needed}


def equal_budget(paper: Paper, scale: Scale) -> int:
    """What the paper's method spends under `printed` on its costliest task, to one digit, within the cap."""
    costs = []
    for task in paper.audit_tasks:
        cell = replace(paper.cells("printed")[paper.champion, task], trace=False, diversity=False, stop=False)
        first, after_3 = (make_run(replace(cell, generations=n), 0, "audit", 0).nfev for n in (0, 3))
        costs.append(first + (after_3 - first) / 3 * paper.tasks[task].generations)
    return min(int(float(f"{max(costs):.0e}")), scale.equal_evals)


def _equal_cells(paper: Paper, setting: str | Filling, budget: int) -> Cells:
    """`printed` keeps its own problems. All else runs on those of `closest`, where the two differ."""
    equal: dict[str, Any] = {"generations": None, "max_evals": budget}
    fitted = _cells(paper, "closest", **equal)
    if setting == "defaults":
        return {pair: replace(cell, options={}) for pair, cell in fitted.items()}
    cells = _cells(paper, setting, **equal)
    if setting == "printed":
        return cells
    return {pair: replace(fitted[pair], options=cell.options) for pair, cell in cells.items()}


def _after(move: str, cell: Cell) -> Cell:
    problem: Any = cell.problem
    return replace(cell, problem=moved(problem, move))


def tuned_cells(paper: Paper, label: str, filling: Filling, budget: int) -> Cells:
    """One contender's cells in the fair contest, keyed (contender, task). The optimum is moved."""
    cells = {pair: cell for pair, cell in _equal_cells(paper, filling, budget).items() if pair[0] == label}
    return {p: replace(_after("shifted", c), generations=budget // LEAST_COST) for p, c in cells.items()}


def contest_target(paper: Paper, label: str, budget: int) -> Target:
    """Tuning for the fair contest lowers the geometric mean of the runs' scores."""
    return Target(
        partial(tuned_cells, paper, label, budget=budget), lambda _, r: np.log10(scores_of(r)).mean()
    )


def _moved_cells(paper: Paper, moves: Sequence[str], scale: Scale) -> Cells:
    cells: Cells = {}
    for reading in READINGS:
        for pair, cell in _cells(paper, reading, max_evals=scale.moved_evals).items():
            cells |= {(move, reading, *pair): _after(move, cell) for move in moves}
    return cells


def contest_cells(paper: Paper, tuned: Mapping[str, Filling], budget: int, scale: Scale) -> Cells:
    """Keyed (question, setting, contender, task). The questions are "equal" and CONTESTED_MOVES."""
    cells = _moved_cells(paper, CONTESTED_MOVES, scale)
    for setting in SETTINGS:
        cells |= {("equal", setting, *p): cell for p, cell in _equal_cells(paper, setting, budget).items()}
    for task in paper.audit_tasks:
        fitted = cells["equal", "closest", paper.champion, task]
        cells["equal", "closest, moved", paper.champion, task] = _after("shifted", fitted)
    for label, filling in tuned.items():
        cells |= {("equal", "tuned", *p): c for p, c in tuned_cells(paper, label, filling, budget).items()}
    return cells


def ratio_cells(paper: Paper, budget: int, scale: Scale) -> Cells:
    """The paper's own method after the other moves, and run to the floor "whole" or "without" an operator.

    Keyed as `contest_cells`, with the operator in the place of the contender where it is off.
    """
    others = _moved_cells(paper, [move for move in MOVES if move not in CONTESTED_MOVES], scale)
    cells = {key: cell for key, cell in others.items() if key[2] == paper.champion}
    fitted = paper.cells("closest")
    for setting in SETTINGS:
        equal = _equal_cells(paper, setting, budget)
        for pair in ((paper.champion, task) for task in paper.audit_tasks):
            whole = replace(equal[pair], problem=fitted[pair].problem, **TO_THE_FLOOR)
            cells["whole", setting, *pair] = replace(whole, trace=True)
            for name, off in paper.operators.items():
                cells["without", setting, name, pair[1]] = replace(whole, options={**whole.options, **off})
    return cells


def yardstick_cells(paper: Paper, budget: int) -> Cells:
    """Keyed (yardstick, task)."""
    fitted = paper.cells("closest")
    return {
        (name, task): Cell(solver, fitted[paper.champion, task].problem, max_evals=budget, trace=True)
        for name, solver in YARDSTICKS.items()
        for task in paper.audit_tasks
    }


def classic_cells(scale: Scale, names: Sequence[str] = METHODS) -> Cells:
    """Keyed (move, method): all methods at their defaults, and the control."""
    methods = {name: name for name in names} | {CONTROL: f"{yardsticks.__name__}:centre_seeker"}
    return {
        (move, name): Cell(method, ClassicSuite(move=move), max_evals=scale.suite_evals, **TO_THE_FLOOR)
        for move in MOVES
        for name, method in methods.items()
    }


def bbob_cells(papers: list[Paper], scale: Scale, names: Sequence[str] = METHODS) -> Cells:
    """Keyed (paper, setting, its method), ("", "defaults", method) or ("", "yardstick", name)."""
    suite = Cell("", BBOBSuite(), max_evals=scale.bbob_evals, trace=True, **TO_THE_FLOOR)
    cells: Cells = {("", "defaults", name): replace(suite, method=name) for name in names}
    cells |= {("", "yardstick", name): replace(suite, method=solver) for name, solver in YARDSTICKS.items()}
    for paper in papers:
        for reading in READINGS:
            own = paper.cells(reading)[paper.champion, paper.audit_tasks[0]]
            cells[paper.key, reading, paper.champion] = replace(suite, method=own.method, options=own.options)
    return cells

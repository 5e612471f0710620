"""The audit's protocol: the cells that answer the questions which the papers did not ask."""

from dataclasses import dataclass, replace
from typing import Any

from immunelib.algorithms import METHODS
from immunelib.problems.bbob import BBOBSuite
from immunelib.problems.classic import ClassicSuite
from immunelib.study import yardsticks
from immunelib.study.cell import Cell, make_run
from immunelib.study.protocol import READINGS, Beats, Paper

SETTINGS = (*READINGS, "defaults")
MOVES: dict[str, dict[str, Any]] = {"unmoved": {}, "shifted": {"shifted": True}, "rotated": {"rotated": True}}
YARDSTICKS = {
    "random search": f"{yardsticks.__name__}:random_search",
    "SciPy DE": f"{yardsticks.__name__}:scipy_de",
    "IPOP-CMA-ES": f"{yardsticks.__name__}:ipop_cma_es",
}
CONTROL = "biased control"
BIAS_THRESHOLD = 10  # Kudela's (2023, arXiv:2301.01984)

Cells = dict[tuple[str, ...], Cell]


@dataclass(frozen=True)
class Scale:
    """How much is run. Runs of a suite are spread over its functions."""

    runs: int = 20
    yardstick_runs: int = 10
    classic_runs: int = 6 * 15
    bbob_runs: int = 24 * 2
    suite_evals: int = 20_000
    equal_evals: int = 50_000  # the most that equal cost allows
    moved_evals: int = 100_000  # cuts the papers' longest runs short


QUICK = Scale(2, 1, 6, 2, 120, 120, 120)


def baselines(paper: Paper) -> list[str]:
    """The methods that the paper's headline says its own beats."""
    return list(dict.fromkeys(c.loser for c in paper.claims if isinstance(c, Beats) and c.headline))


def _cell(paper: Paper, label: str, task: str, setting: str, **changes: Any) -> Cell:
    """A paper's cell, run on past the paper's own precision to the error floor."""
    cell = paper.cell(label, task, paper.contenders[label].setting(setting))
    floor: dict[str, Any] = {
        "precision": yardsticks.ERROR_FLOOR,
        "stop": True,
        "trace": False,
        "diversity": False,
    }
    return replace(cell, options={} if setting == "defaults" else cell.options, **(floor | changes))


def equal_budget(paper: Paper, scale: Scale) -> int:
    """What the paper's method spends as printed on its costliest task, to one digit, within the cap."""
    costs = []
    for task in paper.audit_tasks:
        cell = _cell(paper, paper.champion, task, "printed", generations=3, stop=False)
        costs.append(make_run(cell, 0, "audit", 0).nfev / 4 * paper.tasks[task].generations)
    return min(int(float(f"{max(costs):.0e}")), scale.equal_evals)


def paper_cells(paper: Paper, scale: Scale) -> Cells:
    """Keyed (question, setting, contender or operator, task). Questions: "equal", "without", and MOVES."""
    cells: Cells = {}
    equal: dict[str, Any] = {"generations": None, "max_evals": equal_budget(paper, scale)}
    for task in paper.audit_tasks:
        problem: Any = paper.tasks[task].problem
        for setting in SETTINGS:
            for label in (paper.champion, *baselines(paper)):
                cells["equal", setting, label, task] = _cell(paper, label, task, setting, trace=True, **equal)
            whole = cells["equal", setting, paper.champion, task]
            for operator, off in paper.operators.items():
                cells["without", setting, operator, task] = replace(
                    whole, options={**whole.options, **off}, trace=False
                )
        for move, changes in MOVES.items():
            moved = {"problem": replace(problem, **changes), "max_evals": scale.moved_evals}
            for setting in READINGS:
                cells |= {
                    (move, setting, c, task): _cell(paper, c, task, setting, **moved)
                    for c in paper.contenders
                }
    return cells


def yardstick_cells(paper: Paper, scale: Scale) -> Cells:
    """Keyed (yardstick, task), at the paper's equal budget."""
    budget = equal_budget(paper, scale)
    return {
        (name, task): Cell(solver, paper.tasks[task].problem, max_evals=budget, trace=True)
        for name, solver in YARDSTICKS.items()
        for task in paper.audit_tasks
    }


def classic_cells(scale: Scale) -> Cells:
    """Keyed (move, method): all methods at their defaults, and the control."""
    methods = {name: name for name in METHODS} | {CONTROL: f"{yardsticks.__name__}:centre_seeker"}
    floor: dict[str, Any] = {"precision": yardsticks.ERROR_FLOOR, "stop": True}
    return {
        (move, name): Cell(method, ClassicSuite(**changes), max_evals=scale.suite_evals, **floor)
        for move, changes in MOVES.items()
        for name, method in methods.items()
    }


def bbob_cells(papers: list[Paper], scale: Scale) -> Cells:
    """Keyed (paper, setting, contender), ("", "defaults", method) or ("", "yardstick", name)."""
    suite = Cell(
        "", BBOBSuite(), max_evals=scale.suite_evals, precision=yardsticks.ERROR_FLOOR, stop=True, trace=True
    )
    cells: Cells = {("", "defaults", name): replace(suite, method=name) for name in METHODS}
    cells |= {("", "yardstick", name): replace(suite, method=solver) for name, solver in YARDSTICKS.items()}
    for paper in papers:
        for setting in READINGS:
            for label in paper.contenders:
                own = _cell(paper, label, paper.audit_tasks[0], setting)
                trace = label == paper.champion
                cells[paper.key, setting, label] = replace(
                    suite, method=own.method, options=own.options, trace=trace
                )
    return cells

"""The audit repeats the headline's own contests, on problems and with run counts that make them fair."""

from dataclasses import replace

import numpy as np
import pytest

from immunelib.papers import PAPERS, protocol_of
from immunelib.papers.audit import (
    Scale,
    contest_cells,
    contest_target,
    equal_budget,
    ratio_cells,
    yardstick_cells,
)
from immunelib.study.protocol import READINGS
from immunelib.study.statistics import duels
from immunelib.study.verdicts import headline_cells, headline_contests

SCALE, BUDGET = Scale(), 1234


@pytest.fixture(params=PAPERS, scope="module")
def paper(request):
    return protocol_of(request.param)()


@pytest.fixture(scope="module")
def cells(paper):
    tuned = {label: paper.filling("closest") for label, _ in headline_cells(paper)}
    return contest_cells(paper, tuned, BUDGET, SCALE) | ratio_cells(paper, BUDGET, SCALE)


def test_the_problems_are_the_headlines(paper, cells):
    assert {contest.task for contest in headline_contests(paper)} == set(paper.audit_tasks)
    for reading in READINGS:
        for entry in headline_cells(paper):
            own = replace(paper.cells(reading)[entry], trace=False, diversity=False)
            assert replace(cells["unmoved", reading, *entry], max_evals=None) == own
            assert cells["equal", reading, *entry] == replace(own, generations=None, max_evals=BUDGET)


def test_whatever_is_compared_has_one_problem_and_one_budget(paper, cells):
    met = [
        (task, cell)
        for (question, setting, _, task), cell in cells.items()
        if question in ("whole", "without") or (question == "equal" and setting in ("closest", "defaults"))
    ]
    met += [(task, cell) for (_, task), cell in yardstick_cells(paper, BUDGET).items()]
    assert len({(task, cell.problem, cell.max_evals, cell.generations) for task, cell in met}) == len(
        paper.audit_tasks
    )


def test_every_moved_optimum_is_inside_its_box(cells):
    for problem in {cell.problem for cell in cells.values()}:
        points = np.array([problem.optimal_point(run) for run in range(SCALE.runs)])
        assert problem.low < points.min() <= points.max() < problem.high


def test_the_runs_are_enough_to_win_a_single_contest(paper):
    runs, others = np.arange(SCALE.runs), len(headline_contests(paper)) - 1
    assert duels([(runs, runs + len(runs) / 2), *[(runs, runs)] * others])[0].verdict == "holds"


def test_tuning_and_its_contests_have_the_same_moved_problem(paper, cells):
    met = [(key[-1], cell) for key, cell in cells.items() if key[1] in ("tuned", "closest, moved")]
    for label in {label for label, _ in headline_cells(paper)}:
        tuning = contest_target(paper, label, BUDGET).cells(paper.filling("printed"))
        met += [(task, cell) for (_, task), cell in tuning.items()]
    assert all(cell.problem.shifted and cell.max_evals == BUDGET for _, cell in met)
    assert len({(task, cell.problem, cell.precision) for task, cell in met}) == len(paper.audit_tasks)


def test_the_budget_is_what_the_papers_method_spends():
    assert equal_budget(protocol_of("pclonalg")(), SCALE) == 6000  # 20 + 100 × 59, to one digit

"""No verdict rests on failed runs, on too few runs, or on a budget that was cut short."""

from dataclasses import replace

import numpy as np
import pytest
from made_up import row, runs_of, toy_paper, toy_repeat

from immunelib.papers import PAPERS
from immunelib.report.replication import Replication
from immunelib.study.numbers import judge_count, judge_number
from immunelib.study.protocol import Task
from immunelib.study.survey import row_outcome
from immunelib.study.verdicts import judge_claims, judge_paper


def speed(hits, published, statistic="mean generations", budget=1000):
    runs = runs_of(np.ones(len(hits)), hits, precision=1e-8, stop=True)
    runs.cell = replace(runs.cell, generations=budget)
    return judge_number(row(statistic, published), runs, 10, 1e-8)


@pytest.mark.parametrize("published", [150, 900])
def test_runs_that_fail_within_fewer_generations_than_the_papers_figure_cannot_be_compared(published):
    assert speed([None] * 50, published, budget=15).verdict == "not comparable"


def test_failures_never_make_a_match_for_runs_that_are_too_quick():
    assert speed([2] * 30 + [None] * 20, 200, "max generations", budget=200).verdict == "worse"
    assert speed([2] * 90 + [None] * 10, 200, budget=200).verdict == "inconclusive"


def test_a_mean_over_few_converged_runs_is_inconclusive_but_still_counts_against_a_row():
    few = speed([20] + [None] * 49, 246, "mean generations if converged")
    assert few.verdict == "inconclusive"
    assert row_outcome([few])["differing"] == 1
    assert speed([20] * 30 + [None] * 20, 246, "mean generations if converged").verdict == "better"


def test_three_runs_decide_no_number():
    runs = runs_of(np.ones(3), [5] * 3)
    assert judge_number(row("mean", 1.0), runs, 10, 1e-8).verdict == "inconclusive"
    assert judge_count(row("successes", "50/50"), runs).verdict == "inconclusive"


@pytest.mark.parametrize(("runs", "verdict"), [(5, "too few runs"), (10, "holds")])
def test_a_contest_that_every_run_wins_is_never_no_difference(monkeypatch, runs, verdict):
    paper = toy_paper(monkeypatch, [])
    filling = paper.filling("printed") | {"A": {"power": 0, "tilt": 0, "offset": 0}}
    assert {v.verdict for v in judge_paper(paper, toy_repeat(paper.cells(filling), runs))} == {verdict}


def test_a_tie_among_five_runs_that_all_win_is_too_few_runs(monkeypatch):
    paper = toy_paper(monkeypatch, [])
    contest = paper.claims[0]
    results = {
        (contest.winner, contest.task): runs_of(np.array([31.0, 1, 7, 5, 5])),
        (contest.loser, contest.task): runs_of(np.array([112.0, 81, 116, 153, 300])),
    }
    assert judge_claims(replace(paper, claims=[contest]), results)[0].verdict == "too few runs"


def test_only_a_task_that_was_cut_short_loses_its_verdicts(monkeypatch):
    usual = toy_paper(monkeypatch, [row("mean", 100, problem=task) for task in "fg"])
    paper = replace(usual, tasks=usual.tasks | {"f": Task(usual.tasks["f"].problem, 5)}, as_published=usual)
    found = judge_paper(paper, toy_repeat(paper.cells("printed"), 50))
    assert [verdict.verdict for verdict in found[:2]] == ["not comparable", "matches"]


@pytest.mark.parametrize("key", PAPERS)
def test_the_quick_trial_decides_nothing(key, tmp_path):
    verdicts = Replication(key, profile="quick", jobs=1, out=tmp_path).verdicts.verdict
    assert set(verdicts) <= {"not comparable", "too few runs", "inconclusive"}

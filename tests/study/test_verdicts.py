"""The verdict rules, on made-up runs whose verdict can be worked out by hand."""

import numpy as np
import pytest
from scipy.stats import mannwhitneyu

from immunelib.problems.benchmark import Benchmark
from immunelib.study.cell import Cell, Run
from immunelib.study.effects import bias_ratio, decades_gained, standings
from immunelib.study.published import Published
from immunelib.study.runs import Runs, target_share
from immunelib.study.statistics import bootstrap, duels, holm, superiority
from immunelib.study.verdicts import judge_count, judge_number

AROUND_ONE = np.linspace(0.9, 1.1, 50)


def runs_of(values, hits=None, function="sphere"):
    cell = Cell("pso", Benchmark(function, 10, 1, 10), generations=1000)
    errors = np.abs(values - cell.problem.objective(0).optimum)
    return Runs(cell, [Run(v, e, 0, 0, h, 0, [], []) for v, e, h in zip(values, errors, hits or [None] * 50)])


def row(statistic, value):
    return Published("id", "1", "A", "f", statistic, str(value), "")


@pytest.mark.parametrize(
    ("statistic", "value", "verdict", "why"),
    [
        ("mean", 1.03, "matches", "interval"),
        ("mean", 1.99, "matches", "factor of 2"),
        ("mean", 0.51, "matches", "factor of 2"),
        ("mean", 2.01, "better", "a factor of 2.01 apart"),
        ("mean", 0.49, "worse", "a factor of 2.04 apart"),
        ("mean", 0, "worse", "our error"),
        ("best", 0.9, "matches", "interval"),
        ("worst", 0.5, "worse", "apart"),
        ("std", 1, "better", "apart"),
        ("std", 1e-6, "worse", "5 decades apart"),
    ],
)
def test_a_number(statistic, value, verdict, why):
    outcome = judge_number(row(statistic, value), runs_of(AROUND_ONE), 10, 1e-8)
    assert outcome.verdict == verdict
    assert why in outcome.note


def test_precision_forgives_only_when_both_errors_are_under_it():
    assert judge_number(row("mean", 0), runs_of(AROUND_ONE * 1e-9), 10, 1e-8).verdict == "matches"
    assert judge_number(row("mean", 0), runs_of(AROUND_ONE * 1.5e-8), 10, 1e-8).verdict == "worse"


def test_a_maximum_is_judged_by_its_error_not_its_value():
    runs = runs_of(1000 - AROUND_ONE, function="multimodal")
    verdicts = [judge_number(row("mean", value), runs, 30, 1e-8).verdict for value in (999.99, 998.5, 990)]
    assert verdicts == ["worse", "matches", "better"]
    best = judge_number(row("best", 999.1), runs, 50, 1e-8).estimate
    assert best.low < best.value == best.high == pytest.approx(999.1)


def test_a_few_fast_successes_do_not_pass_for_a_paper_in_which_all_succeed():
    runs = runs_of(AROUND_ONE, hits=[600] * 5 + [None] * 45)
    assert judge_number(row("mean generations", 600), runs, 10, 1e-8).verdict == "worse"
    assert judge_number(row("max generations", 600), runs, 10, 1e-8).verdict == "worse"
    assert judge_number(row("mean generations if converged", 600), runs, 10, 1e-8).verdict == "matches"
    assert (
        judge_number(row("mean generations if converged", 600), runs_of(AROUND_ONE), 10, 1e-8).verdict
        == "worse"
    )


@pytest.mark.parametrize(("value", "verdict"), [("30/50", "matches"), ("45/50", "worse"), ("0/10", "better")])
def test_a_success_count(value, verdict):
    assert judge_count(row("successes", value), runs_of(AROUND_ONE, [5, None] * 25)).verdict == verdict


def test_the_interval_is_for_the_papers_run_count():
    few, many = bootstrap(AROUND_ONE, np.mean, 10), bootstrap(AROUND_ONE, np.mean, 50)
    assert few.high - few.low == pytest.approx(2 * 2.576 * AROUND_ONE.std() / np.sqrt(10), rel=0.08)
    assert (few.high - few.low) / (many.high - many.low) == pytest.approx(np.sqrt(5), rel=0.1)
    assert bootstrap(AROUND_ONE, np.min, 10).value > bootstrap(AROUND_ONE, np.min, 50).value == 0.9


def test_holm_worked_by_hand():
    assert holm([0.04, 0.01, 0.03, 0.6]) == pytest.approx([0.09, 0.04, 0.09, 0.6])


def test_duels_and_their_effect_size():
    a, never = np.arange(20.0), np.full(20, np.inf)
    outcomes = duels([(a, never), (a + 30, a), (a, a + 1), (never, never)])
    assert [o.verdict for o in outcomes] == ["holds", "reversed", "no difference", "no difference"]
    assert outcomes[2].effect.low < outcomes[2].effect.value < outcomes[2].effect.high
    assert superiority(np.array([1, 2]), np.array([2, 3])) == 3.5 / 4


def test_a_win_that_is_significant_alone_may_not_survive_the_correction():
    a = np.arange(20.0)
    assert 0.002 < mannwhitneyu(a, a + 6).pvalue < 0.01
    assert duels([(a, a + 6)])[0].verdict == "holds"
    assert duels([(a, a + 6)] + [(a, a)] * 5)[0].verdict == "no difference"


def test_runs_that_reach_the_floor_are_ranked_by_their_evaluations():
    made = [(1e-3, 900, None), (0.0, 800, 8), (9e-9, 200, 2), (5.0, 900, None)]
    runs = Runs(None, [Run(error, error, nfev, 9, hit, 0, [], []) for error, nfev, hit in made])
    assert standings(runs).argsort().tolist() == [2, 1, 0, 3]


def test_the_audits_measures_worked_by_hand():
    assert bias_ratio(
        [np.array([1e-4]), np.array([1.0, 3])], [np.array([0.0]), np.array([2.0])]
    ) == pytest.approx(100)
    worth = decades_gained([AROUND_ONE * 1e-3, AROUND_ONE], [AROUND_ONE, AROUND_ONE * 0.1])
    assert worth.low < worth.value == pytest.approx(1) and worth.high < 1.02
    assert target_share(np.array([0.0, 1e3, 1.01e-3])) == pytest.approx((51 + 0 + 25) / 153)

"""The verdict rules, on made-up runs whose verdict can be worked out by hand."""

import math

import numpy as np
import pytest
from made_up import AROUND_ONE, row, runs_of, toy_paper

from immunelib.problems.benchmark import Benchmark
from immunelib.study.numbers import counted_rows, half_last_digit, judge_count, judge_number, judge_row
from immunelib.study.protocol import Beats, Claim, Task
from immunelib.study.verdicts import judge_paper
from immunelib.study.wrong_tables import judge_wrong_tables


def verdict(statistic, value, runs, paper_runs=10, precision=1e-8, **how):
    return judge_number(row(statistic, value), runs, paper_runs, precision, **how).verdict


@pytest.mark.parametrize(
    ("statistic", "value", "expected"),
    [
        ("mean", 1.03, "matches"),
        ("mean", 1.9, "matches"),
        ("mean", 0.53, "matches"),
        ("mean", 1.99, "inconclusive"),
        ("mean", 2.01, "inconclusive"),
        ("mean", 0.49, "inconclusive"),
        ("mean", 2.1, "better"),
        ("mean", 0.47, "worse"),
        ("mean", 0, "worse"),
        ("best", 0.52, "matches"),
        ("worst", 0.51, "worse"),
        ("std", 0.06, "matches"),
        ("std", 1.01, "better"),
        ("std", 1.1e-6, "worse"),
    ],
)
def test_a_number(statistic, value, expected):
    assert verdict(statistic, value, runs_of(AROUND_ONE)) == expected


@pytest.mark.parametrize("paper_runs", [10, 50])
def test_the_interval_holds_our_noise_and_the_papers(paper_runs):
    judged = judge_number(row("mean", "0.100"), runs_of(AROUND_ONE), paper_runs, 1e-8)
    deviation = AROUND_ONE.std() * math.sqrt(1 / 50 + 1 / paper_runs) / math.log(10)
    assert judged.distance.value == pytest.approx(1)
    assert judged.distance.high - judged.distance.low == pytest.approx(2 * 1.645 * deviation, rel=0.06)
    assert judged.note.startswith("our error is 10 times the paper's (9.")


def test_more_runs_of_ours_narrow_the_interval_of_a_best_run():
    def width(count):
        low, high = judge_number(row("best", "0.9"), runs_of(np.linspace(0.9, 1.1, count)), 10, 0).distance[
            1:
        ]
        return high - low

    assert 0.6 < width(1000) / width(20) < 0.95


def test_one_trapped_run_makes_a_mean_inconclusive_and_no_match():
    runs = runs_of(np.append(AROUND_ONE[1:] * 1e-12, 1))
    assert {verdict("mean", value, runs, precision=1e-16) for value in ("1.0e-9", "2.0e-2")} == {
        "inconclusive"
    }


def test_errors_are_floored_at_the_precision():
    assert verdict("mean", 0, runs_of(AROUND_ONE * 1e-12)) == "matches"
    assert verdict("mean", "1.0e-15", runs_of(AROUND_ONE * 1.5e-8)) == "matches"
    assert verdict("mean", 0, runs_of(AROUND_ONE * 3e-8)) == "worse"


def test_errors_are_floored_at_half_the_last_printed_digit():
    assert [half_last_digit(text) for text in ("1.000", "150", "5.62E-03", "0")] == pytest.approx(
        [5e-4, 0.5, 5e-6, 0]
    )
    runs = runs_of(1 - AROUND_ONE * 4e-4, function="sinc")
    assert [verdict("best", text, runs) for text in ("1.000", "1.0000")] == ["matches", "worse"]


def test_a_maximum_is_judged_by_its_error_not_its_value():
    runs = runs_of(1000 - AROUND_ONE, function="multimodal")
    assert [verdict("mean", value, runs) for value in (999.99, 998.5, 990)] == ["worse", "matches", "better"]
    assert verdict("std", "0.060", runs) == "matches"
    best = judge_number(row("best", 999.1), runs, 50, 1e-8).estimate
    assert best.low < best.value == best.high == pytest.approx(999.1)


def test_a_bounded_score_is_judged_by_its_odds():
    runs = runs_of(AROUND_ONE * 0.5, function="sinc")
    assert verdict("mean", 0.1, runs) == "matches"  # errors of 0.5 and 0.9, although the score is fivefold
    judged = judge_number(row("mean", "0.100"), runs, 10, 1e-8, bounded=True)
    assert (judged.verdict, judged.distance.value) == ("better", pytest.approx(-math.log10(9)))
    wrong = judge_number(row("mean", "0.500"), runs, 10, 1e-8, bounded=True, times=10)
    assert wrong.distance.value == pytest.approx(-1)


def test_an_excess_is_a_share_of_the_optimum():
    runs = runs_of(1000 - 10 * AROUND_ONE, function="multimodal")
    assert judge_number(row("mean excess", "0.010"), runs, 10, 0.5).distance.value == pytest.approx(0)


def test_a_few_fast_successes_do_not_pass_for_a_paper_in_which_all_succeed():
    runs = runs_of(AROUND_ONE, hits=[600] * 5 + [None] * 45)
    assert verdict("mean generations", 600, runs) == verdict("max generations", 600, runs) == "worse"
    assert verdict("mean generations if converged", 600, runs) == "matches"
    assert verdict("mean generations if converged", 900, runs_of(AROUND_ONE)) == "worse"
    judged = judge_number(row("mean generations", 906), runs, 10, 1e-8)
    assert (judged.estimate.value, judged.note) == (math.inf, "5 of 50 runs succeed")
    assert judged.gap == pytest.approx(1)  # a failure counts as ten budgets


def test_a_mean_over_few_converged_runs_has_the_noise_of_few():
    hits = [*np.linspace(10, 190, 10).astype(int), *[None] * 40]
    few, many = (
        judge_number(row("mean generations if converged", 100), runs_of(AROUND_ONE, hits), n, 0)
        for n in (10, 500)
    )
    assert (few.verdict, many.verdict) == ("inconclusive", "matches")


@pytest.mark.parametrize(
    ("value", "expected"),
    [
        ("25/50", "matches"),
        ("5/10", "inconclusive"),
        ("35/50", "inconclusive"),
        ("45/50", "worse"),
        ("0/50", "better"),
    ],
)
def test_a_success_count(value, expected):
    assert judge_count(row("successes", value), runs_of(AROUND_ONE, [5, None] * 25)).verdict == expected


def test_a_success_count_is_scaled_to_the_papers_runs_and_gives_its_lead():
    judged = judge_count(row("successes", "9/10"), runs_of(AROUND_ONE, [5, None] * 25))
    assert judged.estimate.value == 5 and judged.gap == pytest.approx(2 * math.log10(2))
    assert judged.note.startswith("25 of our 50 runs succeed: -40 points (-")


def test_agreement_that_says_little_is_marked():
    never, always = runs_of(AROUND_ONE), runs_of(AROUND_ONE * 5e-4, [7] * 50, stop=True)
    counts = [("0/10", never), ("10/10", never), ("10/10", always)]
    assert [judge_count(row("successes", v), runs).says_little for v, runs in counts] == [True, False, False]
    cases = [("mean", "6.0e-4", always), ("mean", "1.5e-3", always), ("mean generations", 7, always)]
    cases.append(("mean", "6.0e-4", runs_of(AROUND_ONE * 5e-4)))
    judged = [judge_number(row(statistic, value), runs, 10, 1e-3) for statistic, value, runs in cases]
    assert [(v.verdict, v.says_little) for v in judged] == [("matches", True)] + [("matches", False)] * 3


def test_totals_count_one_number_per_method_and_problem(monkeypatch):
    rows = [
        *(row(s, v) for s, v in (("best", 1), ("successes", "1/2"), ("mean", 2), ("mean generations", 3))),
        *(row(s, v, problem="g") for s, v in (("successes", "2/2"), ("mean", 0), ("mean generations", 3))),
        *(row(s, v, "B") for s, v in (("best", 1), ("successes", "1/2"))),
        *(row(s, v, "B", "g") for s, v in (("successes", "2/2"), ("mean", 0))),
        row("mean", 1, "C"),
    ]
    tasks = dict.fromkeys("fg", Task(Benchmark("sphere", 2, -1, 1), 10, 1e-3, stop=True))
    paper = toy_paper(monkeypatch, rows, tasks=tasks, incomparable={"C.*": "undescribed"})
    assert [r.id for r in counted_rows(paper)] == [
        "A.f.mean",
        "A.g.mean generations",
        "B.f.successes",
        "B.g.mean",
    ]


def test_a_task_gives_a_row_its_own_run_count_and_precision(monkeypatch):
    tasks = {
        "f": Task(Benchmark("sphere", 2, -1, 1), 10),
        "g": Task(Benchmark("sphere", 2, -1, 1), 10, paper_runs=5000),
    }
    paper, runs = toy_paper(monkeypatch, [], tasks=tasks), runs_of(AROUND_ONE)
    assert [judge_row(paper, row("mean", 1.95, problem=p), runs).verdict for p in "fg"] == [
        "inconclusive",
        "matches",
    ]
    assert judge_row(paper, row("mean", 0), runs_of(AROUND_ONE, precision=2.0)).verdict == "matches"


def test_a_papers_rows_and_claims_are_each_judged_once(monkeypatch):
    rows = [row("mean", "1.0"), row("mean", 5, "B"), row("order", 1)]
    claims = [
        Beats("lower", "A", "B", "f"),
        Beats("sooner", "A", "B", "f", "generations"),
        Beats("tied", "A", "B", "g"),
        Claim("A.f.order", "text", "rule", lambda results: (False, 3)),
    ]
    results = {("A", "f"): runs_of(AROUND_ONE, [9] * 50), ("B", "f"): runs_of(AROUND_ONE + 1, [2] * 50)}
    results |= {("A", "g"): runs_of(AROUND_ONE * 1e-12), ("B", "g"): runs_of(AROUND_ONE * 1e-10)}
    judged = judge_paper(toy_paper(monkeypatch, rows, claims=claims, incomparable={"B.*": "why"}), results)
    assert [(v.id, v.verdict, v.estimate.value) for v in judged] == [
        ("A.f.mean", "matches", pytest.approx(1)),
        ("B.f.mean", "not comparable", pytest.approx(2)),
        ("A.f.order", "fails", 3),
        ("lower", "holds", 1),
        ("sooner", "reversed", 0),
        ("tied", "no difference", 0.5),
    ]


def test_wrong_tables_are_tried_only_where_they_are_wrong(monkeypatch):
    values = {("A", "f"): "1.00", ("B", "f"): "30.0", ("A", "g"): "0", ("B", "g"): "1.0e-9"}
    paper = toy_paper(monkeypatch, [row("mean", value, *cell) for cell, value in values.items()])
    results = {cell: runs_of(AROUND_ONE * float(value)) for cell, value in values.items()}
    assert [(kind, v.id[0], v.verdict) for kind, v in judge_wrong_tables(paper, results)] == [
        *(("ten times too large", method, "better") for method in "AB"),
        *(("ten times too small", method, "worse") for method in "AB"),
        ("methods swapped", "A", "better"),
        ("methods swapped", "B", "worse"),
    ]

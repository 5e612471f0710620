"""The tuner and the best reading, on a paper whose errors follow from its options, and on real runs."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from made_up import row, runs_of, toy_paper, toy_repeat

from immunelib.papers import PAPERS, protocol_of
from immunelib.runs.repeats import STORED_ONLY, Repeater
from immunelib.runs.store import Store
from immunelib.study.best import BestSearch, at_pace_of, control_cells, own_cells, shortfall
from immunelib.study.fillings import changed, departures, dimensions
from immunelib.study.protocol import Range
from immunelib.study.survey import survey
from immunelib.study.tuner import Target, Tuner


def paper_with(monkeypatch, values, **own):
    """A's errors are 10 ** power, and its power may be anything from -1 to 3."""
    paper = toy_paper(monkeypatch, [row("mean", value, "A", task) for value, task in zip(values, "fg")])
    ranged = replace(paper.contenders["A"], ranges={"power": Range(-1.0, 3.0, "why")}, **own)
    return replace(paper, contenders={**paper.contenders, "A": ranged})


def searched(paper):
    search = BestSearch(Tuner(paper, toy_repeat, trials=40), toy_repeat, 20)
    search.run(pd.DataFrame(survey(paper, 5, 6, lambda seed: toy_repeat)))
    return pd.DataFrame(search.rows).set_index("search"), pd.DataFrame(search.trials)


def test_it_finds_a_value_beyond_the_list_and_beating_a_figure_costs_nothing(monkeypatch):
    rows, trials = searched(paper_with(monkeypatch, ["0.300", "3000.0"]))
    assert list(rows.index) == ["best", "survey"] and rows.shortfall["best"] == 0 < rows.shortfall["survey"]
    assert -1 <= json.loads(rows.changes["best"])["A"]["power"] < np.log10(0.3)
    assert len(json.loads(rows.seeds["best"])) == 3
    tried = trials.query("search == 'best' and stage != 'final'")
    assert tried.seed.value_counts().to_dict() == {0: 40, 1: 40, 2: 40}


def test_a_figure_out_of_reach_is_searched_alone_and_doubtful_values_come_apart(monkeypatch):
    paper = paper_with(monkeypatch, ["1.00", "0.500"], doubtful=["tilt"])
    tilted = {n: replace(c, printed={**c.printed, "tilt": 1}) for n, c in paper.contenders.items()}
    rows, trials = searched(replace(paper, contenders=tilted))
    assert list(rows.index) == ["best", "g alone", "doubtful", "survey"]
    assert set(trials.dropna(subset="tilt").search) - {"survey"} == {"doubtful"}  # it is varied only there
    assert not rows.changes[["best", "g alone"]].str.contains("tilt").any()
    assert rows.shortfall["doubtful"] == 0 < rows.shortfall["best"]


def test_the_finalists_are_run_again_before_one_is_chosen(monkeypatch):
    def lucky_when_few(cells, runs):
        """Above a power of 2.5, three runs look a little better than any other setting's."""
        made = toy_repeat(cells, runs)
        lucky = [label for label, cell in cells.items() if cell.options["power"] > 2.5 and runs == 3]
        return made | dict.fromkeys(lucky, runs_of(np.full(3, 0.01)))

    paper = paper_with(monkeypatch, ["1.00", "1.00"])
    base, target = paper.filling("printed"), BestSearch(Tuner(paper, toy_repeat), toy_repeat, 9).target()
    start = changed(base, {"A": {"power": 0.0}})
    tried = Tuner(paper, lucky_when_few, trials=24).search(dimensions(paper, "A"), base, target, [start])
    assert min(tried, key=lambda t: t.score).filling["A"]["power"] > 2.5
    assert tried[-1].stage == "final" and tried[-1].filling["A"]["power"] <= 0


def test_only_a_trial_that_cannot_win_is_stopped(monkeypatch):
    paper = paper_with(monkeypatch, ["0.0100", "0.0100"])
    tuner = Tuner(paper, toy_repeat, seeds=1, trials=60)
    target = BestSearch(tuner, toy_repeat, 9).target()
    tried = tuner.search(dimensions(paper, "A"), paper.filling("printed"), target)
    stopped = [(-1, each.filling) for each in tried if each.stage == "stopped"]
    assert stopped and tuner.final(stopped, target)[-1].score > tried[-1].score


def test_a_costly_paper_screens_with_one_run_and_its_finalists_have_made_three(monkeypatch):
    paper = replace(paper_with(monkeypatch, ["0.0100", "0.0100"]), is_costly=True)
    tuner = Tuner(paper, toy_repeat, seeds=1, trials=60)
    target = BestSearch(tuner, toy_repeat, 9).target()
    tried = tuner.search(dimensions(paper, "A"), paper.filling("printed"), target)
    complete = [each for each in tried if each.stage == "trial"]
    assert {each.runs for each in complete} == {3} and sum(each.runs == 1 for each in tried) > 20
    assert tried[-1].filling in [each.filling for each in complete]
    assert tried[-1].filling["A"]["power"] < -0.9


@pytest.mark.parametrize(
    ("statistic", "value", "expected"),
    [
        ("successes", "4/4", (2 + 4) / 4),
        ("successes", "3/4", 2 / 3),
        ("successes", "2/4", 0),
        ("mean generations", "0.65", np.log10(6.5 / 0.65) + 6 / 4),  # a failure counts the budget of 10
        ("mean generations if converged", "30", -1),
    ],
)
def test_runs_that_fail_are_graded_by_their_error(monkeypatch, statistic, value, expected):
    runs = runs_of(np.array([1e-4, 1e-3, 0.1, 10]), [2, 4, None, None], precision=1e-3)
    assert shortfall(toy_paper(monkeypatch, []), row(statistic, value), runs) == pytest.approx(expected)


@pytest.mark.parametrize("key", PAPERS)
def test_whatever_the_tuner_proposes_keeps_to_the_text_and_to_no_doubtful_value(key):
    paper = protocol_of(key)()
    base, anything = paper.filling("printed"), Target(lambda filling: {"f": None}, lambda *_: 0.0)
    tuner = Tuner(paper, lambda cells, runs: cells, trials=8)
    for label in (paper.champion, paper.control):
        for each in tuner.search(dimensions(paper, label), base, anything):
            assert departures(paper, each.filling) == [] and each.filling["problems"] == base["problems"]
            assert all(each.filling[label][n] == base[label][n] for n in paper.contenders[label].doubtful)


def test_the_result_depends_neither_on_the_jobs_nor_on_a_stop(tmp_path, monkeypatch):
    def tried(folder, jobs):
        paper = protocol_of("pclonalg")(dimensions=3, generations=4)
        tuner = Tuner(paper, Repeater(Store(tmp_path / folder), 0, "calibration", jobs), 1, 16, final_runs=4)
        target = BestSearch(tuner, tuner.repeat, 4).target()
        return tuner.search(dimensions(paper, "PCLONALG"), paper.filling("printed"), target)

    alone = tried("one", 1)
    assert alone == tried("two", 2)
    monkeypatch.setenv(STORED_ONLY, "1")
    assert alone == tried("one", 1)


def test_the_control_gets_as_many_evaluations_and_is_timed_by_them(tmp_path):
    paper, repeat = protocol_of("pclonalg")(generations=10), Repeater(Store(tmp_path), 0, "verdicts", 1)
    best = repeat(own_cells(paper, paper.filling("printed"), "PCLONALG"), 2)
    control = repeat(control_cells(paper, paper.filling("printed"), best), 2)["Griewank"]
    assert list(control.nfev) == list(best["Griewank"].nfev) and control.nit.min() > 10
    control.generations = np.array([control.nit[0], np.inf])
    assert list(at_pace_of(best["Griewank"], control).generations) == [pytest.approx(10), np.inf]
    control.nfev = np.array([20, 20])  # fewer than one generation of the best reading costs
    assert list(at_pace_of(best["Griewank"], control).generations) == [1, np.inf]

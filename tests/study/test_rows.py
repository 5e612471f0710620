"""Explaining a row, on a paper whose errors follow from its options."""

import json

import numpy as np
import pandas as pd
import pytest
from made_up import AROUND_ONE, row, runs_of, toy_paper, toy_repeat

from immunelib.study.numbers import judge_entry
from immunelib.study.protocol import Explanation
from immunelib.study.rows import RowSearch
from immunelib.study.survey import row_outcome, survey


def explained(monkeypatch, values, fresh=toy_repeat, **changes):
    rows = [row("mean", value, "A", task) for value, task in zip(values, "fg")]
    paper = toy_paper(monkeypatch, rows, **changes)
    table = pd.DataFrame(survey(paper, 3, 6, lambda seed: toy_repeat))
    return RowSearch(paper, "A", table, toy_repeat).explain([paper.filling("printed")], fresh, 20)


def test_a_row_that_the_text_allows_needs_no_departure_even_if_one_would_do(monkeypatch):
    found = explained(
        monkeypatch, ["1.00", "10.0"], explanations={"lower": Explanation("", {"A": {"offset": -1}})}
    )
    assert (found["numbers"], found["departures"], found["never near"]) == (True, "", "")
    assert json.loads(found["changes"]) == {"A": {"power": 0, "tilt": 1}}
    assert found["on fresh seeds"] <= found["settings"] <= 2 * 6


@pytest.mark.parametrize("added", [False, True])
def test_a_departure_is_named_with_the_time_of_its_idea(monkeypatch, added):
    explanations = {"an offset": Explanation("", {"A": {"offset": -3}}, added=added)}
    found = explained(monkeypatch, ["0.0100", "0.0100"], explanations=explanations)
    assert (found["numbers"], found["departures"], found["after the survey"]) == (True, "offset", added)
    assert found["never near"] == "f, g"


def test_each_number_alone_could_be_fitted_but_the_row_is_not(monkeypatch):
    found = explained(monkeypatch, ["100.0", "1.00"])
    assert (found["numbers"], found["never near"]) == (False, "")


def test_only_fresh_seeds_can_obtain_a_row(monkeypatch):
    def unlucky(cells, runs):
        return dict.fromkeys(cells, runs_of(77 * AROUND_ONE))

    assert not explained(monkeypatch, ["1.00", "1.00"], fresh=unlucky)["numbers"]


def test_problems_that_nobody_solves_obtain_no_row(monkeypatch):
    paper, runs = toy_paper(monkeypatch, []), runs_of(AROUND_ONE)
    unsolved = judge_entry(paper, row("successes", "0/10"), runs)
    undecided = judge_entry(paper, row("mean", "2.00"), runs)
    assert (unsolved.verdict, undecided.verdict) == ("matches", "inconclusive")
    assert not row_outcome([unsolved, unsolved, undecided])["numbers"]


def test_a_number_too_noisy_to_judge_obtains_no_row_if_it_is_far_off(monkeypatch):
    paper, once_trapped = toy_paper(monkeypatch, []), np.append(AROUND_ONE[1:], 1e6)
    near, far = (judge_entry(paper, row("mean", "1.00"), runs_of(v)) for v in (AROUND_ONE, once_trapped))
    assert (near.verdict, far.verdict) == ("matches", "inconclusive")
    assert not row_outcome([near, far])["numbers"]

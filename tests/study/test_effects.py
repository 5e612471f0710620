"""The audit's measures, worked by hand."""

import numpy as np
import pytest

from immunelib.study.cell import Run
from immunelib.study.effects import bias_ratio, decades_gained, standings
from immunelib.study.runs import Runs, target_share

AROUND_ONE = np.linspace(0.9, 1.1, 50)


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
